"""Sites with many teams, which are tried several at a time, and whose shifts are chosen a few teams at a time."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import LinearConstraint
from scipy.sparse import csr_array

from engine import Progress
from engine.planning import roster_making
from engine.planning.shift_search import ShiftSearch
from engine.planning.shifts import Brief, ShiftType, plan_shifts
from engine.planning.team_by_team import solved_team_by_team
from engine.prediction import plan_staff, staffing
from engine.prediction.plan_days import common_grid
from engine.prediction.plan_making import evaluator_for
from engine.prediction.team_mixes import with_more_in
from engine.prediction.team_probes import TeamProbes
from tests.engine.prediction.test_teams_and_booking import TARGET, erlang_c_servers
from tests.engine.simulation.test_teams import site

NAMES = "ABCDEFGH"
RATES = dict(zip(NAMES, (0.4, 0.75, 1.1, 1.5, 1.9, 0.4, 1.5, 0.75), strict=True))


def queues(teams_at, length=120, **more):
    stations = {name: {"teams": teams_at(n), "service": "exp(2)", **more.get(name, {})} for n, name in enumerate(NAMES)}
    sources = {name: {"rates": [[0, rate]]} for name, rate in RATES.items()}
    return site({f"T{n}": 4 for n in range(len(NAMES))}, stations, sources, length)


def evaluator_of(model):
    return evaluator_for(model, Brief(TARGET), common_grid(model, 60), 1, None, Progress(), 1)


def test_teams_are_tried_together_only_if_their_effects_do_not_meet():
    assert TeamProbes(evaluator_of(queues(lambda n: [f"T{n}"]))).groups == [list(range(8))]
    ring = queues(lambda n: [f"T{n}", f"T{(n + 1) % 8}"])
    assert TeamProbes(evaluator_of(ring)).groups == [[0, 4], [1, 5], [2, 6], [3, 7]]
    routes = {name: {"routing": [{"to": after, "probability": 0.1}]} for name, after in pairwise("ABC")}
    groups = TeamProbes(evaluator_of(queues(lambda n: [f"T{n}"], **routes))).groups
    assert groups == [[0, 3, 4, 5, 6, 7], [1], [2]]


def test_a_teams_part_in_a_shared_trial_is_what_its_own_trial_shows():
    evaluator = evaluator_of(queues(lambda n: [f"T{n}"]))
    (kind,), counts = evaluator.kinds, np.full((8, 2), 4)
    shared = TeamProbes(evaluator).with_more_in_each(counts, lambda own: evaluator.trial({kind: own}, kind, 1))
    for team in (0, 4):
        alone = evaluator.trial({kind: with_more_in([team], counts)}, kind, 1)
        assert shared[team].values == pytest.approx(alone.values)
        assert shared[team].margins() == pytest.approx(alone.margins())


def test_queues_that_share_nobody_each_get_erlangs_servers(monkeypatch):
    for module in (staffing, roster_making):
        monkeypatch.setattr(module, "_CUSTOMERS_A_TRIAL", 1)
    model, needed = queues(lambda n: [f"T{n}"], 480), [erlang_c_servers(rate, 2) for rate in RATES.values()]
    assert [own[0] for own in plan_staff(model, TARGET, 480).outcome.by_team.values()] == needed
    roster = plan_shifts(model, Brief(TARGET, 480), [ShiftType(8 * 3600)])
    assert [shift.count for shift in roster.shifts] == needed


def test_team_by_team_finds_the_cover_of_a_chain_and_says_when_it_is_stuck():
    def solved(rules):
        serves = np.eye(8, 9, dtype=int) + np.eye(8, 9, 1, dtype=int)
        return solved_team_by_team(np.ones(9), np.full(9, 9.0), rules(serves), np.arange(9), serves, {}, lambda: None)

    # Each pair of neighbours needs 2.5 between them, so the four inner teams at odd places get 3 each.
    found = solved(lambda serves: LinearConstraint(csr_array(serves), lb=2.5))
    assert (found.x.sum(), found.mip_dual_bound) == (12, pytest.approx(10))
    assert solved(lambda serves: LinearConstraint(csr_array(serves), 2.5, 2.5)) is None


def test_a_roster_of_many_teams_is_mended_only_in_the_teams_whose_queues_are_short(monkeypatch):
    for module in (staffing, roster_making):
        monkeypatch.setattr(module, "_CUSTOMERS_A_TRIAL", 1)
    solved, mended, seen = ShiftSearch._solved, ShiftSearch._mended, []

    def one_too_few(search, *given):
        monkeypatch.setattr(ShiftSearch, "_solved", solved)
        return solved(search, *given) - (np.arange(len(NAMES)) == 3)

    def watched(search, caution):
        chosen = mended(search, caution)
        seen.append((chosen - search.best.chosen).tolist())
        return chosen

    monkeypatch.setattr(ShiftSearch, "_solved", one_too_few)
    monkeypatch.setattr(ShiftSearch, "_mended", watched)
    roster = plan_shifts(queues(lambda n: [f"T{n}"], 480), Brief(TARGET, 480), [ShiftType(8 * 3600)])
    assert seen == [[0, 0, 0, 1, 0, 0, 0, 0]]
    assert [shift.count for shift in roster.shifts] == [erlang_c_servers(rate, 2) for rate in RATES.values()]
