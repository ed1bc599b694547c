"""Forecasts of histories whose true rates are known."""

import datetime
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from engine import Progress, QueueLensError
from engine.cli import run
from engine.planning.backtest import LAST_WEEK
from engine.planning.forecasts import Campaign, forecast
from engine.planning.methods import PLAIN
from engine.project import Project, read_project, write_project
from engine.project.analyses.forecast import FORECAST
from engine.simulation.logs import simulated_log
from tests.call_centre import counter, export, log_of
from tests.networks import three_queues

START = datetime.date(2025, 1, 6)
PROFILE = 1 + 0.6 * np.sin(np.linspace(0, np.pi * 1.5, 20))
WEEKDAYS = (1.3, 1.0, 1.0, 0.95, 0.9, 0.4, 0.0)


def rates(day, level=lambda day: 1.0, size=60):
    """From 08:00 to 18:00 by half hour. Saturday closes at 13:00."""
    return size * level(day) * WEEKDAYS[day % 7] * PROFILE * (np.arange(20) < (10 if day % 7 == 5 else 20))


def totals(days, seed=1, level=lambda day: 1.0, size=60, noise=0.04):
    rng, rows = np.random.default_rng(seed), []
    for day in range(days):
        means = rates(day, level, size) * rng.lognormal(0, noise)
        opens = pd.Timestamp(START) + pd.Timedelta(days=day, hours=8)
        rows += [(opens + pd.Timedelta(minutes=30 * n), rng.poisson(mean)) for n, mean in enumerate(means) if mean]
    return pd.DataFrame(rows, columns=["Interval start", "Calls offered"])


def daily(found):
    return np.nan_to_num(found.whole.arrivals.by_date[0])


def true_daily(days, level=lambda day: 1.0):
    return np.array([rates(day, level).sum() for day in days])


def date_of(day):
    return str(START + datetime.timedelta(day))


def test_the_weeks_profile_is_found_and_closed_times_are_left_out():
    found = forecast(log_of(totals(69)), 8)
    truth = np.array([rates(day) for day in range(69, 77)])
    assert found.first_date == date_of(69)
    assert (found.is_open == (truth > 0)).all()
    assert found.whole.arrivals.by_interval[0][truth > 0] == pytest.approx(truth[truth > 0], rel=0.12)
    assert found.backtest.score(found.backtest.method).rmse < 0.85 * found.backtest.score(LAST_WEEK).rmse
    assert not found.warnings


@pytest.mark.parametrize(("size", "noise"), [(1.5, 0.04), (60, 0.04), (600, 0.15)])
def test_intervals_hold_the_counts_that_come(size, noise):
    held = []
    for seed in range(6):
        table = totals(56 + 14, seed, size=size, noise=noise)
        is_past = table["Interval start"] < date_of(56)
        found = forecast(log_of(table[is_past]), 15)
        _, low, high = found.whole.arrivals.by_interval[:, found.is_open]
        came = table["Calls offered"][~is_past].to_numpy()
        held.append(np.mean((low <= came) & (came <= high)))
    assert 0.92 <= np.mean(held) <= 0.985


@pytest.mark.parametrize(
    "level",
    [lambda day: 1.004**day, lambda day: 1 + 0.3 * (day >= 115), lambda day: 1 - 0.5 * (day >= 120)],
    ids=["a trend", "a step up", "a fall by half"],
)
def test_a_level_that_has_moved_is_followed(level):
    found = forecast(log_of(totals(139, level=level)), 14)
    assert daily(found).sum() == pytest.approx(true_daily(range(139, 153), level).sum(), rel=0.06)


def test_a_rush_at_the_start_of_each_month_is_learnt():
    def level(day):
        return 1.3 if (START + datetime.timedelta(day)).day <= 2 else 1.0

    found = forecast(log_of(totals(230, level=level)), 14)
    ratios = daily(found) / np.maximum(true_daily(range(230, 244)), 1)
    assert found.dates[8].day == 1
    assert ratios[8:10].mean() > 1.17
    assert ratios[1:5].mean() == pytest.approx(1, abs=0.06)


def test_a_season_is_learnt_from_two_years():
    def level(day):
        return 1 + 0.4 * np.exp(-0.5 * ((day % 365 - 30) / 12) ** 2)

    found = forecast(log_of(totals(727, level=level)), 45)
    assert daily(found)[-19:-5].sum() == pytest.approx(true_daily(range(753, 767), level).sum(), rel=0.08)


def test_holidays_and_the_days_after_them_are_like_the_past_ones():
    holidays = (16, 37, 58, 79)

    def level(day):
        return 0.3 if day in holidays else 1.25 if day - 1 in holidays else 1.0

    found = forecast(log_of(totals(76, level=level)), 7, special_days=[date_of(day) for day in holidays])
    assert daily(found)[1:6] == pytest.approx(true_daily(range(77, 82), level), rel=0.09)
    assert found.special_days == {date_of(79): "Special day", date_of(80): "After a holiday"}


def test_a_countrys_holiday_with_no_example_is_closed_and_a_typed_change_overrides_that():
    log = log_of(totals(97))
    found = forecast(log, 7, country="Germany")
    assert found.special_days["2025-04-18"] == "Good Friday, closed"
    assert not found.is_open[5].any()
    assert any("2025-04-18, taken to be closed" in warning for warning in found.warnings)
    typed = forecast(log, 7, country="DE", campaigns=[Campaign("2025-04-18", "2025-04-18", -0.5)])
    assert daily(typed)[5] == pytest.approx(rates(102).sum() / 2, rel=0.06)
    assert not typed.warnings
    assert not forecast(log, 7, campaigns=[Campaign("2025-04-17", "2025-04-17", -1)]).is_open[4].any()


def test_an_outage_and_a_day_cut_short_do_not_lower_the_forecast():
    table = totals(40)
    table.loc[table["Interval start"].between(f"{date_of(37)} 10:00", f"{date_of(37)} 14:00"), "Calls offered"] = 0
    found = forecast(log_of(table[table["Interval start"] < f"{date_of(39)} 11:00"]), 7)
    assert daily(found).sum() == pytest.approx(true_daily(range(40, 47)).sum(), rel=0.04)
    assert f"{date_of(37)} from 10:00 to 14:30" in " ".join(found.notes)


def test_growth_and_campaigns_are_laid_over_it_and_a_past_campaign_is_taken_out():
    log = log_of(totals(48, level=lambda day: 1.5 if day >= 42 else 1))
    past = Campaign(date_of(42), date_of(47), 0.5)
    plain = forecast(log, 33, campaigns=[past])
    assert daily(plain)[:7].sum() == pytest.approx(true_daily(range(48, 55)).sum(), rel=0.05)
    more = forecast(log, 33, growth=0.1, campaigns=[past, Campaign(date_of(49), date_of(50), 0.2)])
    assert daily(more)[[1, 3, 30]] / daily(plain)[[1, 3, 30]] == pytest.approx([1.208, 1.013, 1.102], abs=0.001)


def _without(table, since, until, hours=(0, 24), weekdays=range(7)):
    starts = table["Interval start"]
    is_then = starts.between(date_of(since), date_of(until)) & starts.dt.hour.between(*hours, "left")
    return table[~(is_then & starts.dt.day_of_week.isin(weekdays))]


@pytest.mark.parametrize(
    ("change", "closed", "words"),
    [
        (lambda table: _without(table, 21, 63), lambda day, place: False, "has nobody from"),
        (
            lambda table: pd.concat(
                [table, table[-1:].assign(**{"Interval start": pd.Timestamp("2025-09-01 10:00"), "Calls offered": 1})]
            ),
            lambda day, place: False,
            "long after the others",
        ),
        (lambda table: _without(table, 66, 99, (16, 24)), lambda day, place: place >= 16, "closed from 16:00 to 18:00"),
        (lambda table: _without(table, 49, 99, weekdays=[2]), lambda day, place: day % 7 == 2, "on Wednesday"),
        (lambda table: _without(table, 0, 63, weekdays=[5]), lambda day, place: False, "open from 08:00 to 13:00"),
    ],
    ids=["a gap", "a stray row", "shorter hours", "a weekday dropped", "a weekday added"],
)
def test_the_forecast_has_the_hours_that_the_site_now_keeps(change, closed, words):
    found = forecast(log_of(change(totals(76))), 7)
    truth = np.array([rates(day) * [not closed(day, place) for place in range(20)] for day in range(76, 83)])
    assert (found.is_open == (truth > 0)).all()
    assert daily(found).sum() == pytest.approx(truth.sum(), rel=0.05)
    assert words in " ".join(found.warnings)


def test_a_steep_trend_does_not_compound():
    def level(day):
        return 0.3 + day / 60

    total = forecast(log_of(totals(83, level=level)), 366).whole.arrivals.total
    truth = true_daily(range(83, 449), level).sum()
    assert 0.5 * truth < total.value < 1.2 * truth
    assert truth in total


def test_a_new_queue_does_not_raise_the_others():
    table = pd.concat([totals(55).assign(Queue="Old"), _without(totals(55, 2, size=40), 0, 42).assign(Queue="New")])
    queues, week = forecast(log_of(table), 7).queues, true_daily(range(7)).sum()
    assert [queues[name].arrivals.total.value for name in ("Old", "New")] == pytest.approx(
        [week, week * 2 / 3], rel=0.1
    )


def test_a_thin_log_has_no_outages():
    found = forecast(log_of(totals(90, size=0.2)), 7)
    assert not any("Outages" in note for note in found.notes)
    assert found.whole.arrivals.total.value == pytest.approx(true_daily(range(7)).sum() / 300, rel=0.2)


def test_a_short_history_gets_a_plain_profile_and_a_warning():
    found = forecast(log_of(totals(13)), 7)
    assert (found.backtest.method, found.backtest.scores) == (PLAIN, ())
    assert "too short" in found.warnings[0]
    assert daily(found).sum() == pytest.approx(true_daily(range(13, 20)).sum(), rel=0.1)


def test_handle_times_follow_the_hour():
    table = pd.concat(
        export(lambda date, own=own: {"rate": 60, "agents": 12, **own}, 14, seed)
        for seed, own in enumerate([{"opens": 8, "closes": 12, "talk": 150}, {"opens": 12, "closes": 16, "talk": 300}])
    )
    means, low, high = forecast(log_of(table), 1, 3600).whole.handle_time[:, 0, [1, 6]]
    assert means == pytest.approx([150, 300], rel=0.12)
    assert (low < [150, 300]).all() and (high > [150, 300]).all()


def test_first_attempts_are_forecast_beside_the_calls_that_are_logged():
    table, customers, _ = counter(3, 21, agents=lambda hour: 6, redial=0.7)
    whole = forecast(log_of(table), 7, first_attempts=True).whole
    assert len(table) > 1.1 * customers
    assert whole.first_attempts.total.value == pytest.approx(7 * 800, rel=0.04)
    assert whole.arrivals.total.value == pytest.approx(len(table) / 3, rel=0.04)


def test_queues_add_up_to_the_site_and_the_forecast_is_saved(tmp_path):
    model = three_queues(opens="09:00", week={"mon-fri": [0, 240]})
    project = FORECAST.complete(Project(log=simulated_log(model, 15), tools={"forecast.days": "7"}), Progress())
    found = project.result("forecast").value
    by_queue = sorted(own.arrivals.total.value for own in found.queues.values())
    assert by_queue == pytest.approx(sorted(5 * source.mean_arrivals(240) for source in model.sources), rel=0.08)
    assert sum(by_queue) == pytest.approx(found.whole.arrivals.total.value)
    write_project(project, tmp_path / "saved.qlens")
    opened = read_project(tmp_path / "saved.qlens")
    assert opened.is_current("forecast")
    assert FORECAST.tables(opened.result("forecast").value)[0] == FORECAST.tables(found)[0]
    assert not replace(opened, tools={"forecast.days": "8"}).is_current("forecast")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"days": 367}, "Give 1 to 366"),
        ({"interval": 900}, "totals by"),
        ({"country": "Atlantis"}, "No holidays are known"),
        ({"country": "DE-ZZ"}, "not a region"),
        ({"growth": 5}, "out of range"),
        ({"first_attempts": True}, "Totals cannot show"),
        ({"days": 1}, "closed on all those dates"),
    ],
)
def test_what_cannot_be_forecast_is_refused(options, words):
    with pytest.raises(QueueLensError, match=words):
        forecast(log_of(totals(13)), **options)


def test_the_command_lists_the_open_intervals_and_writes_them(tmp_path, capsys):
    totals(27).to_csv(path := tmp_path / "totals.csv", index=False)
    flags = ["--days", "3", "--interval", "1h", "--holidays", date_of(29), "--out", str(tmp_path / "out.csv"), "--json"]
    assert run(["forecast", str(path), *flags]) == 0
    found = json.loads(capsys.readouterr().out)
    first = found["intervals"][0]
    assert (first["date"], first["from"], first["to"], len(found["intervals"])) == (date_of(28), "08:00", "09:00", 10)
    assert first["arrivals"]["low"] < rates(28)[:2].sum() < first["arrivals"]["high"]
    assert pd.read_csv(tmp_path / "out.csv")["Arrivals"][0] == pytest.approx(first["arrivals"]["value"], abs=1e-3)
