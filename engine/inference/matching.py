"""A model that matches a log: its inputs fitted, its balking inferred, and the match proved on days held out."""

from collections.abc import Iterator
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

# Every third day is held out, starting with the second, so that the test's days are spread over the whole log.
_HELD_OUT_DAYS = slice(1, None, 3)
# With fewer days, under two would be held out, and they would show no variation from day to day.
_FEWEST_DAYS_TO_HOLD_OUT = 6
# If the log's days average under this share of the model's day, the note says that they cover different hours.
_LEAST_DAY_COVERAGE = 0.8
# The servers at work are scaled by at most this share, so that the scaling cannot hide a wrong model.
_MOST_ADJUSTMENT = 0.15
# That many factors are simulated, and the misses are interpolated between them to steps of half a percent.
_SIMULATED_FACTORS = 5
_INTERPOLATED_FACTORS = 61
# Floors that keep a division and a logarithm finite when nobody joins, or nobody waits.
_TINY_COUNT = 1e-9
_TINY_WAIT = 1e-300


@dataclass(frozen=True, eq=False)
class Proof:
    """How well a model built from a log matches it.

    Attributes:
        fitted: The model against the days to which it was fitted.
        held_out: A second model, fitted without every third day, against those days alone. None with too few days.
        notes: What was assumed or adjusted, and what to try if the model does not match.
    """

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
    """Build a one-station model from a log, with its hidden balking, and test it against the log.

    Args:
        log: The log, with the days and the window that are to be modelled.
        station: The station's name, or None for the log's default.
        servers: Their number, or None to take it from the log.
        seed: Fixes the random numbers.
        threads: How many to use, or None for every core.
        progress: Told of each stage, and can cancel.

    Returns:
        The model fitted to all the days, and the proof.
    """
    progress = progress or Progress()
    model, notes = _fitted(log, station, servers, seed, threads, progress)
    fitted = compare(model, log, station, seed=seed, threads=threads, progress=progress)
    held_out = None
    if len(log.days) >= _FEWEST_DAYS_TO_HOLD_OUT:
        test_days = log.days[_HELD_OUT_DAYS]
        training_days = tuple(day for day in log.days if day not in test_days)
        trained, _ = _fitted(_without(log, test_days), station, servers, seed, threads, progress)
        test_log = _without(log, training_days)
        held_out = compare(trained, test_log, station, seed=seed, threads=threads, progress=progress)
    else:
        notes.append(f"No days were held out, as that needs {_FEWEST_DAYS_TO_HOLD_OUT}.")
    notes.extend(_notes_on_the_day(model, log, station))
    if not fitted.matches:
        notes.insert(0, _what_to_try(model))
    return model, Proof(fitted, held_out, tuple(notes))


def _notes_on_the_day(model: Model, log: Log, station: str | None) -> Iterator[str]:
    """Yield the ways in which the model's day differs from the log's."""
    timeline = timeline_of(log, log.station(station))
    if log.recipe.window:
        present = np.mean(timeline.openings["waiting"] + timeline.openings["serving"])
        if present >= 1:
            yield f"The model opens empty, where the log has {present:.0f} present, so its first minutes are quieter."
    mean_day_length = timeline.durations.sum() / len(timeline.days)
    if mean_day_length < _LEAST_DAY_COVERAGE * model.run.length:
        yield "The log's days cover different hours. The model's day has them all, and so has more customers."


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
    """Return a model of the log, with its estimated balking and its servers adjusted, and notes on both."""
    progress.report("Fitting the inputs")
    model = model_from_log(log, station, servers, progress=progress)
    notes = []
    try:
        study = prepare(log, None, station, servers)
        estimate = estimate_demand(study, seed=seed, threads=threads, progress=progress)
    except QueueLensError:
        notes.append("The log is too small to show balking, so its joins are taken as all the arrivals.")
    else:
        shows_balking = estimate.balked.low > 0
        if shows_balking or log.shape == "events":
            # Tracked customers show their own patience. Otherwise only the estimate has one.
            patience = model.stations[0].patience if log.shape == "visits" else estimate.candidate.patience
            model = closed_when_the_log_is(with_estimate(model, estimate), timeline_of(log, log.station(station)))
            model = model.replace(stations=(model.stations[0].replace(patience=patience),))
        if shows_balking:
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
    """Return the model with its servers scaled to match the wait and the abandonment `seen`, and the factor.

    Waits are steep in the number of servers, and the log shows that number only roughly. The factor minimises the sum
    of the two squared misses, each as a multiple of its tolerance.
    """
    if not seen.mean_wait > 0:
        return model, 1.0
    station = model.stations[0]

    def scaled(factor: float) -> Model:
        rows = [(time, round(count * factor, 2)) for time, count in station.schedule]
        return model.replace(stations=(station.replace(servers=rows),))

    def misses(factor: float) -> tuple[float, float]:
        run = simulate(scaled(factor), days_to_simulate(model), seed=seed, threads=threads, progress=progress)
        found = run.stations[station.name]
        joined = max(found.arrivals.value - found.balked.value, _TINY_COUNT)
        abandonment_miss = found.abandoned.value / joined - seen.abandoned / seen.visits
        wait_miss = np.log(max(found.mean_wait.value, _TINY_WAIT) / seen.mean_wait)
        return wait_miss / NEAR_IN_WAIT, abandonment_miss / NEAR_IN_ABANDONMENT

    factors = 1 + _MOST_ADJUSTMENT * np.linspace(-1, 1, _SIMULATED_FACTORS)
    wait_misses, abandonment_misses = np.transpose([misses(factor) for factor in factors.tolist()])
    finer = np.linspace(factors[0], factors[-1], _INTERPOLATED_FACTORS)
    loss = np.interp(finer, factors, wait_misses) ** 2 + np.interp(finer, factors, abandonment_misses) ** 2
    factor = float(finer[np.argmin(loss)])
    return scaled(factor), factor
