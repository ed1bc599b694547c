"""Demand at every queue of a log, and at the whole site."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from engine.cautions import Caution, advice_of, finding_of
from engine.errors import QueueLensError
from engine.estimate import Estimate
from engine.fitting.journeys import journeys_in
from engine.inference.demand import Demand, estimate_demand
from engine.inference.study import prepare
from engine.logs import Log, summarise
from engine.progress import Progress

__all__ = ["QueueDemand", "SiteDemand", "site_demand"]

# The queues' estimates share their method and their days, so their errors are taken to be this correlated.
_CORRELATION = 0.3
# A station to which most come from another has no demand of its own to infer.
_LEAST_FROM_OUTSIDE = 0.5


@dataclass(frozen=True)
class QueueDemand:
    """Counts over the log, of those who come from outside. `observed` joined, and `demand` counts every attempt."""

    observed: int
    demand: Estimate
    first_attempts: Estimate
    customers_lost: Estimate


@dataclass(frozen=True)
class SiteDemand:
    queues: Mapping[str, QueueDemand]
    whole: QueueDemand
    warnings: tuple[str, ...]


def site_demand(
    log: Log,
    known: Sequence[Demand] = (),
    *,
    redial: float | None = None,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
) -> SiteDemand:
    """Estimate each queue's demand, but for those that are `known`, and add them up.

    A queue that is too small for an estimate is taken at face value, with a warning.
    """
    progress = progress or Progress()
    journeys = journeys_in(log) if log.shape == "visits" else None
    queues, warnings = {}, dict[str, list[str]]()
    for done, name in enumerate(log.stations):
        progress.report("queues", done, len(log.stations))
        counts, share = summarise(log, name), journeys.from_outside(name) if journeys else 1.0
        estimate = next((own for own in known if own.station == name), None)
        try:
            if share >= _LEAST_FROM_OUTSIDE and estimate is None:
                study = prepare(log, None, name, redial=redial)
                estimate = estimate_demand(study, seed=seed, threads=threads, progress=progress)
        except QueueLensError:
            warnings.setdefault(
                "The log is too small to show balking, so only those who joined are counted.", []
            ).append(name)
        routed = round((1 - share) * counts.visits)
        if estimate is None or share < _LEAST_FROM_OUTSIDE:
            joined, lost = (Estimate(*[float(count)] * 3) for count in (counts.visits - routed, counts.abandoned))
            queues[name] = QueueDemand(counts.visits - routed, joined, joined, lost)
            continue
        attempts, customers = (_less(own, routed) for own in (estimate.arrivals, estimate.first_attempts))
        queues[name] = QueueDemand(estimate.observed - routed, attempts, customers, estimate.customers_lost)
        for warning in estimate.warnings:
            warnings.setdefault(warning, []).append(name)
    sums = (
        _added([getattr(own, key) for own in queues.values()]) for key in ("demand", "first_attempts", "customers_lost")
    )
    whole = QueueDemand(sum(own.observed for own in queues.values()), *sums)
    said = (Caution(f"At {', '.join(names)}: {finding_of(text)}", advice_of(text)) for text, names in warnings.items())
    return SiteDemand(queues, whole, tuple(said))


def _less(count: Estimate, routed: int) -> Estimate:
    return Estimate(count.value - routed, count.low - routed, count.high - routed)


def _added(counts: Sequence[Estimate]) -> Estimate:
    value, low, high = np.array([(own.value, own.low, own.high) for own in counts]).T
    below, above = (
        np.sqrt(_CORRELATION * halves.sum() ** 2 + (1 - _CORRELATION) * halves @ halves)
        for halves in np.nan_to_num([value - low, high - value])
    )
    return Estimate(float(value.sum()), float(value.sum() - below), float(value.sum() + above))
