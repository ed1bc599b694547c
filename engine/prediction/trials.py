"""Trying a week's schedules: how each day does in each interval, by the time at which customers arrive."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from engine.meanwhile import meanwhile
from engine.model import Model, Station, Team
from engine.model.teams import teams_at_work
from engine.prediction.measuring import Meter, Sums
from engine.prediction.plan_days import KindOfDay, rows_of, with_staff, with_team
from engine.prediction.runs import daily_arrivals, in_batches
from engine.prediction.targets import Goal, Target
from engine.prediction.unrolling import unrolled
from engine.progress import Progress

# The count of servers in each interval, for each kind of day. A plan of several teams has a row for each.
Schedules = Mapping[KindOfDay, np.ndarray]

# Standard errors come from the spread between at least this many batches. More are used to bound the memory.
_FEWEST_BATCHES, _VISITS_A_BATCH = 12, 300_000
# A rough trial, whose errors are not used, has fewer. A short batch spends much of its time in starting and measuring.
_ROUGH_BATCHES = 4


@dataclass(frozen=True, eq=False)
class Trial:
    """How a schedule does on an average day.

    Attributes:
        targets: What was measured.
        values: By target and interval, with the whole day as a last interval. They are NaN where nobody comes.
        errors: Their standard errors.
        bases: Their denominators, which are numbers of customers.
        arrivals: By interval, as are all that follow but the overtime.
        balked: Those who did not join.
        lost: Those who did not join, or gave up.
        work: The time for which the interval's customers take a server. Times are 0 unless they were asked for.
        busy: The time for which servers ring, serve and wrap up within the interval.
        busy_errors: Its standard errors.
        overtime: The work past a drop in the schedule or past closing.
        queues: Where several stations are measured, the trial of each. The rest is then of them all together.
        each_queue: Whether the targets are for each of those, and not for the whole.
    """

    targets: tuple[Target, ...]
    values: np.ndarray
    errors: np.ndarray
    bases: np.ndarray
    arrivals: np.ndarray
    balked: np.ndarray
    lost: np.ndarray
    work: np.ndarray
    busy: np.ndarray
    busy_errors: np.ndarray
    overtime: float
    queues: Mapping[str, "Trial"] = field(default_factory=dict)
    each_queue: bool = False

    @property
    def judged(self) -> list["Trial"]:
        """Those of which the targets must hold."""
        return list(self.queues.values()) if self.each_queue else [self]

    def margins(self, caution: float = 0.0) -> np.ndarray:
        """Return the share of the allowed misses that is to spare, after `caution` standard errors.

        It is the least over the targets, by interval and then for the whole day, and infinite where nobody comes.
        """
        margins = [
            (target.sign * (value - target.limit) - caution * error)
            / (target.limit if target.sign < 0 else 1 - target.limit)
            for own in self.judged
            for target, value, error in zip(self.targets, own.values, own.errors, strict=True)
        ]
        return np.nan_to_num(margins, nan=np.inf).min(axis=0)

    def failing(self, caution: float = 0.0) -> np.ndarray:
        """Return the indices of the intervals that miss a target."""
        return np.flatnonzero(self.margins(caution)[:-1] < 0)

    def surplus(self) -> np.ndarray:
        """Like `values`, how much better than each target it does, in customers or in waiting time. These add up."""
        signs, limits = np.array([(target.sign, target.limit) for target in self.targets]).T[..., None]
        return np.nan_to_num(signs * (self.values - limits) * self.bases)


@dataclass(frozen=True, eq=False)
class ScheduleEvaluator:
    """Simulates schedules for one station, and measures them against a goal.

    Attributes:
        model: The model, whose staff at that station each trial replaces.
        station: The station's name.
        goal: What the schedules must do.
        days: For each kind of day to be planned, how many a trial simulates at an effort of 1.
        threads: How many to use, or None for every core.
        progress: Can cancel.
    """

    model: Model
    station: str
    goal: Goal
    days: Mapping[KindOfDay, int]
    threads: int | None
    progress: Progress
    _done: dict[object, Trial] = field(default_factory=dict, init=False)

    @property
    def teams(self) -> list[Team]:
        """Those whose staff are planned."""
        return [team for team in teams_at_work(self.model) if team.name == self.station]

    @property
    def queues(self) -> list[Station]:
        """The stations whose customers are measured."""
        return [self.model.station(self.station)]

    @property
    def serves(self) -> np.ndarray:
        """1 where a team serves a queue and otherwise 0, of shape (queues, teams)."""
        teams = self.teams
        return np.array([[team.name in queue.team_names for team in teams] for queue in self.queues], int)

    @property
    def kinds(self) -> list[KindOfDay]:
        return list(self.days)

    @property
    def weekdays(self) -> dict[str | None, KindOfDay]:
        return {weekday: kind for kind in self.days for weekday in kind.weekdays}

    def staffed(self, schedules: Schedules) -> Model:
        model = self.model
        for place, team in enumerate(self.teams):
            rows = {kind: rows_of(kind.edges, np.atleast_2d(counts)[place]) for kind, counts in schedules.items()}
            by_weekday = {weekday: rows[kind] for weekday, kind in self.weekdays.items() if weekday}
            model = with_staff(model, team.name, rows[self.kinds[0]], by_weekday)
        return model

    def unlimited(self, kind: KindOfDay, seed: object, effort: float = 0.3) -> Trial:
        """Return a trial with a server always free, which shows who comes and the work that they bring."""
        if (key := (kind, seed, effort)) in self._done:
            return self._done[key]
        changes = {"servers": "inf", "servers_by_weekday": None, "staff_variation": None, "breakdowns": None}
        model = self.model
        for team in self.teams:
            model = with_team(model, team.name, **changes)
        self._done[key] = self.run(model, kind.weekdays[0], seed, effort, True, rough=effort < 1)
        return self._done[key]

    def trial(self, schedules: Schedules, kind: KindOfDay, seed: object, effort: float = 1.0) -> Trial:
        """Return a trial of one kind of day. The others' staff matter where one day runs on into the next."""
        return self.run(self.staffed(schedules), kind.weekdays[0], seed, effort, self.goal.most_occupancy is not None)

    def week(
        self, model: Model, seed: object, effort: float, times_work: bool = True, rough: bool = False
    ) -> dict[str | None, Trial]:
        """Return a trial of each weekday. Those that are alike in every way share one."""
        return self.by_weekday(lambda weekday: self.run(model, weekday, seed, effort, times_work, rough))

    def by_weekday(self, trial: Callable[[str | None], Trial]) -> dict[str | None, Trial]:
        """Return the `trial` of each weekday. Two go on at once, so that one is simulated while the other is set up."""

        def of(kinds: list[KindOfDay]) -> dict[str | None, Trial]:
            return {weekday: trial(weekday) for kind in kinds for weekday in kind.weekdays}

        with meanwhile(lambda _: of(self.kinds[1::2]), self.progress, self.threads) as the_others:
            trials = of(self.kinds[::2]) | the_others()
        return {weekday: trials[weekday] for weekday in self.weekdays}

    def days_at(self, kind: KindOfDay, effort: float) -> int:
        return max(round(self.days[kind] * effort), _FEWEST_BATCHES)

    def run(
        self, model: Model, weekday: str | None, seed: object, effort: float, times_work: bool, rough: bool = False
    ) -> Trial:
        """Return a trial of one weekday. Each kind of day has random numbers of its own, which all its trials share."""
        self.progress.check()
        kind = self.weekdays[weekday]
        day = unrolled(model, weekday)
        days = self.days_at(kind, effort)
        key = hashlib.sha256(day.model.model_dump_json().encode()).digest(), kind, seed, days, times_work, rough
        if key not in self._done:
            places = [[station.name for station in model.stations].index(own.name) for own in self.queues]
            edges = kind.judged_edges + day.shift
            meter = Meter(day, tuple(places), edges, self.goal.targets, times_work)
            most = max(
                _ROUGH_BATCHES if rough else _FEWEST_BATCHES, int(days * daily_arrivals(day.model) / _VISITS_A_BATCH)
            )
            own_seed = (seed, kind.weekdays[0]) if weekday else seed
            batches = in_batches(
                day.model, days, meter, own_seed, self.threads, self.progress, visits=True, most=most, balanced=True
            )
            self._done[key] = self._trial_of(batches, days)
        return self._done[key]

    def _trial_of(self, batches: Sequence[Sequence[Sums]], days: int) -> Trial:
        """`batches` have the sums of each of the `queues`."""
        return trial_of(self.goal.targets, [sums for (sums,) in batches], days)

    def overworked(
        self, kind: KindOfDay, counts: np.ndarray, trial: Trial, caution: float | np.ndarray = 0.0
    ) -> np.ndarray:
        """Return whether each interval is over the cap on occupancy, after `caution` standard errors."""
        if self.goal.most_occupancy is None:
            return np.zeros(len(counts), bool)
        allowed = self.goal.most_occupancy * counts * np.diff(kind.judged_edges)
        return (trial.busy + caution * trial.busy_errors > allowed) & (counts > 0)


def trial_of(targets: tuple[Target, ...], batches: Sequence[Sums], days: int) -> Trial:
    """Return the trial of an average day, with standard errors from the spread between the `batches`."""
    ratios = np.array([batch.ratios for batch in batches], float)
    ratios = np.concatenate([ratios, ratios.sum(axis=-1, keepdims=True)], axis=-1)
    tops, bottoms = ratios[:, 0], ratios[:, 1]
    total = np.where(bottoms.any(axis=0), bottoms.sum(axis=0), np.nan)
    values = tops.sum(axis=0) / total
    errors = np.std(tops - values * bottoms, axis=0, ddof=1) * np.sqrt(len(batches)) / total
    arrivals, balked, lost = np.sum([batch.customers for batch in batches], axis=0) / days
    busy = np.array([batch.busy for batch in batches])
    sizes = np.array([[batch.days] for batch in batches])
    return Trial(
        targets=targets,
        values=values,
        errors=errors,
        bases=bottoms.sum(axis=0) / days,
        arrivals=arrivals,
        balked=balked,
        lost=lost,
        work=np.sum([batch.work for batch in batches], axis=0) / days,
        busy=busy.sum(axis=0) / days,
        busy_errors=np.std(busy - sizes * busy.sum(axis=0) / days, axis=0, ddof=1) * np.sqrt(len(batches)) / days,
        overtime=sum(batch.overtime for batch in batches) / days,
    )
