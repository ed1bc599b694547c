"""A model as the kernel's tables."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from engine.model.distributions import Distribution
from engine.model.flows import classes_reaching
from engine.model.loads import mean_handle_time
from engine.model.network import Model, Route, Rushes, Schedule, Source, Station, Team, for_class
from engine.model.teams import shared_groups, stations_of, teams_at_work
from engine.model.week import Day, days_of
from engine.simulation.balancing import balanced_factors
from engine.simulation.kernel import layout as at
from engine.simulation.kernel.variate_tables import VariateTables

_ONE = Distribution("const", (1,))
_ZERO = Distribution("const", (0,))
_UNIFORM = Distribution("uniform", (0, 1))
# The histograms of waits have at most about this many bins in all, which is 32 MB for each batch of days.
_MOST_BINS = 2_000_000
# With 2**7 bins to an octave, a bin is under 1% wide.
_MOST_BIN_BITS = 7
# A smaller chance of leaving is rounding error in routing probabilities that add up to 1.
_LEAST_LEAVING = 1e-9
_DISCIPLINES = {"lifo": at.LIFO, "random": at.RANDOM}  # The others are FIFO within each lane.
_SHIFT_ENDS = {"finish": at.FINISH, "resume": at.RESUME, "restart": at.RESTART}


@dataclass(frozen=True, eq=False)
class Tables:
    """A model in the kernel's form.

    Attributes:
        model: The model itself.
        days: Its kinds of day, which replications go through in turn.
        arrays: Each table of `layout.TABLES`, by name. A run copies them.
        streams: Each variate's index, by a name such as ("station", "Desk", its class, "service").
        bin_bits: An octave of waits has 2**bin_bits bins.
        bin_count: The bins of all the desks together.
    """

    model: Model
    days: tuple[Day, ...]
    arrays: Mapping[str, np.ndarray]
    streams: Mapping[tuple[str, ...], int]
    bin_bits: int
    bin_count: int

    @property
    def lowest_bin(self) -> int:
        """The leading bits of the least wait that is binned. A float's exponent is its octave."""
        return (at.EXPONENT_BIAS + at.LOWEST_OCTAVE) << self.bin_bits

    def day(self, number: int) -> Day:
        """Return the kind of day that replication `number` is."""
        return self.days[number % len(self.days)]

    def without_lead_in(self, visits: np.ndarray) -> np.ndarray:
        """Return the rows of VISIT that began after their day opened."""
        if not (self.model.run.lead_in and len(visits)):
            return visits
        first, last = visits["day"][[0, -1]].tolist()
        openings = np.array([self.day(number).opens for number in range(first, last + 1)])
        return visits.compress(visits["arrival"] >= openings[visits["day"] - first])

    def targets(self, route: int) -> list[int]:
        """Return the indices of the stations to which `route`, a row of ROUTE, may lead."""
        first, count = self.arrays["routes"][route]
        return self.arrays["targets"]["station"][first : first + count].tolist()


def priorities(model: Model, station: Station) -> list[int]:
    """Return, for each class of `model`, its place in the order of service at `station`, from 0."""
    return ranks(model) if station.discipline == "priority" else [0] * len(model.class_names)


def ranks(model: Model) -> list[int]:
    """Return, for each class of `model`, the place of its priority among them all, from 0."""
    levels = sorted({entry.priority for entry in model.classes})
    return [levels.index(entry.priority) for entry in model.classes] or [0]


def stream_node(model: Model, team: str) -> tuple[str, str]:
    """Return how the names of a team's streams begin. A station's only team has the numbers of its own servers."""
    first = stations_of(model, team)[0]
    return ("station", first.name) if len(first.team_names) == 1 else ("team", team)


def build_tables(
    model: Model,
    watched: str | None = None,
    openings: Iterable[int] = (0,),
    balanced_days: int = 0,
    days: tuple[Day, ...] = (),
) -> Tables:
    """Translate a runnable model for the kernel.

    Args:
        model: The model.
        watched: The name of a station whose instants are to be recorded. A source must lead to it.
        openings: Numbers present at that station at the start of a day. Each day draws one of them.
        balanced_days: If given, the day factors are spread evenly over this many days, and not drawn.
        days: If given, these take the place of the model's own kinds of day.
    """
    builder = _Builder(model, balanced_days, days or days_of(model))
    for source in model.sources:
        builder.add_source(source)
    for team in builder.teams:
        builder.add_team(team)
    for station in model.stations:
        builder.add_station(station, station.name == watched)
    if watched is not None:
        builder.add_opening(watched, tuple(openings))
    return builder.finish()


def _needs_numbers(model: Model, team: Team) -> bool:
    """Whether the kernel must find those whom `team` serves: to interrupt them, or to search for a deadlock."""
    served = stations_of(model, team.name)
    next_stations = (model.station(name) for station in served for route in station.routing for name in route.to)
    can_be_blocked = any(station.waiting_room is not None for station in next_stations)
    return bool(team.breakdowns) or can_be_blocked or any(own.preempt or own.shift_end != "finish" for own in served)


def _factor(cv: float) -> Distribution:
    """Return a random multiplier with mean 1 and that coefficient of variation."""
    return Distribution("gamma", (1, cv)) if cv else _ONE


class _Builder:
    """Collects the rows of each table. A method that adds a row or a variate returns its index."""

    def __init__(self, model: Model, balanced_days: int, days: tuple[Day, ...]) -> None:
        self.model = model
        self.days = days
        self.balanced_days = balanced_days
        self.rows: dict[str, list[dict[str, float]]] = {table: [] for table in at.TABLES}
        self.variates = VariateTables()
        self.places = {station.name: place for place, station in enumerate(model.stations)}
        self.reaching = classes_reaching(model)
        desks_in_use = sum(map(len, self.reaching.values()))
        bins_per_octave = _MOST_BINS / at.OCTAVES / max(desks_in_use, 1)
        self.bin_bits = int(min(max(math.log2(bins_per_octave), 0), _MOST_BIN_BITS))
        self.bin_count = 0
        for day in self.days:
            last = math.nextafter(day.closes, -math.inf)
            self._add("days", begins=day.begins, counted_from=day.counted_from, closes=day.closes, last_moment=last)
        self.teams = teams_at_work(model)
        self.team_places = {team.name: place for place, team in enumerate(self.teams)}
        self.peers: dict[int, dict[str, int]] = {}
        for group in shared_groups(model):
            self._add_peers(group)
        self.booked = {name for source in model.sources if source.booking for name in source.to}
        self._day_factor(("day",), model.day_factor_cv, 0)

    def finish(self) -> Tables:
        arrays = {}
        for table, rows in (self.rows | {"variates": self.variates.rows}).items():
            fields = at.TABLES[table].names or ()
            arrays[table] = np.array([tuple(row.get(field, 0) for field in fields) for row in rows], at.TABLES[table])
        arrays["points"] = self.variates.points
        return Tables(self.model, self.days, arrays, self.variates.streams, self.bin_bits, self.bin_count)

    def add_source(self, source: Source) -> None:
        node = ("source", source.name)
        gap = source.interarrival or Distribution("exp", (1,))
        if source.rates is not None:
            kind = at.RATES
            by_day = [day.rates[source.name] for day in self.days]
        elif source.rushes:  # Its gaps run on a clock that each rush speeds up.
            kind = at.RATES
            by_day = [((day.begins, 1.0),) for day in self.days]
        else:
            kind = at.GAPS if source.times is None else at.TIMES
            by_day = [
                tuple((time, 0) for time in source.times_on(day.weekday) if time >= day.opens) for day in self.days
            ]
        usual_mix = self._class_choice((*node, "class"), self.model.shares(source))
        mixes = [
            (time, self._class_choice((*node, "class", str(row)), shares))
            for row, (time, shares) in enumerate(source.class_by_time or ())
        ]
        self._add(
            "sources",
            index=self._count("sources"),
            kind=kind,
            gap=self.variates.add_distribution((*node, "gap"), gap),
            batch=self.variates.add_distribution((*node, "batch"), source.batch or _ONE),
            first_mix=self.variates.add_steps(usual_mix, mixes),
            day_factor=self._day_factor(
                (*node, "day"), source.day_factor_cv, self._count("sources") + bool(self.model.day_factor_cv)
            ),
            route=self._route(source.to),
            only_kind=at.VARIES if len(self.model.class_names) > 1 else 0,
            only_target=self._only_station(source.to),
            first_span=self._spans(by_day),
            appointment=math.nan,
            **self._rushes(node, source.rushes),
            **self._booking(node, source),
        )

    def add_team(self, team: Team) -> None:
        model, node, index = self.model, stream_node(self.model, team.name), self._count("teams")
        served = stations_of(model, team.name)
        first = self.places[served[0].name]
        tally = first * len(model.class_names)
        if served[0].teams:
            tally = len(model.stations) * len(model.class_names) + [own.name for own in model.teams].index(team.name)
        seats = 0 if math.isinf(team.positions) else int(team.positions) * team.at_once
        self._add(
            "teams",
            index=index,
            station=first,
            tally=tally,
            first_server=self._count("servers"),
            servers=seats,
            at_once=team.at_once if seats else 1,
            numbered=seats > 0 and _needs_numbers(model, team),
            interrupts=any(station.shift_end != "finish" for station in served),
            first_word=self._count("words"),
            first_span=self._spans([day.servers[team.name] for day in self.days]),
            up=self.variates.add_distribution((*node, "up"), team.breakdowns.up if team.breakdowns else None),
            repair=self.variates.add_distribution(
                (*node, "repair"), team.breakdowns.repair if team.breakdowns else None
            ),
            **self._staff_variation(node, team, served[0]),
        )
        self.rows["servers"] += [{"team": index}] * seats
        self.rows["words"] += [{}] * math.ceil(seats / at.WORD_BITS)

    def add_station(self, station: Station, watched: bool) -> None:
        node = ("station", station.name)
        index = self._count("stations")
        retry = station.retry
        first_skill = self._count("skills")
        for name in station.team_names:
            self._add("skills", team=self.team_places[name], slowness=(station.service_by_team or {}).get(name, 1.0))
        first_lane = self._count("lanes")
        first_desk = self._count("desks")
        lanes = self._add_desks(station, first_lane)
        chance = retry.probability if retry else 0.0
        self._add(
            "stations",
            index=index,
            first_desk=first_desk,
            first_lane=first_lane,
            blocked_lane=first_lane + lanes,
            team=self.team_places[station.team_names[0]],
            shared=bool(station.teams),
            first_skill=first_skill,
            end_skill=self._count("skills"),
            overflow_after=station.overflow_after if len(station.teams) > 1 else 0.0,
            room=at.UNLIMITED if station.waiting_room is None else station.waiting_room,
            discipline=_DISCIPLINES.get(station.discipline, at.FIFO),
            preempt=station.preempt,
            shift_end=_SHIFT_ENDS[station.shift_end],
            pick=self.variates.add_distribution((*node, "pick"), _UNIFORM),
            retry=self.variates.add_choice((*node, "retry"), {1: chance, 0: 1 - chance}),
            retry_delay=self.variates.add_distribution((*node, "delay"), retry.delay if retry else None),
            watched=watched,
            plain=not (station.ring or station.wrap_up or station.service_by_time or station.balk_wait),
            handle_time=mean_handle_time(self.model, station) if station.balk_wait else 0.0,
            ring=self.variates.add_distribution((*node, "ring"), station.ring or _ZERO),
            first_pace=self.variates.add_steps(1.0, station.service_by_time or ()),
            first_haste=self.variates.add_steps(1.0, station.wrap_up_by_queue or ()),
            head_starts=bool(station.head_start)
            or (station.name in self.booked and station.discipline not in _DISCIPLINES),
            **self.peers[index],
        )
        self.rows["lanes"] += [{}] * (lanes + 1)

    def add_opening(self, name: str, openings: tuple[int, ...]) -> None:
        sources = [source for source in self.model.sources if name in source.to]
        self.variates.add_distribution(("opening",), Distribution("empirical", openings))
        self._class_choice(("opening", "class"), self.model.shares(sources[0]))

    def _add_peers(self, group: tuple[int, ...]) -> None:
        """A server who comes free can start only at their team's stations. Pre-emption can pass that on to any peer."""
        stations = {place: self.model.stations[place] for place in group}
        preempts = any(station.preempt for station in stations.values())
        served_by = defaultdict[str, set[int]](set)
        for place, station in stations.items():
            for team in station.team_names:
                served_by[team].add(place)
        first_rows = {group: self._targets(group)}
        for place, station in stations.items():
            sharing = set[int]().union(*(served_by[team] for team in station.team_names))
            neighbours = group if preempts else tuple(sorted(sharing))
            if neighbours not in first_rows:
                first_rows[neighbours] = self._targets(neighbours)
            self.peers[place] = {
                "first_peer": first_rows[group],
                "end_peer": first_rows[group] + len(group),
                "first_neighbour": first_rows[neighbours],
                "end_neighbour": first_rows[neighbours] + len(neighbours),
                "peers_preempt": preempts,
            }

    def _rushes(self, node: tuple[str, str], rushes: Rushes | None) -> dict[str, float]:
        gap = Distribution("exp", (rushes.every,)) if rushes else None
        gaps = {name: self.variates.add_distribution((*node, "rush"), gap) for name in ("start_gap", "end_gap")}
        if rushes is None:
            return {**gaps, "calm": 1.0}
        return {**gaps, "calm": 1 - rushes.share, "height": rushes.height, "rush_length": rushes.length}

    def _booking(self, node: tuple[str, str], source: Source) -> dict[str, float]:
        if (booking := source.booking) is None:
            return {"drawn_times": at.NONE}
        return {
            "drawn_times": self.variates.add_points((0, 0) for _ in source.times or ()),
            "comes": self.variates.add_choice((*node, "comes"), {1: 1 - booking.no_show, 0: booking.no_show}),
            "is_late": self.variates.add_choice((*node, "is late"), {1: booking.late_share, 0: 1 - booking.late_share}),
            "early": self.variates.add_distribution((*node, "early"), booking.early or _ZERO),
            "late": self.variates.add_distribution((*node, "late"), booking.late or _ZERO),
        }

    def _staff_variation(self, node: tuple[str, str], team: Team, station: Station) -> dict[str, float]:
        if (varies := team.staff_variation) is None:
            return {"drawn_schedule": at.NONE}
        most_rows = max(len(day.servers[team.name]) for day in self.days)
        return {
            "drawn_schedule": self.variates.add_points([(0, 0)] * most_rows),
            "leader": self.model.leading_source(station.name),
            "follows": varies.follows_demand,
            "day_staff": self.variates.add_distribution((*node, "day staff"), _factor(varies.day_cv)),
            "row_staff": self.variates.add_distribution((*node, "row staff"), _factor(varies.row_cv)),
            "rounding": self.variates.add_distribution((*node, "rounding"), _UNIFORM),
        }

    def _add_desks(self, station: Station, first_lane: int) -> int:
        """Add a desk for each class, and return how many lanes the station's waiting line needs.

        Interrupted customers wait in the first lane, ahead of everyone. Under pre-emption, each priority has such a
        lane of its own, so that they head only that priority.
        """
        order = priorities(self.model, station)
        for kind, priority, rank in zip(self.model.class_names, order, ranks(self.model), strict=True):
            if kind not in self.reaching[station.name]:
                self._add("desks", first_bin=at.NONE)
                continue
            node = ("station", station.name, kind)
            chances = {self._route(route.to): route.probability for route in station.routes_for(kind)}
            leaving = 1 - sum(chances.values())
            if leaving > _LEAST_LEAVING:
                chances[at.NONE] = leaving
            lanes_per_priority = 2 if station.preempt else 1
            lane = first_lane + 1 + priority * lanes_per_priority
            self._add(
                "desks",
                service=self.variates.add_distribution((*node, "service"), for_class(station.service, kind)),
                patience=self.variates.add_distribution((*node, "patience"), for_class(station.patience, kind)),
                threshold=self.variates.add_distribution((*node, "threshold"), for_class(station.balk_threshold, kind)),
                route=self.variates.add_choice((*node, "route"), chances),
                only_target=self._only_target(station.routes_for(kind), leaving > _LEAST_LEAVING),
                lane=lane,
                front_lane=lane - 1 if station.preempt else first_lane,
                priority=priority,
                rank=rank,
                first_bin=self.bin_count,
                wrap_up=self.variates.add_distribution((*node, "wrap-up"), for_class(station.wrap_up, kind) or _ZERO),
                balk_wait=self.variates.add_distribution((*node, "balk wait"), for_class(station.balk_wait, kind)),
                head_start=(station.head_start or {}).get(kind, 0.0),
            )
            self.bin_count += at.OCTAVES << self.bin_bits
        return 2 * (max(order) + 1)

    def _only_station(self, names: tuple[str, ...]) -> int:
        return self.places[names[0]] if len(names) == 1 else at.VARIES

    def _only_target(self, routes: tuple[Route, ...], may_leave: bool) -> int:
        if not routes:
            return at.NONE
        return at.VARIES if may_leave or len(routes) > 1 else self._only_station(routes[0].to)

    def _count(self, table: str) -> int:
        return len(self.rows[table])

    def _add(self, table: str, **fields: float) -> int:
        self.rows[table].append(fields)
        return self._count(table) - 1

    def _spans(self, by_day: Iterable[Schedule]) -> int:
        first = self._count("spans")
        for rows in by_day:
            points = ((time, min(value, at.UNLIMITED)) for time, value in rows)
            self._add("spans", first=self.variates.add_points(points), end=self.variates.point_count)
        return first

    def _day_factor(self, name: tuple[str, ...], cv: float, place: int) -> int:
        if not (cv and self.balanced_days):
            return self.variates.add_distribution(name, _factor(cv))
        factors = balanced_factors(cv, self.balanced_days, len(self.days), place)
        first = self.variates.add_points(zip(repeat(0), factors))
        return self.variates.add(name, at.BY_DAY, first=first, count=len(factors))

    def _targets(self, places: Iterable[int]) -> int:
        first = self._count("targets")
        self.rows["targets"] += [{"station": place} for place in places]
        return first

    def _route(self, names: tuple[str, ...]) -> int:
        return self._add("routes", first=self._targets(self.places[name] for name in names), count=len(names))

    def _class_choice(self, name: tuple[str, ...], shares: Mapping[str, float]) -> int:
        chances = {self.model.class_names.index(kind): share for kind, share in shares.items()}
        return self.variates.add_choice(name, chances)
