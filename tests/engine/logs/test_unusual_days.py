import numpy as np
import pandas as pd
import pytest

from engine.logs.unusual import unusual_day_counts, unusual_days

OFFICE = (1.3, 1.05, 1, 1, 0.9, 0.35, 0)
SUNDAY_TO_THURSDAY = (1, 1, 1, 1, 0.35, 0.12, 1.1)


def records(counts, labels=None):
    """The first day is Monday 2 March 2026."""
    labels = labels or [str(np.datetime64("2026-03-02") + day) for day in range(len(counts))]
    return pd.DataFrame({"day": pd.Categorical.from_codes(np.repeat(np.arange(len(counts)), counts), labels)})


def drawn(week, weeks, mean, spread, seed):
    rng = np.random.default_rng(seed)
    return rng.poisson(mean * np.tile(week, weeks) * rng.gamma(spread**-2, spread**2, 7 * weeks))


@pytest.mark.parametrize("weeks", [1, 2, 3, 4, 26])
@pytest.mark.parametrize(("mean", "spread"), [(3, 0.08), (12, 0.15), (300, 0.08), (10_000, 0.15)])
@pytest.mark.parametrize("week", [OFFICE, SUNDAY_TO_THURSDAY])
def test_ordinary_weeks_are_seldom_reported(week, mean, spread, weeks):
    reported = [bool(unusual_day_counts(records(drawn(week, weeks, mean, spread, seed)))) for seed in range(20)]
    assert sum(reported) <= (1 if weeks <= 4 else 2)


@pytest.mark.parametrize("weeks", [2, 3, 4, 26])
@pytest.mark.parametrize(("day", "label"), [(7, "2026-03-09"), (5, "2026-03-07")])
def test_a_holiday_is_reported_with_the_usual_count_of_its_weekday(weeks, day, label):
    counts = drawn(OFFICE, weeks, 1000, 0.08, seed=1)
    counts[day] //= 4
    usual = pytest.approx(1000 * OFFICE[day % 7], rel=0.3)
    assert unusual_day_counts(records(counts)) == {label: (counts[day], usual)}


def test_two_holidays_on_one_weekday_leave_the_other_two_usual():
    counts = np.tile([1000, 1000, 1000, 1000, 1000, 300, 0], 4)
    counts[[3, 10]] = 200
    assert unusual_day_counts(records(counts)) == {"2026-03-05": (200, 1000), "2026-03-12": (200, 1000)}


def test_a_rush_is_reported():
    counts = np.full(21, 500)
    counts[8] = 1500
    (finding,) = unusual_days(records(counts))
    assert finding.message.finding == "1 unusual day: 2026-03-10 has 1,500 records (usually 500)."


def test_in_a_single_week_an_outage_is_reported_and_the_weekend_is_not():
    assert list(unusual_day_counts(records([1200, 1000, 100, 1000, 900, 300, 100]))) == ["2026-03-04"]


def test_undated_days_are_all_compared_with_the_median():
    (finding,) = unusual_days(records([100, 100, 100, 100, 100, 30, 100] * 2, [str(n) for n in range(1, 15)]))
    assert finding.message.finding == "2 unusual days: 6 has 30, 13 has 30, where most have about 100 records."
