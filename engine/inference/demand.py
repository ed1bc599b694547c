"""The answer: how many really came, when, and what became of them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from engine.arrays import Number
from engine.estimate import Estimate
from engine.inference.candidates import Candidate
from engine.inference.cautions import cautions
from engine.inference.examination import Examination, examine
from engine.inference.posterior import Posterior, exact_posterior, synthetic_posterior, with_patience_of
from engine.inference.profiles import ArrivalRates, Balking, Patience, arrival_rates, balking_of, patience_curve
from engine.inference.replicas import Replicas
from engine.inference.shapes import NO_BALKING, SHAPES, threshold_of
from engine.inference.study import Study
from engine.inference.unknowns import FEWEST_ABANDONS
from engine.model import Distribution
from engine.progress import Progress

Route = Literal["exact", "synthetic"]

_FEWEST_JOINS = 300
_LEAST_WEIGHT = 0.02
_RATE_STEPS = (-0.1, -0.05, 0.05, 0.1)


@dataclass(frozen=True, eq=False)
class Demand:
    """Counts are over the `time` that the log covers. `observed` joined; `balked` includes those turned away from a
    full room, and `lost` adds those who gave up. `known_balked` is the truth, where the log marks its balks.
    `shapes` has each shape's weight.

    `candidate` is the estimate as inputs to a model, and `tried` has others with a word on where each came from.
    """

    time_unit: str
    on_clock: bool
    station: str
    time: float
    observed: int
    route: Route
    poisson: bool
    gap_cv: Number
    day_cv: Number
    arrivals: Estimate
    balked: Estimate
    abandoned: Estimate
    lost: Estimate
    mean_interarrival: Estimate
    known_balked: int | None
    rates: ArrivalRates
    balking: Balking
    patience: Patience | None
    shapes: Mapping[str, float]
    candidate: Candidate
    tried: tuple[tuple[str, Candidate], ...]
    warnings: tuple[str, ...]

    @property
    def range(self) -> tuple[float, float]:
        """The 95% interval of the long-run rate, as multiples of the estimate."""
        gap = self.mean_interarrival
        return gap.value / gap.high, gap.value / gap.low

    def lost_revenue(self, value_per_customer: float) -> Estimate:
        return self.lost.times(value_per_customer)


def estimate_demand(
    study: Study, *, seed: int = 1, threads: int | None = None, progress: Progress | None = None
) -> Demand:
    """Tests the Poisson assumption, picks the route, and searches shapes and families. It needs no candidates."""
    progress = progress or Progress()
    return demand_of(examined(study, progress), seed, threads, progress)


def examined(study: Study, progress: Progress) -> Examination:
    if study.timeline.joins < _FEWEST_JOINS:
        study.require_eiats()
    progress.report("Fitting the arrival rate")
    return examine(study, progress)


def demand_of(examination: Examination, seed: int, threads: int | None, progress: Progress) -> Demand:
    """Where the exact likelihood holds, `progress` is sent its answer before anything is simulated."""
    study = examination.study
    if examination.obstacle:
        replicas = Replicas(examination, threads, progress)
        return _answer(examination, synthetic_posterior(examination, replicas, seed, progress), seed)
    posterior = exact_posterior(examination, seed, progress)
    demand = _answer(examination, posterior, seed)
    progress.report("Checking the answer", partial=demand)
    if study.patience_is_hidden and demand.abandoned.value >= FEWEST_ABANDONS:
        simulated = synthetic_posterior(examination, Replicas(examination, threads, progress), seed, progress)
        return _answer(examination, with_patience_of(posterior, simulated), seed)
    return demand


def _answer(examination: Examination, posterior: Posterior, seed: int) -> Demand:
    study, rng, day_cv = examination.study, np.random.default_rng(abs(seed)), examination.intensity.day_cv
    rates = posterior.rates
    if not examination.obstacle:
        # The days in the log are only a sample of days.
        rates = rates * np.exp(day_cv / np.sqrt(len(study.timeline.days)) * rng.standard_normal(len(rates)))
    tried = _tried(examination, posterior)
    return Demand(
        time_unit=study.time_unit,
        on_clock=study.on_clock,
        station=study.station,
        time=study.time,
        observed=study.timeline.joins,
        route="synthetic" if examination.obstacle else "exact",
        poisson=examination.poisson,
        gap_cv=examination.gap_cv,
        day_cv=day_cv,
        arrivals=_count(posterior.joins + posterior.lost),
        balked=_count(posterior.lost),
        abandoned=_count(posterior.abandoned),
        lost=_count(posterior.lost + posterior.abandoned),
        mean_interarrival=Estimate(*np.quantile(1 / rates, [0.5, 0.025, 0.975]).tolist()),
        known_balked=study.known_balks or None,
        rates=arrival_rates(examination, posterior, rng),
        balking=balking_of(examination, posterior),
        patience=patience_curve(study, posterior),
        shapes={shape.name: float(weight) for shape, weight in zip(SHAPES, posterior.curves.weights, strict=True)},
        candidate=tried[0][1],
        tried=tried,
        warnings=cautions(examination, posterior),
    )


def _count(draws: np.ndarray) -> Estimate:
    """The median, since the shapes that hide the most have long tails."""
    return Estimate(*np.quantile(draws, [0.5, 0.025, 0.975]).round().tolist())


def _tried(examination: Examination, posterior: Posterior) -> tuple[tuple[str, Candidate], ...]:
    """The estimate, then the best of each shape and family, then the estimate at other rates."""
    curves, levels = posterior.curves, posterior.levels
    patience = _tidy(posterior.patience) if examination.study.patience_is_hidden else posterior.patience

    def candidate(curve: np.ndarray, threshold: Distribution | None) -> Candidate:
        return Candidate(_tidy(posterior.gap_for(curve)), threshold, patience)  # type: ignore[arg-type]

    shown = levels < examination.reach
    middle = np.median(posterior.chances, axis=0) if np.median(posterior.lost) else np.ones(len(levels))
    tried, estimate = {}, candidate(middle, threshold_of(middle, levels))
    for weight, shape in sorted(zip(curves.weights, SHAPES, strict=True), key=lambda pair: pair[0]):
        if weight >= _LEAST_WEIGHT or shape.family or shape is NO_BALKING:
            point = curves.typical(shape, levels[shown])
            curve = shape.chances(point[None], levels, curves.reach)[0]
            tried[shape.name] = candidate(curve, shape.threshold(point, curves.reach))
            # A named family is easier to read than a table, if it says the same.
            if shape.family and weight >= 0.25 and np.abs(curve - middle)[shown].max() < 0.02:
                estimate = tried[shape.name]
    rows = [("the estimate", estimate), *reversed(tried.items())]
    for rival in posterior.rivals:
        tidy = Candidate(_tidy(rival.interarrival), estimate.balk_threshold, _tidy(rival.patience))  # type: ignore[arg-type]
        rows.append(
            ("another family", tidy if examination.study.patience_is_hidden else replace(tidy, patience=patience))
        )
    if not examination.poisson:
        gap = Distribution("exp", estimate.interarrival.parameters[:1])
        rows.append(("Poisson arrivals", replace(estimate, interarrival=gap)))
    for step in _RATE_STEPS:
        gap = estimate.interarrival.scaled(1 / (1 + step), digits=4)
        rows.append((f"{abs(step):.0%} {'more' if step > 0 else 'fewer'}", replace(estimate, interarrival=gap)))
    names = {candidate: name for name, candidate in reversed(rows)}
    return tuple((names[candidate], candidate) for candidate in dict.fromkeys(candidate for _, candidate in rows))


def _tidy(distribution: Distribution | None) -> Distribution | None:
    return distribution and distribution.scaled(1, digits=4)
