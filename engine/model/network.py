"""A queueing network as frozen values, key for key as in the model file.

These classes check each value alone. Whether the parts fit together is for `problems`, so that an editor
can hold a network that is half drawn.
"""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PlainSerializer, PlainValidator, field_validator

from engine.errors import QueueLensError, choices
from engine.model import fields, weekdays
from engine.model.distributions import Distribution
from engine.model.units import TimeUnit, convert, parse_clock
from engine.model.weekdays import weekdays_key

FORMAT = 1
_STAFF_KEYS = ("servers", "servers_by_weekday")

Schedule = tuple[tuple[float, float], ...]
SharesByTime = tuple[tuple[float, Mapping[str, float]], ...]
ByClass = Distribution | Mapping[str, Distribution]

_written = PlainSerializer(fields.to_json)
_by_weekday = PlainSerializer(fields.by_weekday_to_json)
_Name = Annotated[str, PlainValidator(fields.name)]
_Text = Annotated[str, AfterValidator(fields.encodable)]
_Time = Annotated[float, PlainValidator(fields.not_negative), _written]
_Probability = Annotated[float, PlainValidator(fields.not_negative), _written]
_Distribution = Annotated[Distribution, PlainValidator(fields.distribution), _written]
_ByClass = Annotated[ByClass, PlainValidator(fields.by_class), _written]
_Servers = Annotated[float | Schedule, PlainValidator(fields.servers), _written]
_ServersByWeekday = Annotated[Mapping[str, float | Schedule], PlainValidator(fields.servers_by_weekday), _by_weekday]
_Whole = Annotated[int, PlainValidator(fields.whole)]
_Targets = Annotated[tuple[str, ...], PlainValidator(fields.targets), PlainSerializer(fields.one_or_list)]


class Frozen(BaseModel):
    """A value that is read from a file: it cannot change, and an unknown key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", validate_by_name=True, serialize_by_alias=True)

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some fields changed. They may be given as in the file, such as 'exp(2)'."""
        return fields.checked(type(self), {**dict(self), **changes})


class CustomerClass(Frozen):
    name: _Name
    priority: Annotated[float, Field(strict=True, allow_inf_nan=False), _written] = 0


class Route(Frozen):
    """With several stations in `to`, the one with the fewest present is taken."""

    to: _Targets
    probability: _Probability = 1.0
    customer_class: _Name | None = Field(None, alias="class")


class Retry(Frozen):
    probability: _Probability
    delay: _Distribution


class Breakdowns(Frozen):
    up: _Distribution
    repair: _Distribution


class StaffVariation(Frozen):
    """The servers at work are the schedule's, times a gamma factor for the day and one for each row of it, times the
    day factor of the station's source to the power `follows_demand`. That is rounded up or down at random.
    """

    day_cv: _Time = 0.0
    row_cv: _Time = 0.0
    follows_demand: _Time = 0.0


class Rushes(Frozen):
    """Spells that start at random, one in `every` on average, and each last for `length`. They may overlap.

    A `share` of a source's arrivals come in them, so its mean rate stays as it is.
    """

    share: _Probability
    length: _Time
    every: _Time

    @property
    def height(self) -> float:
        """What one rush adds to the rate, as a multiple of the mean rate."""
        return self.share * self.every / self.length


class Booking(Frozen):
    """It makes a source's `times` appointments, on the `weekdays` if any are given.

    Of those who come, `late_share` are late by `late`, and the others are early by `early`.
    """

    no_show: _Probability = 0.0
    late_share: _Probability = 0.0
    early: _Distribution | None = None
    late: _Distribution | None = None
    weekdays: Annotated[tuple[str, ...], PlainValidator(fields.some_weekdays), PlainSerializer(weekdays_key)] | None = (
        None
    )


class Source(Frozen):
    """`rates_by_weekday` replaces `rates` on some weekdays, and `class_by_time` replaces the shares from some times."""

    name: _Name
    to: _Targets = ()
    class_shares: (
        Annotated[Mapping[str, float], PlainValidator(fields.shares), PlainSerializer(fields.one_or_shares)] | None
    ) = Field(None, alias="class")
    interarrival: _Distribution | None = None
    rates: Annotated[Schedule, PlainValidator(fields.rates), _written] | None = None
    times: Annotated[tuple[float, ...], PlainValidator(fields.times), _written] | None = None
    batch: Annotated[Distribution, PlainValidator(fields.batch), _written] | None = None
    day_factor_cv: _Time = 0.0
    rates_by_weekday: Annotated[Mapping[str, Schedule], PlainValidator(fields.rates_by_weekday), _by_weekday] | None = (
        None
    )
    class_by_time: Annotated[SharesByTime, PlainValidator(fields.shares_by_time), _written] | None = None
    rushes: Rushes | None = None
    booking: Booking | None = None

    def times_on(self, weekday: str | None) -> tuple[float, ...]:
        """The listed times, or none on a weekday that their booking leaves out."""
        days = self.booking and self.booking.weekdays
        return () if days and weekday and weekday not in days else self.times or ()

    def rates_on(self, weekday: str | None) -> Schedule:
        """The rows of rates on that weekday, or with None the usual ones. A source with no rates has no rows."""
        return (self.rates_by_weekday or {}).get(weekday or "", self.rates or ())

    def mean_arrivals(self, length: float) -> float:
        """About how many customers come between 0 and `length`, at the usual rates."""
        if self.times is not None:
            groups = sum(time < length for time in self.times) * (1 - self.booking.no_show if self.booking else 1.0)
        elif self.rates is not None:
            groups = area_under(self.rates, 0, length)
        else:
            gap = self.interarrival.mean if self.interarrival else math.inf
            groups = length / gap if gap else math.inf
        return groups * (self.batch.mean if self.batch else 1)


class _Staffed(Frozen):
    """What a team has in common with a station that has servers of its own."""

    if TYPE_CHECKING:  # Each of the two declares these, in the order of its own keys.
        name: str
        servers: float | Schedule
        servers_by_weekday: Mapping[str, float | Schedule] | None
        staff_variation: StaffVariation | None

    @property
    def schedule(self) -> Schedule:
        """The count of servers as rows that start at 0. Nobody is on duty before a schedule's first row."""
        return self.schedule_on(None)

    def schedule_on(self, weekday: str | None) -> Schedule:
        """The same on that weekday."""
        servers = (self.servers_by_weekday or {}).get(weekday or "", self.servers)
        if not isinstance(servers, tuple):
            return ((0.0, servers),)
        return servers if servers[0][0] == 0 else ((0.0, 0), *servers)

    @property
    def counts(self) -> list[float]:
        """Every count of servers, on every weekday."""
        return [count for weekday in (None, *(self.servers_by_weekday or ())) for _, count in self.schedule_on(weekday)]

    @property
    def most_servers(self) -> float:
        return max(self.counts)

    @property
    def positions(self) -> float:
        """The most servers that can ever be at work."""
        return 3 * math.ceil(self.most_servers) if self.staff_variation else self.most_servers


class Team(_Staffed):
    """Servers whom several stations share. Each can hold `at_once` customers, as in chat."""

    name: _Name
    servers: _Servers = 1
    servers_by_weekday: _ServersByWeekday | None = None
    staff_variation: StaffVariation | None = None
    breakdowns: Breakdowns | None = None
    at_once: _Whole = 1


class Station(_Staffed):
    """`ring` comes between taking a server and the start of service, and `wrap_up` between leaving and freeing them.

    `service_by_time` has rows of a time and a factor, which scales the service of those who arrive from then on.
    `wrap_up_by_queue` scales the wrap-up likewise, by the number waiting as it starts. A class with a `head_start`
    stands in the line as if it had come that much earlier. `balk_wait` is the longest expected wait for which a
    customer will join. `servers_assumed` marks servers that only stand in for today's, which are not known.

    With `teams`, in order of preference, it has no servers of its own. Those after the first take only customers who
    have waited `overflow_after`, and `service_by_team` has a factor for the service times of some.
    """

    name: _Name
    servers: _Servers = 1
    service: _ByClass
    patience: _ByClass | None = None
    balk_threshold: _ByClass | None = None
    waiting_room: _Whole | None = None
    discipline: Literal["fifo", "lifo", "random", "priority"] = "fifo"
    preempt: Annotated[bool, Field(strict=True)] = False
    shift_end: Literal["finish", "resume", "restart"] = "finish"
    retry: Retry | None = None
    breakdowns: Breakdowns | None = None
    staff_variation: StaffVariation | None = None
    routing: tuple[Route, ...] = ()
    ring: _Distribution | None = None
    wrap_up: _ByClass | None = None
    servers_by_weekday: _ServersByWeekday | None = None
    service_by_time: Annotated[Schedule, PlainValidator(fields.factors), _written] | None = None
    wrap_up_by_queue: Annotated[Schedule, PlainValidator(fields.factors), _written] | None = None
    head_start: Annotated[Mapping[str, float], PlainValidator(fields.times_by_class), _written] | None = None
    balk_wait: _ByClass | None = None
    servers_assumed: Annotated[bool, Field(strict=True)] = False
    teams: Annotated[tuple[str, ...], PlainValidator(fields.targets), _written] = ()
    overflow_after: _Time = 0.0
    service_by_team: Annotated[Mapping[str, float], PlainValidator(fields.factors_by_team), _written] | None = None
    at_once: _Whole = 1

    def replace(self, **changes: Any) -> Self:
        """Servers that have been set are no longer assumed."""
        is_set = any(changes.get(name, getattr(self, name)) != getattr(self, name) for name in _STAFF_KEYS)
        return super().replace(**({"servers_assumed": False} if is_set else {}) | changes)

    @property
    def team_names(self) -> tuple[str, ...]:
        """A station with servers of its own is its own team."""
        return self.teams or (self.name,)

    @property
    def balks(self) -> bool:
        return bool(self.balk_threshold or self.balk_wait)

    @property
    def loses_customers(self) -> bool:
        return self.balks or bool(self.patience) or self.waiting_room is not None

    def routes_for(self, customer_class: str) -> tuple[Route, ...]:
        return tuple(route for route in self.routing if route.customer_class in (None, customer_class))


class Run(Frozen):
    """One replication, or day, lasts from 0 to `length`. Statistics leave out the first `warm_up` of it.

    `week` has the opening and the closing of each open weekday, and replications go through those days in turn, or stay
    on one `weekday`. With a `lead_in`, a day starts that much early, and so opens with a queue. In a run of 24 hours
    the lead-in is the end of the day before, and in any other it has the day's first rates and staff.
    """

    length: _Time
    warm_up: _Time = 0.0
    drain: Annotated[bool, Field(strict=True)] = False
    opens: Annotated[str | float, PlainValidator(fields.clock), _written] | None = None
    week: Annotated[Mapping[str, tuple[float, float]], PlainValidator(fields.hours_by_weekday), _by_weekday] | None = (
        None
    )
    weekday: Annotated[str, PlainValidator(weekdays.weekday)] | None = None
    lead_in: _Time = 0.0


class Model(Frozen):
    """`doubt` says how a model that was built from a log failed to match it. Every plan repeats it.

    `day_factor_cv` is the spread of one day factor for all the sources, on top of their own.
    """

    format: int = Field(FORMAT, strict=True)
    name: _Text = ""
    time_unit: TimeUnit
    classes: tuple[CustomerClass, ...] = ()
    sources: tuple[Source, ...]
    stations: tuple[Station, ...]
    run: Run
    doubt: _Text = ""
    teams: tuple[Team, ...] = ()
    day_factor_cv: _Time = 0.0

    @field_validator("format")
    @classmethod
    def _known_format(cls, number: int) -> int:
        if number != FORMAT:
            raise ValueError(f"this version of QueueLens reads format {FORMAT}, not {number}. Use a newer version")
        return number

    @property
    def class_names(self) -> tuple[str, ...]:
        """A model with no classes has one, with no name."""
        return tuple(entry.name for entry in self.classes) or ("",)

    @property
    def opens(self) -> float:
        """How long after midnight time 0 is, in the model's unit."""
        opens = self.run.opens
        return convert(parse_clock(opens), "s", self.time_unit) if isinstance(opens, str) else opens or 0.0

    def station(self, name: str) -> Station:
        for station in self.stations:
            if station.name == name:
                return station
        known = choices(name, (station.name for station in self.stations))
        raise QueueLensError(f"The model has no station '{name}'. {known}", "station")

    def leading_source(self, station: str) -> int:
        """The place of the source whose busy days the station's staff follow."""
        return next((place for place, source in enumerate(self.sources) if station in source.to), 0)

    def shares(self, source: Source) -> Mapping[str, float]:
        """The classes that a source sends. One that names none sends the first."""
        return source.class_shares or {self.class_names[0]: 1.0}


def for_class(value: ByClass | None, customer_class: str) -> Distribution | None:
    return value.get(customer_class) if isinstance(value, Mapping) else value


def area_under(schedule: Schedule, start: float, end: float) -> float:
    """The integral from `start` to `end` of a value that steps at each row."""
    ends = [time for time, _ in schedule[1:]] + [math.inf]
    spans = (min(until, end) - max(since, start) for (since, _), until in zip(schedule, ends, strict=True))
    return sum(span * value for span, (_, value) in zip(spans, schedule, strict=True) if span > 0)
