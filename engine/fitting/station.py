"""A one-station model from a log, with its joins as the arrivals."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from engine.errors import QueueLensError
from engine.fitting.checks import FEWEST, assumption_checks
from engine.fitting.classes import classes_of
from engine.fitting.distributions import empirical, fit_input
from engine.fitting.observed import Observed, observe
from engine.fitting.patience import patience_of, patience_sample
from engine.fitting.samples import Sample
from engine.fitting.servers import fixed_servers, servers_at_work, whole_servers
from engine.logs import Log, Timeline
from engine.logs.profiles import period_edges
from engine.model import Distribution, Model, Run, Source, Station
from engine.model.units import SECONDS, format_clock
from engine.progress import Progress

_FEWEST_IN_A_PERIOD, _MOST_PERIODS = 60, 96


def model_from_log(
    log: Log,
    station: str | None = None,
    servers: int | None = None,
    *,
    quick: bool = False,
    progress: Progress | None = None,
) -> Model:
    """Rates by time of day with a day factor, service and patience by class, and the servers really at work.

    A `quick` one is for inference, which supplies the arrivals and the patience itself. It fits no distribution.
    """
    if log.shape in ("services", "readings"):
        shows = "no arrivals" if log.shape == "services" else "only queue lengths"
        raise QueueLensError(f"This log has {shows}, so no model can be built from it. Draw one, or give one.", "model")
    observed, progress = observe(log, station, servers), progress or Progress()
    progress.check()
    if not len(observed.arrivals):
        raise QueueLensError("Nobody joins this station in the window. Choose another station or window.")
    name, edges = observed.station or "Queue", _edges(observed)
    classes, shares = classes_of(log.at(station)) if log.shape == "visits" else ((), {})
    rates, demand, day_cv = _rates(observed, edges)
    gap = Distribution("exp", (observed.time / len(observed.arrivals),)).scaled(1, digits=4)
    arrivals = {"interarrival": gap} if quick else _arrivals(observed, edges, rates, gap, progress)
    rules = {
        **_staff(observed, edges, demand, servers),
        "service": _by_class(observed.services, shares, lambda rows: _service(observed, rows, quick, progress)),
        "patience": None if quick else _patience(observed, shares, progress),
        "discipline": "priority" if len({entry.priority for entry in classes}) > 1 else "fifo",
    }
    opens = format_clock(edges[0] * SECONDS[log.time_unit]) if log.on_clock else round(float(edges[0]), 6) or None
    model = Model(
        name=log.name,
        time_unit=log.time_unit,
        classes=classes,
        sources=(
            Source(name="Arrivals", to=(name,), day_factor_cv=day_cv).replace(class_shares=shares or None, **arrivals),
        ),
        stations=(Station.model_validate({"name": name, **rules}),),
        run=Run(length=round(float(np.ptp(edges)), 6), drain=True, opens=opens),
    )
    return closed_when_the_log_is(model, observed.timeline)


def closed_when_the_log_is(model: Model, timeline: Timeline) -> Model:
    """Nobody comes at hours that no day of the log covers, as between its mornings and its afternoons."""
    source, order = model.sources[0], np.argsort(timeline.openings["time"])
    opens = timeline.openings["time"][order] - model.opens
    closes = np.maximum.accumulate(timeline.closings["time"][order]) - model.opens
    gaps = [(a, b) for a, b in zip(closes.round(6).tolist(), opens[1:].round(6).tolist(), strict=False) if a < b]
    if not (gaps and source.rates):
        return model
    rows = dict(source.rates)
    for begins, ends in gaps:
        resumed = rows[max(time for time in rows if time <= ends)]
        rows = {time: rate for time, rate in rows.items() if not begins <= time <= ends} | {begins: 0.0, ends: resumed}
    return model.replace(sources=(source.replace(rates=sorted(rows.items())),))


def _edges(observed: Observed) -> np.ndarray:
    """Half hours, or longer periods if those would be thin."""
    log, first, last = observed.log, observed.spans.min(), observed.spans.max()
    if log.on_clock:  # Whole minutes.
        minute = 60 / SECONDS[log.time_unit]
        first, last = (
            np.floor(first / minute + 1e-6) * minute,
            max(np.round(last / minute), first // minute + 1) * minute,
        )
    halves = (last - first) * SECONDS[log.time_unit] / 1800
    most = np.clip(min(len(observed.arrivals) / _FEWEST_IN_A_PERIOD, halves * 1.001), 1, _MOST_PERIODS)
    inner = period_edges(first, last, log.time_unit, log.on_clock, most)
    margin = (inner[1] - inner[0]) / 3
    return np.array([first, *inner[(inner > first + margin) & (inner < last - margin)], last])


def _rates(observed: Observed, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Each period's rate while open, each day's factor, and the CV of those beyond Poisson noise."""
    opens, closes = observed.spans.T[..., None]
    time = np.maximum(np.minimum(closes, edges[1:]) - np.maximum(opens, edges[:-1]), 0)
    rates = np.histogram(np.clip(observed.arrivals["time"], edges[0], edges[-1]), edges)[0] / np.maximum(
        time.sum(axis=0), 1e-300
    )
    counts, expected = np.bincount(observed.arrivals["day"], minlength=len(time)), time @ rates + 1e-9
    excess = np.sum((counts - expected) ** 2 / expected) - (len(counts) - 1)
    real = len(counts) > 1 and excess > 2 * np.sqrt(2 * (len(counts) - 1))
    variance = excess / (expected.sum() - expected @ expected / expected.sum()) if real else 0.0
    factors = (1 + variance * counts) / (1 + variance * expected)
    return rates, factors, round(min(float(np.sqrt(variance)), 3), 3)


def _arrivals(
    observed: Observed, edges: np.ndarray, rates: np.ndarray, gap: Distribution, progress: Progress
) -> dict[str, Any]:
    statuses = {check.name: check.status for check in assumption_checks(observed)}
    if (statuses["steady_arrivals"] == "fails" and len(rates) > 1) or observed.time < 0.9 * np.ptp(edges) * len(
        observed.spans
    ):
        return {
            "rates": [
                (round(t, 6), float(f"{r:.4g}")) for t, r in zip((edges - edges[0]).tolist(), rates, strict=False)
            ]
        }
    fitted = fit_input(observed.gaps, progress).recommended if statuses["poisson_arrivals"] == "fails" else None
    return {"interarrival": fitted.scaled(gap.mean / fitted.mean, digits=4) if fitted and fitted.mean else gap}


def _staff(observed: Observed, edges: np.ndarray, demand: np.ndarray, servers: int | None) -> dict[str, Any]:
    timeline = observed.timeline
    if count := servers or fixed_servers(timeline):
        return {"servers": count}
    if not timeline.instants["waiting"].any() or len(observed.arrivals) < _FEWEST_IN_A_PERIOD:
        return {"servers": whole_servers(timeline)}
    schedule, variation = servers_at_work(timeline, edges, demand)
    return {"servers": schedule if variation or len(schedule) > 1 else schedule[0][1], "staff_variation": variation}


def _by_class(rows: pd.DataFrame, shares: dict[str, float], fit: Callable[[pd.DataFrame], Any]) -> Any:
    if not shares:
        return fit(rows)
    parts = {name: rows[rows["class"].astype(str).str.strip() == name] for name in shares}
    found = {name: fit(part if len(part) >= FEWEST else rows) for name, part in parts.items()}
    return {name: value for name, value in found.items() if value} or None


def _service(observed: Observed, rows: pd.DataFrame, quick: bool, progress: Progress) -> Distribution:
    instants, lengths = observed.timeline.instants, rows["length"].to_numpy()
    if len(lengths):
        sample = Sample(lengths, resolution=observed.log.resolution)
        found = None if quick else fit_input(sample, progress).recommended
        # Waits are far more sensitive to the mean than to the shape.
        return found.scaled(lengths.mean() / found.mean, digits=4) if found and found.continuous else empirical(lengths)
    if observed.log.shape == "events" and instants["leaves"].any():
        mean = observed.timeline.durations @ instants["serving"] / instants["leaves"].sum()
        return Distribution("exp", (max(mean, 1e-9),)).scaled(1, digits=4)
    everyone = instants["abandons"].sum() >= 0.9 * observed.timeline.joins
    cure = (
        "Check which outcomes mean giving up" if everyone else "Choose its column for the end or the length of service"
    )
    raise QueueLensError(
        f"The log shows no finished service, so no model can be built from it. {cure}, or give a model.",
        "model",
    )


def _patience(observed: Observed, shares: dict[str, float], progress: Progress) -> Any:
    def fit(rows: pd.DataFrame) -> Distribution | None:
        return patience_of(patience_sample(rows, log.resolution), progress)

    log, instants = observed.log, observed.timeline.instants
    if log.shape == "visits":
        return _by_class(log.at(observed.station), shares, fit)
    waited = observed.timeline.durations @ instants["waiting"] + 1e-9
    return Distribution("exp", (waited / gone,)).scaled(1, digits=4) if (gone := instants["abandons"].sum()) else None
