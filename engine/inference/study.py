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
from engine.inference.exposure import exposure_of
from engine.inference.line import Line, call_backs_in, day_places, line_of, rescaled
from engine.inference.network import observed_part, with_candidate
from engine.inference.own_model import Simulator
from engine.inference.real_days import RealDay, real_days_of
from engine.logs import Log, Timeline, summarise, timeline_of
from engine.logs.totals import refuse_totals
from engine.model import Distribution, Model, Run, Source, Station
from engine.model.problems import MOST_SERVERS, require_runnable
from engine.model.units import SECONDS
from engine.model.week import without_week

# A log with fewer joins is refused, unless it has enough EIATs for the published ranking.
FEWEST_JOINS = 300
# With fewer days, their openings are too few to draw a simulated day's start from.
_FEWEST_OPENINGS = 5
# The start is then drawn from the states at this many evenly spaced moments.
_OPENING_MOMENTS = 200
# Readings are taken as made at every change if less than this share of them jump by more than one, and the next holds.
_MOST_JUMPS = 0.02
# The times between them must also have a CV above this, which readings by the clock do not.
_LEAST_READING_CV = 0.3
# Nobody tries again for ever: the chance of a redial is at most this.
MOST_REDIAL = 0.95

_SHARED = Caution(
    "This queue shares its servers, and the estimate knows when they were busy elsewhere.",
    "Candidates are simulated with servers of their own, so go by the score and not by the MAPE.",
)
_SET_ASIDE = "The model has teams, chat or appointments, so candidates are tried in one station built from the log."


@dataclass(frozen=True, eq=False)
class Study:
    """A log made ready for inference. Times are in the model's unit.

    Attributes:
        model: The part of the model that can affect the station, over the observed hours.
        station: The observed station's name in it.
        timeline: The station's queue over time.
        resolution: The tick of the log's clock.
        on_clock: Whether the log's times are times of day.
        servers: The station's count if the log shows a constant one, and otherwise None.
        waits: The waits of those who gave up and, as censored, of the rest. None where customers are not tracked.
        balks: The day's place and the time of each whom the log itself marks as balked or rejected, shape (balks, 2).
            They are shown as the truth, and no likelihood uses them.
        warnings: Where the model and the log disagree, or the model had to be guessed.
        reading_gap: For a log of queue lengths alone, the time between readings, or 0 if every change was read.
            Otherwise None.
        simulator: The user's own SimPy model, if it takes the place of `model`.
        tracked_abandons: How many of those who joined in the window gave up, where they are tracked.
        call_backs: How many of each instant's joins the site itself began, shape (instants,), or None.
        line: The line as arrivals found it, where that differs from `timeline` or more is known of them.
        redial: The chance of trying again after being lost, if the user gave it.
        hidden_balks: How many of `balks` are short hang-ups that were hidden to test the estimate.
        origin: The time of day that is the model's 0, if candidates are to be ranked on the log's own days.
        staff_from_the_log: Whether those days have the log's servers, and not the model's.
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
    line: Line | None = None
    redial: float | None = None
    hidden_balks: int = 0
    origin: float | None = None
    staff_from_the_log: bool = False

    @cached_property
    def real_days(self) -> tuple[RealDay, ...]:
        """The days on which candidates are ranked. With none, every day is the model's."""
        if self.origin is None:
            return ()
        exposure = exposure_of(
            self.as_found.timeline, self.servers, self.time_unit, self.on_clock, free=self.as_found.free
        )
        return real_days_of(exposure, self.timeline, self.origin, self.staff_from_the_log)

    @cached_property
    def as_found(self) -> Line:
        """The line from which the likelihood and the second opinion work."""
        return self.line or Line(self.timeline, self.call_backs)

    @property
    def abandoned(self) -> int:
        """Of those who joined in the window if they are tracked, and otherwise those who gave up in it."""
        return int(self.timeline.instants["abandons"].sum() if self.tracked_abandons is None else self.tracked_abandons)

    @property
    def known_balks(self) -> int:
        """The number whom the log marks as balked or rejected."""
        return len(self.balks)

    @property
    def time_unit(self) -> str:
        """The unit of every time in the study."""
        return self.model.time_unit

    @cached_property
    def time(self) -> float:
        """The time observed, over all days."""
        return float(self.timeline.durations.sum())

    @cached_property
    def eiats(self) -> Eiats:
        """The log's effective inter-arrival times, for the published ranking."""
        return eiats_of(self.timeline.instants)

    @cached_property
    def levels(self) -> np.ndarray:
        """The queue lengths with enough EIATs to compare, and a clock fine enough to show them, shape (levels,)."""
        levels = np.array([level for level, count in self.eiats.counts.items() if count >= FEWEST], int)
        return levels[self.eiats.deciles(levels)[:, -1] > 0]

    @cached_property
    def deciles(self) -> np.ndarray:
        """The deciles of the EIATs at each of `levels`, shape (levels, 9)."""
        return self.eiats.deciles(self.levels)

    @cached_property
    def patience(self) -> Distribution | None:
        """The patience that tracked customers show, or None if none is tracked or none gave up."""
        return patience_of(self.waits) if self.waits else None

    @property
    def patience_is_hidden(self) -> bool:
        """Whether some gave up, but the log does not show how long they had waited."""
        return self.waits is None and bool(self.timeline.instants["abandons"].any())

    @cached_property
    def openings(self) -> tuple[int, ...]:
        """Numbers present from which a simulated day's start is drawn: the days' own, or with few days any."""
        states = self.timeline.openings
        if len(states) < _FEWEST_OPENINGS:
            moments = (np.arange(_OPENING_MOMENTS) + 0.5) / _OPENING_MOMENTS * self.time
            states = self.timeline.instants[np.searchsorted(np.cumsum(self.timeline.durations), moments)]
        # The model's servers may not be that day's, and it is the length of the line that must carry over.
        servers = np.round(self.model.station(self.station).schedule[0][1])
        busy = np.minimum(np.where(states["waiting"] > 0, MOST_SERVERS, states["serving"]), servers)
        busy = np.where(busy < MOST_SERVERS, busy, states["serving"])  # Unlimited servers cannot all be busy.
        return tuple((states["waiting"] + busy).astype(int).tolist())

    def model_of(self, candidate: Candidate) -> Model:
        """Return the study's model with the arrivals, balking and patience of `candidate`."""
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
            f"the queue. A ranking needs the times of joins, and an estimate needs {FEWEST_JOINS} rises."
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
    *,
    redial: float | None = None,
) -> Study:
    """Make a log ready for inference.

    Args:
        log: Visits, events or readings of the queue length, with its filters and window applied.
        model: The network in which candidates are tried. With none, one station is built from the log.
        station: The observed station. By default it is the first that a source feeds, or the log's own.
        servers: The number at that station, which overrides the model's and the log's.
        simulator: A SimPy model in which to run the candidates in place of `model`, in the log's unit of time.
        redial: The chance that someone who is lost tries again, for those whom the log cannot follow.

    Raises:
        QueueLensError: If nobody joins the station, or the model cannot be run or has no source that feeds it.
    """
    refuse_totals(log, "balking or redials")
    if simulator and model:
        raise QueueLensError("A simulator takes the place of a model. Give one or the other.", "model")
    if servers is not None and not 1 <= servers <= MOST_SERVERS:
        raise QueueLensError(f"There cannot be {servers:,} servers. Give 1 to {MOST_SERVERS:,}.", "servers")
    require_a_share(redial)
    in_log, in_model = _station_names(log, model, station)
    if is_set_aside := model is not None and _is_beyond_candidates(model):
        model, in_model = None, in_log or "Queue"
    model = model and without_week(model)
    stated = any(given is not None for given in (model, servers, simulator))
    if model is not None and servers is None:
        servers = _constant_servers(model.station(in_model))
    observed = timeline_of(log, in_log, servers=servers)
    if not observed.joins:
        raise QueueLensError("Nobody joins this station in the window. Choose another station or window.")
    on_clock = log.on_clock or model is None
    if model is None:
        model = _stand_in(log, in_model, observed) if simulator else model_from_log(log, in_log, servers, quick=True)
    if servers is not None:
        model = _with_station(model, in_model, servers=servers, staff_variation=None)

    factor = SECONDS[log.time_unit] / SECONDS[model.time_unit]
    timeline, line = rescaled(observed, factor), line_of(log, in_log, observed, factor)
    if model.station(in_model).retry and ("caller" in log.records or redial is not None):
        model = _with_station(model, in_model, retry=None)
    origin = opens = float(np.median(timeline.openings["time"]))
    if on_clock:
        opens -= model.opens
    part = observed_part(model, in_model, opens, timeline.durations.sum() / len(timeline.days))
    require_runnable(with_candidate(part, in_model, Candidate(Distribution("exp", (part.run.length,)))))

    balks = log.selected[log.selected["station"] == in_log].drop(log.at(in_log).index)
    reading_gap = _reading_gap(log.at(in_log)) * factor if log.shape == "readings" else None
    waits = patience_sample(log.at(in_log), log.resolution) if log.shape == "visits" else None
    shown = fixed_servers(timeline) if line.free is None else None
    warnings = _warnings(log, part, in_model, shown, stated, bool(timeline.instants["waiting"].any()))
    if line.free is not None or is_set_aside:
        warnings = (_SHARED if line.free is not None else _SET_ASIDE,)
    has_real_days = log.on_clock and len(timeline.days) > 1 and simulator is None and reading_gap is None
    return Study(
        model=part,
        station=in_model,
        timeline=timeline,
        resolution=log.resolution * factor,
        on_clock=log.on_clock,
        servers=shown,
        waits=waits and Sample(waits.values * factor, waits.censored * factor, waits.resolution * factor),
        balks=np.column_stack([day_places(balks, timeline), balks[log.time_column] * factor]),
        warnings=() if simulator else warnings,
        reading_gap=reading_gap,
        simulator=simulator,
        tracked_abandons=summarise(log, in_log).abandoned if log.shape == "visits" else None,
        call_backs=call_backs_in(log.at(in_log), observed),
        line=line,
        redial=redial,
        hidden_balks=_hidden_balks(log, balks),
        origin=origin if has_real_days else None,
        staff_from_the_log=not stated and shown is None and bool(timeline.instants["waiting"].any()),
    )


def require_a_share(redial: float | None) -> None:
    """Raise `QueueLensError` unless that can be the share who try again."""
    if redial is not None and not 0 <= redial <= MOST_REDIAL:
        message = f"The share who try again cannot be {redial:.0%}. Give 0% to {MOST_REDIAL:.0%}, such as 40%."
        raise QueueLensError(message, "redial")


def _is_beyond_candidates(model: Model) -> bool:
    """A candidate is one stream of arrivals at a station with servers of its own, who each hold one customer."""
    return any(own.teams or own.at_once > 1 for own in model.stations) or any(own.booking for own in model.sources)


def _constant_servers(station: Station) -> int | None:
    if isinstance(station.servers, int) and not station.staff_variation:
        return station.servers
    return None


def _with_station(model: Model, name: str, **changes: object) -> Model:
    return model.replace(stations=tuple(own.replace(**changes) if own.name == name else own for own in model.stations))


def _hidden_balks(log: Log, balks: pd.DataFrame) -> int:
    if log.whole is None or log.recipe.hide_abandons_within is None:
        return 0
    return int((log.whole.records.loc[balks.index, "outcome"] == "abandoned").sum())


def _stand_in(log: Log, name: str, timeline: Timeline) -> Model:
    """Return a model that carries a candidate's inputs to the user's simulator. Its station is never run."""
    servers = whole_servers(timeline)
    service = Distribution("const", (servers * timeline.durations.sum() / timeline.joins,))
    source = Source(name="Arrivals", to=(name,))
    station = Station(name=name, servers=servers, service=service)
    return Model(time_unit=log.time_unit, sources=(source,), stations=(station,), run=Run(length=1))


def _reading_gap(readings: pd.DataFrame) -> float:
    """Return the usual time between readings in the log's unit, or 0 if the queue was read at every change."""
    steps = readings.groupby("day", observed=True)[["time", "queue_length"]].diff().dropna()
    if steps.empty:
        return 0.0
    gaps = steps["time"]
    seldom_jumps = (steps["queue_length"].abs() > 1).mean() < _MOST_JUMPS
    irregular = gaps.std() > _LEAST_READING_CV * gaps.mean()
    return 0.0 if seldom_jumps and irregular else float(gaps.median())


def _station_names(log: Log, model: Model | None, station: str | None) -> tuple[str, str]:
    """The station's name in the log and in the model. A log of one station may call it something else."""
    if model is None:
        return log.station(station), log.station(station) or "Queue"
    doors = [name for source in model.sources for name in source.to]
    if station is None:
        station = next((name for name in (*log.stations, *doors) if name in doors), None)
    if station is None:
        raise QueueLensError("No source of the model leads to a station. Connect one.", "model")
    model.station(station)  # Raises if the model has no such station.
    known = {entry.name for entry in model.stations}
    named_otherwise = len(log.stations) == 1 and log.stations[0] not in known
    return log.station(None if named_otherwise else station), station


def _warnings(log: Log, model: Model, name: str, shown: int | None, stated: bool, queued: bool) -> tuple[str, ...]:
    """`shown` is the log's constant count of servers, `stated` whether the user gave any, `queued` if anyone waited."""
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
