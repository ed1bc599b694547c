"""The search for the cheapest mix of teams on each kind of day, and its test on fresh days.

It starts from each queue staffed apart. Each round measures what one more in each team is worth, and moves to the
cheapest mix nearby that should still meet the targets. Single servers are then tried out by simulation.
"""

from collections.abc import Mapping
from functools import partial

import numpy as np

from engine.errors import QueueLensError
from engine.model.units import SECONDS, convert, format_clock
from engine.model.weekdays import weekdays_text
from engine.prediction.erlang_counts import fewest_by_erlang
from engine.prediction.plan_days import KindOfDay
from engine.prediction.plans import Costs
from engine.prediction.scheduling import CAUTION, MOST_REPAIRS, STRIDE, blamed, fewest_servers, with_neighbours
from engine.prediction.team_mixes import Limits, cheapest_change, probe_for, shortfalls, smoothed, with_more_in
from engine.prediction.team_probes import TeamProbes
from engine.prediction.team_trials import SKILL_PREMIUM, TeamEvaluator, skills_of
from engine.prediction.trials import Schedules, Trial

__all__ = ["TeamSearch"]

# How far a team may move in each round, in square roots of the interval's servers. It may always move by one.
_REACHES = (0.8, 0.8, 0.6, 0.6, 0.4, 0.3, 0.2, 0.0)
# The rounds simulate this share of a full trial's days.
_ROUND_EFFORT = 0.5
# A team's worth leans this much on that in the round before.
_MEMORY = 0.4
# Under a target for the day, an interval may have up to twice the misses that are allowed.
_MOST_EASING = np.log(2)
# A miss over the day is made up in its worst intervals, which are improved by this many times as much.
_MAKING_UP = 3
# Among many intervals and queues, noise alone keeps showing a miss. After this many tests, one must exceed an error.
_STRICT_TESTS = 2


class TeamSearch:
    """`erlang` has the servers that the queues would need apart, and `least` the fewest that cost curves leave."""

    def __init__(
        self, evaluator: TeamEvaluator, costs: Costs, most: int, most_by_team: Mapping[str, int], seed: object
    ) -> None:
        self._evaluator = evaluator
        self._seed = seed
        skills = skills_of(evaluator.model)
        if costs.by_team and (unpriced := [team for team in skills if not costs.of_team(team)]):
            raise QueueLensError(
                f"'{unpriced[0]}' has no cost. Give it one, or a cost for all the others.", "team_costs"
            )
        wages = [
            costs.of_team(team) if costs.by_team else (costs.server or 1) * (1 + SKILL_PREMIUM * (len(stations) - 1))
            for team, stations in skills.items()
        ]
        prices = np.array(wages) / (1 - costs.shrinkage) * convert(1, evaluator.model.time_unit, "h")
        caps = np.array([min(most_by_team.get(team, most), most) for team in skills])
        if caps.min() < 0:
            raise QueueLensError("A team cannot have fewer than nobody. Give 0 or more.", "most_by_team")
        worth = costs.lost_customer if costs.has_wages else 0.0
        self._days = {kind: _Day(evaluator, kind, prices, worth, caps, most, seed) for kind in evaluator.kinds}
        self.erlang = {kind: day.apart.sum(axis=0) for kind, day in self._days.items()}
        self.least: Schedules = {}

    def cheapest(self) -> Schedules:
        found = {kind: day.apart for kind, day in self._days.items()}
        for number, (kind, day) in enumerate(self._days.items(), 1):
            self._evaluator.progress.report("kinds of day mixed", number - 1, len(found))
            found[kind] = day.cheapest(found)
        return found

    def confirmed(self, schedules: Schedules, effort: float) -> tuple[Schedules, dict[str | None, Trial]]:
        """Test each weekday on fresh and longer runs. Where those show a miss, add servers and test that day anew."""
        evaluator = self._evaluator
        schedules = dict(schedules)
        tests = dict.fromkeys(schedules, 0)
        while True:
            model = evaluator.staffed(schedules)
            trials = {}
            before = dict(tests)
            for weekday, kind in evaluator.weekdays.items():
                evaluator.progress.report("Testing the plan on fresh days")
                trials[weekday] = evaluator.run(model, weekday, (self._seed, "fresh", tests[kind]), effort, True)
            for kind, day in self._days.items():
                caution = 0.0 if tests[kind] < _STRICT_TESTS else -1.0
                short = np.max([day.shortfalls(schedules[kind], trials[own], caution) for own in kind.weekdays], axis=0)
                if day.missed(short).any():
                    tests[kind] += 1
                    schedules[kind] = day.raised(schedules[kind], short, tests[kind])
            if tests == before:
                self.least = {kind: np.minimum(counts, 1) for kind, counts in schedules.items()}
                return schedules, trials


class _Day:
    """One kind of day. Its trials share their random numbers. `prices` are for a unit of time in each team."""

    def __init__(
        self,
        evaluator: TeamEvaluator,
        kind: KindOfDay,
        prices: np.ndarray,
        lost_customer: float,
        caps: np.ndarray,
        most: int,
        seed: object,
    ) -> None:
        self._evaluator = evaluator
        self._kind = kind
        self._seed = seed
        self._lost_customer = lost_customer
        self._lengths = np.diff(kind.judged_edges)
        self._wages = np.outer(prices, self._lengths)  # Of shape (teams, intervals).
        self._others: dict[KindOfDay, np.ndarray] = {}
        unlimited = evaluator.unlimited(kind, seed)
        # A queue needs a server while anyone comes, and for one interval after.
        comes = np.array([own.arrivals > 0 for own in unlimited.queues.values()])
        is_open = comes | np.pad(comes[:, :-1], ((0, 0), (1, 0)))
        is_open[:, 0] |= bool(fewest_servers(evaluator, kind, seed)[0]) & comes.any(axis=1)
        self._limits = Limits(caps, most, evaluator.serves, is_open.astype(int))
        self._trials: dict[tuple[bytes, float], Trial] = {}
        self._by_interval = evaluator.goal.over == "interval"
        self._slopes = np.zeros(0)  # Once measured, of shape (rows, teams, intervals).
        self._probes = TeamProbes(evaluator)
        self.apart = self._apart(unlimited, prices)

    def cheapest(self, others: Schedules) -> np.ndarray:
        """Return this day's counts, of shape (teams, intervals), given the staff of the `others`."""
        self._others = dict(others)
        counts = self.apart
        easing = np.zeros(1)
        for reach in _REACHES:
            logs, prices = self._measure_slopes(counts)
            if not self._by_interval and reach < _REACHES[0]:  # What the day has to spare goes to its intervals.
                easing = np.clip(easing - logs[:, -1:] / 2, 0, _MOST_EASING)
            step = np.maximum(np.round(reach * np.sqrt(counts.sum(axis=0))), 1).astype(int)
            counts = self._changed(counts, prices, logs[:, :-1] - easing, (counts - step, counts + step), reach > 0)
        for repair in range(1, MOST_REPAIRS + 2):
            if not self.missed(short := self.shortfalls(counts, self._trial(counts))).any():
                break
            counts = self.raised(counts, short, repair)
        return self._trimmed(counts)

    def shortfalls(self, counts: np.ndarray, trial: Trial, caution: float = 0.0) -> np.ndarray:
        """Return what each interval must make up. What the day misses by goes to its worst intervals."""
        logs = self._logs(counts, trial, caution)
        short, day = logs[:, :-1], logs[:, -1:]
        if not self._by_interval:
            targets = slice(len(trial.judged) * len(trial.targets))
            short[targets] += (_MAKING_UP * day - short.max(axis=1, keepdims=True))[targets]
        return short

    def missed(self, short: np.ndarray) -> np.ndarray:
        """Return whether each interval is short in any row."""
        return short.max(axis=0) > 0

    def raised(self, counts: np.ndarray, short: np.ndarray, repair: int) -> np.ndarray:
        """Return the counts with the cheapest servers that make up what is `short`. At a limit, teams may swap."""
        step = np.maximum(np.round(np.sqrt(counts.sum(axis=0))), repair).astype(int) * self.missed(short)
        is_full = counts.sum(axis=0) >= self._limits.in_all
        raised = self._changed(counts, self._wages, short, (counts - is_full * (step > 0), counts + step))
        if (raised == counts).all():  # The slopes show no way, so every team that has room gets one.
            raised = np.minimum(counts + self.missed(short), self._limits.by_team[:, None])
            raised = np.where(self._limits.allow(raised), raised, counts)
        if (raised == counts).all() or repair > MOST_REPAIRS:
            raise self._impossible(int(np.argmax(self.missed(short))))
        return raised

    def _apart(self, unlimited: Trial, prices: np.ndarray) -> np.ndarray:
        """Each queue gets Erlang's servers, from the cheapest of its teams that have room."""
        evaluator = self._evaluator
        limits = self._limits
        counts = np.zeros(self._wages.shape, int)
        seats = np.array([team.at_once for team in evaluator.teams])
        # Those with the least choice go first.
        for place in np.argsort(limits.serves.sum(axis=1), kind="stable").tolist():
            station = evaluator.queues[place]
            teams = np.flatnonzero(limits.serves[place])
            own = unlimited.queues[station.name]
            first = [team.name for team in evaluator.teams].index(station.team_names[0])
            handle = max(seats[first] * own.work.sum() / max(own.arrivals.sum(), 1e-9), 1e-9)
            rates = (own.arrivals / self._lengths).tolist()
            needs = [fewest_by_erlang(station, evaluator.goal, rate, handle) if rate else 0 for rate in rates]
            needed = np.maximum(needs, limits.is_open[place])
            cheapest_first = teams[np.argsort((prices / seats)[teams], kind="stable")]
            for team in [first, *teams] if station.overflow_after else cheapest_first:
                room = np.minimum(limits.by_team[team] - counts[team], limits.in_all - counts.sum(axis=0))
                added = np.minimum(-(-needed // seats[team]), room)  # The division rounds up.
                counts[team] += added
                needed = np.maximum(needed - added * seats[team], 0)
            if (unserved := limits.serves[place] @ counts < limits.is_open[place]).all():
                raise self._impossible(int(np.argmax(unserved)))
        return counts

    def _trial(self, counts: np.ndarray, effort: float = 1.0) -> Trial:
        if (key := (counts.tobytes(), effort)) not in self._trials:
            schedules = {**self._others, self._kind: counts}
            self._trials[key] = self._evaluator.trial(schedules, self._kind, self._seed, effort)
        return self._trials[key]

    def _measure_slopes(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the `_logs` as they are, and the price of a server less the customers whom they keep."""
        before = self._trial(counts, _ROUND_EFFORT)
        logs = self._logs(counts, before)
        root = np.sqrt(np.maximum(counts.sum(axis=0), 1))
        probe = probe_for(counts)
        slopes = []
        prices = self._wages.copy()
        trials = self._probes.with_more_in_each(counts, partial(self._trial, effort=_ROUND_EFFORT))
        for team, after in enumerate(trials):
            slopes.append((self._logs(with_more_in([team], counts), after) - logs)[:, :-1] / probe)
            prices[team] -= self._lost_customer * (before.lost - after.lost) / probe
        # A server's worth falls with the square root of their number. What is left is smooth, but for the noise.
        measured = np.minimum(smoothed(np.stack(slopes, axis=1) * root, before.arrivals), 0) / root
        self._slopes = measured + _MEMORY * (self._slopes - measured) if self._slopes.size else measured
        return self._logs(counts, before, CAUTION), prices

    def _logs(self, counts: np.ndarray, trial: Trial, caution: float = 0.0) -> np.ndarray:
        """Return the trial's `shortfalls`. With a cap on occupancy, that of all the teams together is a last row."""
        rows = shortfalls(trial, caution)
        if (cap := self._evaluator.goal.most_occupancy) is None:
            return rows
        allowed = cap * np.maximum(counts.sum(axis=0), 1) * self._lengths
        over = np.log(np.maximum((trial.busy + caution * trial.busy_errors) / allowed, 0.1))
        return np.vstack([rows, np.append(over, over.max())])

    def _changed(
        self,
        counts: np.ndarray,
        prices: np.ndarray,
        short: np.ndarray,
        reach: tuple[np.ndarray, np.ndarray],
        roughly: bool = False,
    ) -> np.ndarray:
        progress = self._evaluator.progress
        return cheapest_change(counts, prices, short, self._slopes, reach, self._limits, progress, roughly)

    def _trimmed(self, counts: np.ndarray) -> np.ndarray:
        """Try one fewer of each team, the dearest first, wherever the slopes leave a chance that it will do."""
        places = np.arange(counts.shape[1])
        # Cuts in several teams add up in a target for the whole site, so there they are tried one team at a time.
        by_queue = self._evaluator.each_queue and self._evaluator.goal.most_occupancy is None
        groups = self._probes.groups if by_queue else [[team] for team in range(len(counts))]
        for group in sorted(groups, key=lambda group: -self._wages[group, 0].mean()):
            for first in range(STRIDE):
                short = self.shortfalls(counts, self._trial(counts))
                cuts = np.zeros(counts.shape, bool)
                for team in group:
                    hopeful = (short - self._slopes[:, team] / 2 < 0).all(axis=0)
                    is_allowed = self._limits.allow(counts - (np.arange(len(counts))[:, None] == team))
                    cuts[team] = (places % STRIDE == first) & hopeful & is_allowed
                counts = counts - self._sound(counts, cuts, group)
        return counts

    def _sound(self, counts: np.ndarray, cuts: np.ndarray, group: list[int]) -> np.ndarray:
        """Return the `cuts`, of shape (teams, intervals), without those that spoil an interval."""
        before = self._trial(counts)
        while cuts.any():
            after = self._trial(counts - cuts)
            kept = cuts.copy()
            for team in np.flatnonzero(cuts.any(axis=1)).tolist():
                own = self._probes.due_to(team, group, before, after)
                broken = np.flatnonzero(self._broken(counts - cuts, cuts[team], team, before, own))
                kept[team, blamed(cuts[team], broken)] = False
            if (kept == cuts).all():
                break
            cuts = kept
        return cuts

    def _broken(self, fewer: np.ndarray, is_cut: np.ndarray, team: int, before: Trial, after: Trial) -> np.ndarray:
        """Intervals that a cut has brought too near to failing, or where it loses more than it saves."""
        dearer = self._lost_customer * with_neighbours(after.lost - before.lost) > self._wages[team]
        near = self.missed(self.shortfalls(fewer, after, CAUTION)) | dearer
        return self.missed(self.shortfalls(fewer, after)) | (near & is_cut)

    def _impossible(self, place: int) -> QueueLensError:
        model, kind = self._evaluator.model, self._kind
        days = [weekday for weekday in kind.weekdays if weekday]
        when = f"from {format_clock((model.opens + kind.judged_edges[place]) * SECONDS[model.time_unit])}"
        where = (when if self._by_interval else "over the day") + (f" on {weekdays_text(days)}" if days else "")
        return QueueLensError(
            f"No mix of the teams within their limits was found to meet the target: it is missed {where}. Allow more "
            "servers, or ease the target.",
            "most_servers",
        )
