"""A model that matches a log: its inputs fitted, its balking inferred, and the match proved on days held out."""

from dataclasses import dataclass

import numpy as np

from engine.cautions import Caution
from engine.errors import QueueLensError, counted
from engine.fitting import Comparison, compare, model_from_log
from engine.fitting.proof import NEAR_IN_ABANDONMENT, NEAR_IN_WAIT, days_to_simulate
from engine.fitting.station import closed_when_the_log_is
from engine.inference.adoption import with_estimate
from engine.inference.demand import estimate_demand
from engine.inference.study import prepare
from engine.logs import Log, Summary, select, summarise, timeline_of
from engine.model import Model
from engine.progress import Progress
from engine.simulation import simulate

_FEWEST_DAYS_TO_HOLD_OUT = 6
_MOST_ADJUSTMENT = 0.15


@dataclass(frozen=True, eq=False)
class Proof:
    """`held_out` is of a second model, fitted without every third day, against those days alone."""

    fitted: Comparison
    held_out: Comparison | None
    notes: tuple[str, ...]


def match(
    log: Log,
    station: str | None = None,
    servers: int | None = None,
    *,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
) -> tuple[Model, Proof]:
    progress = progress or Progress()
    model, notes = _fitted(log, station, servers, seed, threads, progress)
    fitted, held_out = compare(model, log, station, seed=seed, threads=threads, progress=progress), None
    if len(log.days) >= _FEWEST_DAYS_TO_HOLD_OUT:
        apart = log.days[1::3]
        rest = _fitted(_without(log, apart), station, servers, seed, threads, progress)[0]
        others = _without(log, tuple(day for day in log.days if day not in apart))
        held_out = compare(rest, others, station, seed=seed, threads=threads, progress=progress)
    else:
        notes.append(f"No days were held out, as that needs {_FEWEST_DAYS_TO_HOLD_OUT}.")
    timeline = timeline_of(log, log.station(station))
    if log.recipe.window and (present := np.mean(timeline.openings["waiting"] + timeline.openings["serving"])) >= 1:
        notes.append(
            f"The model opens empty, where the log has {present:.0f} present, so its first minutes are quieter."
        )
    if timeline.durations.sum() / len(timeline.days) < 0.8 * model.run.length:
        notes.append("The log's days cover different hours. The model's day has them all, and so has more customers.")
    if not fitted.matches:
        notes.insert(0, _what_to_try(model))
    return model, Proof(fitted, held_out, tuple(notes))


def _what_to_try(model: Model) -> Caution:
    """Return the note for a model that does not match its log."""
    advice = "See which checks fail, and try a steady stretch or more days."
    count = model.stations[0].servers
    if isinstance(count, int):
        return Caution(f"The model has {counted(count, 'server')}.", f"If that is wrong, set the servers. {advice}")
    return Caution("", advice)


def _without(log: Log, days: tuple[str, ...]) -> Log:
    return select(log, log.recipe.replace(skip_days=(*log.recipe.skip_days, *days)))


def _fitted(
    log: Log, station: str | None, servers: int | None, seed: int, threads: int | None, progress: Progress
) -> tuple[Model, list[str]]:
    progress.report("Fitting the inputs")
    model, notes = model_from_log(log, station, servers, progress=progress), []
    try:
        estimate = estimate_demand(prepare(log, None, station, servers), seed=seed, threads=threads, progress=progress)
    except QueueLensError:
        notes.append("The log is too small to show balking, so its joins are taken as all the arrivals.")
    else:
        if estimate.balked.low > 0 or log.shape == "events":
            tracked = model.stations[0].patience if log.shape == "visits" else estimate.candidate.patience
            model = closed_when_the_log_is(with_estimate(model, estimate), timeline_of(log, log.station(station)))
            model = model.replace(stations=(model.stations[0].replace(patience=tracked),))
        if estimate.balked.low > 0:
            share = estimate.balked.value / estimate.arrivals.value
            notes.append(f"About {share:.0%} of those who come balk. The model has them, though the log does not.")
    if model.stations[0].staff_variation:
        model, factor = _adjusted(model, summarise(log, log.station(station)), seed, threads, progress)
        notes.append(
            "The servers are those at work while someone waits, and they vary from day to day. They were scaled by "
            f"{factor - 1:+.1%} (the limit is {_MOST_ADJUSTMENT:.0%}) to match the wait and the abandonment, so only "
            "days held out can test those two."
        )
    return model, notes


def _adjusted(model: Model, seen: Summary, seed: int, threads: int | None, progress: Progress) -> tuple[Model, float]:
    """Waits are steep in the number of servers, and the log shows that number only roughly."""
    station, factors = model.stations[0], 1 + _MOST_ADJUSTMENT * np.linspace(-1, 1, 5)

    def scaled(factor: float) -> Model:
        rows = [(time, round(count * factor, 2)) for time, count in station.schedule]
        return model.replace(stations=(station.replace(servers=rows),))

    def misses(factor: float) -> tuple[float, float]:
        run = simulate(scaled(factor), days_to_simulate(model), seed=seed, threads=threads, progress=progress)
        found = run.stations[station.name]
        gave_up = found.abandoned.value / max(found.arrivals.value - found.balked.value, 1e-9)
        wait = np.log(max(found.mean_wait.value, 1e-300) / seen.mean_wait)
        return wait / NEAR_IN_WAIT, (gave_up - seen.abandoned / seen.visits) / NEAR_IN_ABANDONMENT

    if not seen.mean_wait > 0:
        return model, 1.0
    finer, found = np.linspace(factors[0], factors[-1], 61), np.array([misses(factor) for factor in factors.tolist()])
    factor = float(finer[np.argmin(sum(np.interp(finer, factors, column) ** 2 for column in found.T))])
    return scaled(factor), factor
