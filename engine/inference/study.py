"""What inference starts from: one station's observed queue, and the model in which candidates are tried."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from engine.cautions import Caution
from engine.errors import QueueLensError, counted
from engine.fitting.patience import patience_of, patience_sample
from engine.fitting.samples import Sample
from engine.fitting.servers import fixed_servers, whole_servers
from engine.fitting.station import model_from_log
from engine.inference.candidates import Candidate
from engine.inference.eiat import FEWEST, Eiats, eiats_of
from engine.inference.network import observed_part, with_candidate
from engine.inference.own_model import Simulator
from engine.logs import Log, Timeline, summarise, timeline_of
from engine.model import Distribution, Model, Run, Source, Station
from engine.model.problems import MOST_SERVERS, require_runnable
from engine.model.units import SECONDS

_FEWEST_OPENINGS = 5


@dataclass(frozen=True, eq=False)
class Study:
    """Times are in the model's unit. `waits` is None where customers are not tracked.

    `servers` is the station's count if it is known and constant. `balks` has the day and time of those whom the log
    itself marks as balked or rejected, which inference never uses. `reading_gap` is None unless the log has only
    queue lengths, and is then the time between readings, or 0 if every change was read. `call_backs` counts, for each
    instant, the joins that the site itself began.
    """

    model: Model
    station: str
    timeline: Timeline
    resolution: float
    on_clock: bool
    servers: int | None
    waits: Sample | None
    balks: np.ndarray
    warnings: tuple[str, ...]
    reading_gap: float | None = None
    simulator: Simulator | None = None
    tracked_abandons: int | None = None
    call_backs: np.ndarray | None = None

    @property
    def abandoned(self) -> int:
        """Of those who joined in the window if they are tracked, and otherwise those who gave up in it."""
        return int(self.timeline.instants["abandons"].sum() if self.tracked_abandons is None else self.tracked_abandons)

    @property
    def known_balks(self) -> int:
        return len(self.balks)

    @property
    def time_unit(self) -> str:
        return self.model.time_unit

    @cached_property
    def time(self) -> float:
        return float(self.timeline.durations.sum())

    @cached_property
    def eiats(self) -> Eiats:
        return eiats_of(self.timeline.instants)

    @cached_property
    def levels(self) -> np.ndarray:
        """Those with enough EIATs to compare, and a clock fine enough to show them."""
        levels = np.array([level for level, count in self.eiats.counts.items() if count >= FEWEST], int)
        return levels[self.eiats.deciles(levels)[:, -1] > 0]

    @cached_property
    def deciles(self) -> np.ndarray:
        return self.eiats.deciles(self.levels)

    @cached_property
    def patience(self) -> Distribution | None:
        """As tracked customers show it."""
        return patience_of(self.waits) if self.waits else None

    @property
    def patience_is_hidden(self) -> bool:
        return self.waits is None and bool(self.timeline.instants["abandons"].any())

    @cached_property
    def openings(self) -> tuple[int, ...]:
        """Numbers present from which a simulated day's start is drawn: the days' own, or with few days any."""
        states = self.timeline.openings
        if len(states) < _FEWEST_OPENINGS:
            moments = (np.arange(200) + 0.5) / 200 * self.time
            states = self.timeline.instants[np.searchsorted(np.cumsum(self.timeline.durations), moments)]
        # The model's servers may not be that day's, and it is the length of the line that must carry over.
        servers = np.round(self.model.station(self.station).schedule[0][1])
        busy = np.minimum(np.where(states["waiting"] > 0, MOST_SERVERS, states["serving"]), servers)
        return tuple((states["waiting"] + np.where(busy < MOST_SERVERS, busy, states["serving"])).astype(int).tolist())

    def model_of(self, candidate: Candidate) -> Model:
        return with_candidate(self.model, self.station, candidate)

    def require_eiats(self) -> None:
        """Raise `QueueLensError` unless the log has enough EIATs for the published ranking."""
        if shortage := eiat_shortage(self):
            raise QueueLensError(str(shortage))


def eiat_shortage(study: Study) -> Caution | None:
    """Return why `study` has too few EIATs for the published ranking, or None if it has enough."""
    if study.reading_gap is not None:
        return Caution(
            f"A log of queue lengths has no EIATs, and this one shows {counted(study.timeline.joins, 'rise')} of "
            "the queue. A ranking needs the times of joins, and an estimate needs 300 rises."
        )
    if len(study.levels):
        return None
    most = max(study.eiats.counts.values(), default=0)
    if most >= FEWEST:
        return Caution(
            "The log's clock is too coarse: nearly all its EIATs are 0.", "Use a log with finer time stamps."
        )
    return Caution(
        "The log has too few EIATs (gaps between joins during which nobody left): its "
        f"{counted(study.timeline.joins, 'join')} give {len(study.eiats):,}, "
        f"and at most {most} at any one queue length, where {FEWEST} are needed.",
        "Use more days or a wider window.",
    )


def prepare(
    log: Log,
    model: Model | None = None,
    station: str | None = None,
    servers: int | None = None,
    simulator: Simulator | None = None,
) -> Study:
    """With no model, one station is built from the log. `servers` overrides the count in either.

    With a `simulator`, candidates are run in that SimPy model, in the log's unit of time.
    """
    if simulator and model:
        raise QueueLensError("A simulator takes the place of a model. Give one or the other.", "model")
    if servers is not None and not 1 <= servers <= MOST_SERVERS:
        raise QueueLensError(f"There cannot be {servers:,} servers. Give 1 to {MOST_SERVERS:,}.", "servers")
    in_log, in_model = _station_names(log, model, station)
    stated = any(given is not None for given in (model, servers, simulator))
    if model is not None and servers is None and isinstance(count := model.station(in_model).servers, int):
        servers = None if model.station(in_model).staff_variation else count
    observed = timeline_of(log, in_log, servers=servers)
    if not observed.joins:
        raise QueueLensError("Nobody joins this station in the window. Choose another station or window.")
    on_clock = log.on_clock or model is None
    model = model or (
        _stand_in(log, in_model, observed) if simulator else model_from_log(log, in_log, servers, quick=True)
    )
    if servers is not None:
        stations = (
            s.replace(servers=servers, staff_variation=None) if s.name == in_model else s for s in model.stations
        )
        model = model.replace(stations=tuple(stations))
    factor = SECONDS[log.time_unit] / SECONDS[model.time_unit]
    instants = observed.instants.copy()
    instants["time"] *= factor
    timeline = Timeline(instants, observed.days)
    opens = float(np.median(timeline.openings["time"])) - model.opens * on_clock
    part = observed_part(model, in_model, opens, timeline.durations.sum() / len(timeline.days))
    require_runnable(with_candidate(part, in_model, Candidate(Distribution("exp", (part.run.length,)))))
    balks = log.selected[log.selected["station"] == in_log].drop(log.at(in_log).index)
    days = pd.Index(timeline.days, dtype=str).get_indexer(balks["day"].astype(str))
    reading_gap = _reading_gap(log.at(in_log)) * factor if log.shape == "readings" else None
    waits = patience_sample(log.at(in_log), log.resolution) if log.shape == "visits" else None
    shown = fixed_servers(timeline)
    return Study(
        model=part,
        station=in_model,
        timeline=timeline,
        resolution=log.resolution * factor,
        on_clock=log.on_clock,
        servers=shown,
        waits=waits and Sample(waits.values * factor, waits.censored * factor, waits.resolution * factor),
        balks=np.column_stack([days, balks[log.time_column] * factor]),
        warnings=() if simulator else _warnings(log, part, in_model, shown, stated, bool(instants["waiting"].any())),
        reading_gap=reading_gap,
        simulator=simulator,
        tracked_abandons=summarise(log, in_log).abandoned if log.shape == "visits" else None,
        call_backs=_call_backs(log.at(in_log), observed),
    )


def _call_backs(visits: pd.DataFrame, timeline: Timeline) -> np.ndarray | None:
    if "call_back" not in visits or not (marked := visits["call_back"] == "yes").any() or marked.all():
        return None
    instants, visits = timeline.instants, visits[marked]
    rows = np.flatnonzero(instants["joins"])
    days = pd.Index(timeline.days, dtype=str).get_indexer(visits["day"].astype(str))
    joined = pd.MultiIndex.from_arrays([instants["day"][rows], instants["time"][rows]])
    places = joined.get_indexer(pd.MultiIndex.from_arrays([days, np.round(visits["arrival"].to_numpy(), 9)]))
    return np.bincount(rows[places[places >= 0]], minlength=len(instants))


def _stand_in(log: Log, name: str, timeline: Timeline) -> Model:
    """It carries a candidate's inputs to the user's simulator, and its station is never run."""
    servers = whole_servers(timeline)
    service = Distribution("const", (servers * timeline.durations.sum() / timeline.joins,))
    source, station = Source(name="Arrivals", to=(name,)), Station(name=name, servers=servers, service=service)
    return Model(time_unit=log.time_unit, sources=(source,), stations=(station,), run=Run(length=1))


def _reading_gap(readings: pd.DataFrame) -> float:
    steps = readings.groupby("day", observed=True)[["time", "queue_length"]].diff().dropna()
    gaps, changes = steps["time"], steps["queue_length"].abs()
    every_change = steps.empty or ((changes > 1).mean() < 0.02 and gaps.std() > 0.3 * gaps.mean())
    return 0.0 if every_change else float(gaps.median())


def _station_names(log: Log, model: Model | None, station: str | None) -> tuple[str, str]:
    """The station's name in the log and in the model. A log of one station may call it something else."""
    if model is None:
        return log.station(station), log.station(station) or "Queue"
    doors = [name for source in model.sources for name in source.to]
    if station is None:
        station = next((name for name in (*log.stations, *doors) if name in doors), None)
    if station is None:
        raise QueueLensError("No source of the model leads to a station. Connect one.", "model")
    model.station(station)
    known = {entry.name for entry in model.stations}
    return log.station(None if len(log.stations) == 1 and log.stations[0] not in known else station), station


def _warnings(log: Log, model: Model, name: str, shown: int | None, stated: bool, queued: bool) -> tuple[str, ...]:
    station = model.station(name)
    warnings: list[str] = []
    if shown and isinstance(station.servers, int) and shown != station.servers:
        finding = (
            f"The model has {counted(station.servers, 'server')} at '{name}', but the log shows {shown} at work "
            "whenever someone waits."
        )
        warnings.append(Caution(finding, "Check the number."))
    if not stated and shown is None and queued:
        warnings.append(
            "The number of servers at work varies in the log. The model follows the number in service while someone "
            "waits."
        )
    if not stated and log.shape == "events" and station.most_servers > 1:
        warnings.append(Caution("Nobody is tracked, so service is taken as exponential.", "Give a model if it is not."))
    return tuple(warnings)
