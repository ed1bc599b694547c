"""Turning a posterior into candidates: the estimate as inputs to a model, and others worth judging beside it."""

from dataclasses import replace

import numpy as np

from engine.inference.candidates import Candidate
from engine.inference.examination import Examination
from engine.inference.posterior import Posterior
from engine.inference.shapes import NO_BALKING, SHAPES, threshold_of
from engine.model import Distribution

# A shape with no named family is listed among the candidates only if it has this much posterior weight.
_LEAST_WEIGHT = 0.02
# A named family is easier to read than a table. It stands for the estimate only if it has this much weight.
_LEAST_WEIGHT_TO_STAND_IN = 0.25
# Its chances of joining must also lie within this of the median curve's, at every queue length seen.
_SAME_CURVE = 0.02
# The estimate is also listed with its rate changed by these shares, to show how sharply the log tells rates apart.
_RATE_STEPS = (-0.1, -0.05, 0.05, 0.1)
# Significant digits of a candidate's parameters, for reading.
_DIGITS = 4


def tried_candidates(examination: Examination, posterior: Posterior) -> tuple[tuple[str, Candidate], ...]:
    """Return distinct candidates from the `posterior` of the log in `examination`, each after a word on its origin.

    The estimate is first, then the best of each shape and family, then the estimate at other rates.
    """
    hidden = examination.study.patience_is_hidden
    patience = _rounded(posterior.patience) if hidden else posterior.patience
    estimate, by_shape = _estimate_and_shapes(examination, posterior, patience)
    rows = [("the estimate", estimate), *reversed(by_shape.items())]
    for rival in posterior.rivals:
        gap = rival.interarrival.scaled(1, digits=_DIGITS)
        own_patience = _rounded(rival.patience) if hidden else patience
        rows.append(("another family", Candidate(gap, estimate.balk_threshold, own_patience)))
    if not examination.poisson:
        gap = Distribution("exp", estimate.interarrival.parameters[:1])
        rows.append(("Poisson arrivals", replace(estimate, interarrival=gap)))
    for step in _RATE_STEPS:
        gap = estimate.interarrival.scaled(1 / (1 + step), digits=_DIGITS)
        rows.append((f"{abs(step):.0%} {'more' if step > 0 else 'fewer'}", replace(estimate, interarrival=gap)))

    first_names: dict[Candidate, str] = {}
    for name, candidate in rows:
        first_names.setdefault(candidate, name)
    return tuple((name, candidate) for candidate, name in first_names.items())


def _estimate_and_shapes(
    examination: Examination, posterior: Posterior, patience: Distribution | None
) -> tuple[Candidate, dict[str, Candidate]]:
    """Return the estimate, and a typical candidate of each shape worth listing, from the least weight to the most."""
    curves = posterior.curves
    levels = posterior.levels
    seen = levels < examination.reach

    def candidate(curve: np.ndarray, threshold: Distribution | None) -> Candidate:
        return Candidate(posterior.gap_for(curve).scaled(1, digits=_DIGITS), threshold, patience)

    median_curve = np.median(posterior.chances, axis=0) if np.median(posterior.lost) else np.ones(len(levels))
    estimate = candidate(median_curve, threshold_of(median_curve, levels))
    by_shape = {}
    for weight, shape in sorted(zip(curves.weights, SHAPES, strict=True), key=lambda pair: pair[0]):
        if weight >= _LEAST_WEIGHT or shape.family or shape is NO_BALKING:
            point = curves.typical(shape, levels[seen])
            curve = shape.chances(point[None], levels, curves.reach)[0]
            by_shape[shape.name] = candidate(curve, shape.threshold(point, curves.reach))
            says_the_same = np.abs(curve - median_curve)[seen].max() < _SAME_CURVE
            if shape.family and weight >= _LEAST_WEIGHT_TO_STAND_IN and says_the_same:
                estimate = by_shape[shape.name]
    return estimate, by_shape


def _rounded(distribution: Distribution | None) -> Distribution | None:
    return None if distribution is None else distribution.scaled(1, digits=_DIGITS)
