"""The work that a plan takes, counted in trials and never in seconds."""

import pytest

from engine import Progress, QueueLensError
from engine.formulas import solve
from engine.prediction import plan_staff, scheduling, staffing
from engine.prediction.plan_days import common_grid
from engine.prediction.plan_making import Brief, evaluator_for
from engine.prediction.trials import ScheduleEvaluator
from tests.networks import network

TARGET = "80% within 20s"


def test_a_cut_that_failed_by_itself_is_not_tried_again(monkeypatch):
    """Erlang C's count is right in each of 24 steady hours, so one fewer fails wherever it is tried."""
    tried, trial = [], ScheduleEvaluator.trial
    monkeypatch.setattr(ScheduleEvaluator, "trial", lambda *given: tried.append(given) or trial(*given))
    monkeypatch.setattr(staffing, "_CUSTOMERS_A_TRIAL", 200_000)
    needed = next(count for count in range(3, 9) if solve(f"M/M/{count}", 2.4, 1).service_level(1 / 3) >= 0.8)
    model = network([{"interarrival": f"exp({1 / 2.4})"}], [{"service": "exp(1)"}], 24 * 60)
    assert plan_staff(model, TARGET, 60).outcome.counts.tolist() == [needed] * 24
    assert len(tried) < 12


@pytest.mark.parametrize("in_sequence", [False, True])
def test_the_limit_on_visits_counts_only_the_stations_that_a_customer_can_reach(in_sequence):
    """12,000 customers come to 50 stations, and each visits either one of them or all."""
    names = [chr(65 + place) for place in range(50)]
    routes = [[{"to": name}] * in_sequence for name in names[1:]] + [[]]
    sources = [{"to": "A", "interarrival": "exp(0.01)"}]
    if not in_sequence:
        sources = [{"to": name, "interarrival": "exp(0.5)"} for name in names]
    model = network(sources, [{"servers": 5, "service": "exp(0.01)", "routing": own} for own in routes], 120)
    given = model, Brief(TARGET, every_team=True), common_grid(model, 60), 1, None, Progress(), 1_000
    if in_sequence:
        with pytest.raises(QueueLensError, match="over 500,000 visits"):
            evaluator_for(*given)
    else:
        assert len(evaluator_for(*given).queues) == 50


def test_skipping_hopeless_cuts_saves_trials_and_no_servers(monkeypatch):
    rates = [[60 * hour, rate] for hour, rate in enumerate((1, 2, 3, 2.5, 2, 3, 2, 1.5, 1))]
    model = network([{"rates": rates}], [{"service": "exp(4)", "balk_threshold": "tri(0, 2, 6)"}], 540)
    monkeypatch.setattr(staffing, "_CUSTOMERS_A_TRIAL", 100_000)

    def planned():
        updates = []
        plan = plan_staff(model, "80% within 60s", 30, progress=Progress(updates.append))
        return plan.outcome.counts.sum(), sum(update.what == "Trying schedules" for update in updates)

    servers, trials = planned()
    monkeypatch.setattr(scheduling.Harms, "largest_cuts", lambda _, counts, __: counts)
    all_tried = planned()
    assert (servers, trials < all_tried[1]) == (all_tried[0], True)
