"""A model as the kernel's tables."""

import hashlib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from engine.model import families
from engine.model.distributions import Distribution
from engine.model.flows import classes_reaching
from engine.model.network import Model, Source, Station, for_class
from engine.simulation.kernel import layout as at

_NEVER = Distribution("const", (math.inf,))
_ONE = Distribution("const", (1,))
_MOST_BINS = 2_000_000


@dataclass(frozen=True)
class Tables:
    """A run copies `arrays`. `streams` finds a variate by its node, its purpose and its class."""

    model: Model
    arrays: Mapping[str, np.ndarray]
    streams: Mapping[tuple[str, ...], int]
    bin_bits: int
    bin_count: int

    def targets(self, route: int) -> list[int]:
        first, count = self.arrays["routes"][route]
        return self.arrays["targets"]["station"][first : first + count].tolist()


def key_of(*names: object) -> int:
    """Streams are keyed by name, so that editing one part of a model leaves the others' numbers alone."""
    return int.from_bytes(hashlib.blake2b(repr(names).encode(), digest_size=8).digest(), "little")


def priorities(model: Model, station: Station) -> list[int]:
    """Each class's place in the order of service at a station, from 0."""
    if station.discipline != "priority" or not model.classes:
        return [0] * len(model.class_names)
    levels = sorted({entry.priority for entry in model.classes})
    return [levels.index(entry.priority) for entry in model.classes]


def build_tables(model: Model, watched: str | None = None, openings: Iterable[int] = (0,)) -> Tables:
    """Each day begins at the `watched` station with a number present that is drawn from `openings`."""
    builder = _Builder(model)
    for source in model.sources:
        builder.add_source(source)
    for station in model.stations:
        builder.add_station(station, station.name == watched)
    if watched is not None:
        builder.add_opening(watched, tuple(openings))
    return builder.finish()


def _factor(cv: float) -> Distribution:
    return Distribution("gamma", (1, cv)) if cv else _ONE


class _Builder:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.rows: dict[str, list[dict[str, float]]] = {table: [] for table in at.TABLES}
        self.streams: dict[tuple[str, ...], int] = {}
        self.places = {station.name: place for place, station in enumerate(model.stations)}
        self.reaching = classes_reaching(model)
        reached = sum(map(len, self.reaching.values()))
        self.bin_bits = int(min(max(math.log2(_MOST_BINS / at.OCTAVES / max(reached, 1)), 0), 7))
        self.bin_count = 0

    def finish(self) -> Tables:
        arrays = {}
        for table, rows in self.rows.items():
            kind = at.TABLES[table]
            arrays[table] = np.array([tuple(row.get(n, 0) for n in kind.names or ()) for row in rows], kind)
        return Tables(self.model, arrays, self.streams, self.bin_bits, self.bin_count)

    def add_source(self, source: Source) -> None:
        node, cv = ("source", source.name), source.day_factor_cv
        gap = source.interarrival or Distribution("exp", (1,))
        if source.rates is not None:
            kind, points = at.RATES, source.rates if source.rates[0][0] == 0 else ((0, 0), *source.rates)
        else:
            kind = at.GAPS if source.times is None else at.TIMES
            points = tuple((time, 0) for time in source.times or ())
        self._add(
            "sources",
            index=self._count("sources"),
            kind=kind,
            gap=self._variate((*node, "gap"), gap),
            batch=self._variate((*node, "batch"), source.batch or _ONE),
            classes=self._class_choice((*node, "class"), self.model.shares(source)),
            day_factor=self._variate((*node, "day"), _factor(cv)),
            route=self._route(source.to),
            first=self._points(points),
            end=self._count("points"),
        )

    def add_station(self, station: Station, watched: bool) -> None:
        node, index = ("station", station.name), self._count("stations")
        retry, breakdowns = station.retry, station.breakdowns
        servers = 0 if math.isinf(station.positions) else int(station.positions)
        first_lane, first_desk = self._count("lanes"), self._count("desks")
        lanes = self._add_desks(station, first_lane)
        chance = retry.probability if retry else 0.0
        self._add(
            "stations",
            index=index,
            first_desk=first_desk,
            first_lane=first_lane,
            gate=first_lane + lanes,
            first_server=self._count("servers"),
            servers=servers,
            first_word=self._count("words"),
            first=self._points((time, min(count, at.UNLIMITED)) for time, count in station.schedule),
            end=self._count("points"),
            room=at.UNLIMITED if station.waiting_room is None else station.waiting_room,
            order={"lifo": at.LIFO, "random": at.RANDOM}.get(station.discipline, at.FIFO),
            preempt=station.preempt,
            shift_end=("finish", "resume", "restart").index(station.shift_end),
            pick=self._variate((*node, "pick"), Distribution("uniform", (0, 1))),
            retry=self._choice((*node, "retry"), {1: chance, 0: 1 - chance}),
            retry_delay=self._variate((*node, "delay"), retry.delay if retry else _NEVER),
            up=self._variate((*node, "up"), breakdowns.up if breakdowns else _NEVER),
            repair=self._variate((*node, "repair"), breakdowns.repair if breakdowns else _NEVER),
            watched=watched,
            **self._staff_variation(node, station),
        )
        self.rows["lanes"] += [{}] * (lanes + 1)
        self.rows["servers"] += [{"station": index}] * servers
        self.rows["words"] += [{}] * math.ceil(servers / 64)

    def add_opening(self, name: str, openings: tuple[int, ...]) -> None:
        sources = [source for source in self.model.sources if name in source.to]
        self._variate(("opening",), Distribution("empirical", openings))
        self._class_choice(("opening", "class"), self.model.shares(sources[0]))

    def _staff_variation(self, node: tuple[str, str], station: Station) -> dict[str, float]:
        if (varies := station.staff_variation) is None:
            return {"usual": at.NONE}
        return {
            "usual": self._points(station.schedule),
            "leader": self.model.leading_source(station.name),
            "follows": varies.follows_demand,
            "day_staff": self._variate((*node, "day staff"), _factor(varies.day_cv)),
            "row_staff": self._variate((*node, "row staff"), _factor(varies.row_cv)),
            "rounding": self._variate((*node, "rounding"), Distribution("uniform", (0, 1))),
        }

    def _add_desks(self, station: Station, first_lane: int) -> int:
        """Returns the number of lanes. Under pre-emption, interrupted work heads only its own priority."""
        order = priorities(self.model, station)
        for kind, priority in zip(self.model.class_names, order, strict=True):
            if kind not in self.reaching[station.name]:
                self._add("desks", first_bin=at.NONE)
                continue
            node = ("station", station.name, kind)
            chances = {self._route(route.to): route.probability for route in station.routes_for(kind)}
            leaving = 1 - sum(chances.values())
            lane = first_lane + 1 + priority * (2 if station.preempt else 1)
            self._add(
                "desks",
                service=self._variate((*node, "service"), for_class(station.service, kind)),
                patience=self._variate((*node, "patience"), for_class(station.patience, kind)),
                threshold=self._variate((*node, "threshold"), for_class(station.balk_threshold, kind)),
                route=self._choice((*node, "route"), {**chances, at.NONE: leaving * (leaving > 1e-9)}),
                lane=lane,
                front_lane=lane - 1 if station.preempt else first_lane,
                priority=priority,
                first_bin=self.bin_count,
            )
            self.bin_count += at.OCTAVES << self.bin_bits
        return 2 * (max(order) + 1)

    def _count(self, table: str) -> int:
        return len(self.rows[table])

    def _add(self, table: str, **fields: float) -> int:
        self.rows[table].append(fields)
        return self._count(table) - 1

    def _points(self, points: Iterable[tuple[float, float]]) -> int:
        first = self._count("points")
        self.rows["points"] += [{"at": place, "value": value} for place, value in points]
        return first

    def _route(self, names: tuple[str, ...]) -> int:
        first = self._count("targets")
        self.rows["targets"] += [{"station": self.places[name]} for name in names]
        return self._add("routes", first=first, count=len(names))

    def _stream(self, name: tuple[str, ...], family: int, *abc: float, first: int = 0, count: int = 0) -> int:
        fields = dict(zip("abc", abc, strict=False))
        index = self._add("variates", family=family, first=first, count=count, key=key_of(*name), **fields)
        self.streams[name] = index
        return index

    def _class_choice(self, name: tuple[str, ...], shares: Mapping[str, float]) -> int:
        return self._choice(name, {self.model.class_names.index(kind): p for kind, p in shares.items()})

    def _choice(self, name: tuple[str, ...], chances: Mapping[float, float] | Mapping[int, float]) -> int:
        values = [value for value, chance in chances.items() if chance > 0]
        if len(values) == 1:
            return self._stream(name, at.CONST, values[0])
        below = np.cumsum([chance for chance in chances.values() if chance > 0])
        first = self._points(zip(below / below[-1], values, strict=True))
        return self._stream(name, at.DISCRETE, first=first, count=len(values))

    def _variate(self, name: tuple[str, ...], distribution: Distribution | None) -> int:
        distribution = distribution or _NEVER
        p = distribution.parameters
        match distribution.family:
            case "discrete":
                return self._choice(name, dict(zip(*distribution.atoms(), strict=True)))
            case "empirical":
                first = self._points((0, value) for value in sorted(p))
                return self._stream(name, at.EMPIRICAL, first=first, count=len(p))
            case "erlang":
                return self._stream(name, at.GAMMA, p[1], p[0] / p[1])
            case "gamma":
                p = families.gamma_shape_and_scale(*p)
            case "lognormal":
                p = families.log_mean_and_sd(*p)
            case "weibull":
                p = families.weibull_shape_and_scale(*p)
            case "hyperexp":
                p = families.hyperexp_phases(*p)
        return self._stream(name, getattr(at, distribution.family.upper()), *p)
