"""A staffing plan: the schedule, what it costs, how sure it is, and what other schedules would do."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from engine.arrays import Array, Number, require_shape
from engine.cautions import Caution
from engine.errors import QueueLensError
from engine.estimate import Estimate
from engine.model import Model
from engine.model.units import convert
from engine.model.weekdays import WEEKDAYS
from engine.prediction.plan_days import rows_of, with_staff
from engine.prediction.targets import SPANS, Target

# One of the outcomes that a plan holds, by the name of its attribute.
Whose = Literal["outcome", "today", "recorded"]


@dataclass(frozen=True)
class Costs:
    """`server` and `overtime` are for an hour. `shrinkage` is the share of paid time that is not spent at work.

    `by_team` has the cost of an hour in some teams, in place of `server`.
    """

    server: float = 0.0
    overtime: float = 0.0
    lost_customer: float = 0.0
    shrinkage: float = 0.0
    by_team: Mapping[str, float] = field(default_factory=dict, hash=False, metadata={"optional": True})

    @property
    def has_wages(self) -> bool:
        return bool(self.server or self.by_team)

    def of_team(self, team: str) -> float:
        return self.by_team.get(team, self.server)

    def __post_init__(self) -> None:
        amounts = [(name, value) for name, value in vars(self).items() if name != "by_team"]
        for name, value in (*amounts, *(("team_costs", value) for value in self.by_team.values())):
            if not 0 <= value < (0.95 if name == "shrinkage" else 1e12):
                if name == "shrinkage":
                    raise QueueLensError(f"The shrinkage cannot be {value:.0%}. Give under 95%, such as 30%.", name)
                raise QueueLensError(f"A cost cannot be {value:g}. Give 0 or more, and under a trillion.", name)


@dataclass(frozen=True, eq=False)
class Outcome:
    """How a schedule does on an average day. Times are in the model's unit.

    Attributes:
        counts: The servers at work in each interval. Today's are means, and need not be whole.
        rostered: The same, allowing for shrinkage.
        results: A value and its 95% interval, by target and interval, with the whole day last.
        missed: How many intervals miss a target.
        server_time: The area under `counts`.
        overtime: The work past a drop in the schedule or past closing.
        lost: The customers who balk or give up.
        cost: Of the servers, the overtime and the lost customers.
        share_lost: Those lost over those who come, by interval and then for the whole day.
        occupancy: The time spent ringing, serving and wrapping up over the time at work, in the same order.
        by_team: In a plan of teams, each one's part of `counts`.
        by_queue: In a plan of teams, `results` for each station.
    """

    counts: Array
    rostered: Array
    results: Array
    missed: int
    server_time: float
    overtime: float
    lost: float
    cost: float
    share_lost: Array | None = None
    occupancy: Array | None = None
    by_team: Mapping[str, Array] = field(default_factory=dict)
    by_queue: Mapping[str, Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for counts in self.by_team.values():
            require_shape(counts, len(self.counts))
        for results in self.by_queue.values():
            require_shape(results, *self.results.shape)
        require_shape(self.rostered, len(self.counts))
        require_shape(self.results, len(self.results), len(self.counts) + 1, 3)
        for shares in (self.share_lost, self.occupancy):
            if shares is not None:
                require_shape(shares, len(self.counts) + 1)

    @property
    def overall(self) -> Estimate:
        """Of the first target."""
        return Estimate(*self.results[0, -1].tolist())


@dataclass(frozen=True, eq=False)
class Plan:
    """The staff for one day, or for a week.

    A week's plan has a complete plan for each open weekday in `by_weekday`. Its own counts and server times are the
    busiest day's, its `missed` is the week's total, and all else is for an average open day.

    Attributes:
        station: Whose staff these are. It is empty in a plan of teams, whose counts are of them all together.
        time_unit: The model's.
        opens: How long after midnight time 0 is.
        edges: The ends of the intervals. The first interval takes in any warm-up.
        targets: The service that was asked for.
        costs: The prices and the shrinkage.
        arrivals: By interval.
        erlang: The counts by Erlang's formulas.
        outcome: How the plan does on fresh days.
        recorded: The plan for the demand that a log of the model would show, as it does under the true demand.
        recorded_share: The share of the demand that such a log would show.
        curve: Rows for the server time, the cost and the first target's result, of leaner and richer schedules.
        chances: Of meeting the target in each interval and over the whole day, as demand is uncertain.
        days: How many fresh days it was tested on.
        warnings: They begin with any `doubt`.
        by_weekday: Empty unless this is a week's plan.
        weekday: The day whose counts these are, or None if the model has no week.
        today: How the model's own staff do, or None if they are unlimited.
        target_over: What the targets hold over: each 'interval', each 'day' or the 'week'.
        most_occupancy: The cap on each interval's occupancy, if there is one.
        warm_up: Those who come before this time are not judged.
        doubt: How the model fails to match its log, or an empty string.
        skills: In a plan of teams, the stations that each serves.
        each_queue: Whether its targets are for each station, and not for the whole.
    """

    station: str
    time_unit: str
    opens: float
    edges: Array
    targets: tuple[Target, ...]
    costs: Costs
    arrivals: Array
    erlang: Array
    outcome: Outcome
    recorded: Outcome | None
    recorded_share: Number
    curve: Array
    chances: Array | None
    days: int
    warnings: tuple[str, ...]
    by_weekday: Mapping[str, "Plan"] = field(default_factory=dict)
    weekday: str | None = None
    today: Outcome | None = None
    target_over: str = "interval"
    most_occupancy: float | None = None
    warm_up: float = 0.0
    doubt: str = ""
    skills: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    each_queue: bool = False

    def __post_init__(self) -> None:
        outcomes = [outcome for outcome in (self.outcome, self.recorded, self.today) if outcome]
        for counts in (self.arrivals, self.erlang, *(outcome.counts for outcome in outcomes)):
            require_shape(counts, len(self.edges) - 1)
        require_shape(self.edges if self.chances is None else self.chances, len(self.edges))
        require_shape(self.curve, 3, self.curve.shape[-1])
        for outcome in outcomes:
            require_shape(outcome.results[:, 0], max(len(self.targets), 1), 3)
        if self.target_over not in SPANS or self.weekday not in (None, *(self.by_weekday or WEEKDAYS)):
            raise ValueError("a plan names a span or a weekday that it cannot have")
        if any(list(outcome.by_team) != list(self.skills) for outcome in outcomes):
            raise ValueError("a plan's counts are not those of its teams")
        if any(day.weekday != name or day.by_weekday for name, day in self.by_weekday.items()):
            raise ValueError("a week's plan holds something other than its days")

    @property
    def schedule(self) -> list[tuple[float, int]]:
        return rows_of(self.edges, self.outcome.counts)

    @property
    def teams(self) -> dict[str, list[str]]:
        """The stations that each team serves. A station with servers of its own is a team."""
        return {team: list(stations) for team, stations in self.skills.items()} or {self.station: [self.station]}

    def counts_of(self, team: str, whose: Whose = "outcome") -> Array:
        outcome: Outcome = getattr(self, whose)
        return outcome.by_team.get(team, outcome.counts)

    def hours_of(self, team: str, whose: Whose = "outcome") -> float:
        """Return one team's part of `hours`."""
        time = sum(day.counts_of(team, whose) @ (day.edges[1:] - day.edges[:-1]) for day in self.each_day)
        return convert(float(time), self.time_unit, "h")

    @property
    def each_day(self) -> list["Plan"]:
        """The plans of the open weekdays, or this one alone if it is for one day."""
        return list(self.by_weekday.values()) or [self]

    @property
    def doubt_warning(self) -> str:
        """What must stand beside the promise if the model does not match its log, or else an empty string."""
        return _doubted(self.doubt) if self.doubt else ""

    @property
    def other_warnings(self) -> tuple[str, ...]:
        return tuple(warning for warning in self.warnings if warning != self.doubt_warning)

    def hours(self, whose: Whose = "outcome") -> float:
        """Return the server-hours of the whole week, or of the day if this is for one day."""
        return convert(sum(getattr(day, whose).server_time for day in self.each_day), self.time_unit, "h")

    def applied_to(self, model: Model) -> Model:
        """Return the model with exactly this staff at work. One day's plan is put on every day."""
        usual = self.by_weekday.get(self.weekday or "", self)
        for team in self.teams:
            by_weekday = {name: rows_of(day.edges, day.counts_of(team)) for name, day in self.by_weekday.items()}
            model = with_staff(model, team, rows_of(usual.edges, usual.counts_of(team)), by_weekday)
        return model

    def with_doubt(self, doubt: str) -> "Plan":
        """Return the plan with that sentence, on how its model fails to match the log, in place of its own."""
        if doubt == self.doubt:
            return self
        return replace(
            self,
            doubt=doubt,
            warnings=(_doubted(doubt), *self.other_warnings) if doubt else self.other_warnings,
            by_weekday={name: day.with_doubt(doubt) for name, day in self.by_weekday.items()},
        )


def _doubted(doubt: str) -> Caution:
    finding = f"{doubt} So these staff may not deliver what is promised."
    if "match" not in doubt and "confirm" not in doubt:  # It may say only what was missed.
        finding = f"The model does not match its log. {finding}"
    return Caution(finding, "Mend the model before you rely on the plan.")
