"""Breiman and Friedman's Alternating Conditional Expectations, with forward-backward selection of the terms.

Each conditional expectation is estimated by a natural cubic spline, which suits the few distinct values of a design.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from engine.progress import Progress

_MOST_TERMS, _MOST_KNOTS = 10, 5
# A step must lower the cross-validated error by this share.
_WORTH_A_STEP = 0.03
# Keeps the normal equations solvable when terms are collinear.
_RIDGE = 1e-7
# A spline gets a knot for every so many points, but never fewer than a bend takes.
_POINTS_A_KNOT, _FEWEST_KNOTS = 12, 3
# Each coefficient is charged this many degrees of freedom, since the terms were picked to fit.
_FREEDOM_A_COEFFICIENT = 1.5
# Several terms together may use up no more than this share of the points' degrees of freedom.
_MOST_FREEDOM_USED = 0.8


@dataclass(frozen=True)
class Term:
    """The product of the factors in the places `times`, divided by the one `over`."""

    times: tuple[int, ...]
    over: int | None = None

    def values(self, points: np.ndarray) -> np.ndarray:
        return points[:, self.times].prod(axis=1) / (1 if self.over is None else points[:, self.over])

    def text(self, names: list[str] | tuple[str, ...], times: str = " × ", over: str = " / ") -> str:
        return times.join(names[place] for place in self.times) + ("" if self.over is None else over + names[self.over])


@dataclass(frozen=True, eq=False)
class Ace:
    """The transformed output, `theta`, has variance 1, and is near the sum of the `phis`: a column for each term."""

    terms: tuple[Term, ...]
    theta: np.ndarray
    phis: np.ndarray
    unexplained: float


def possible_terms(points: np.ndarray) -> list[Term]:
    """Return the factors, their products and their ratios, where those vary. `points` has shape (points, factors).

    A ratio's inverse is a transformation of it, so one of the two will do.
    """
    terms = [Term((place,)) for place in range(points.shape[1])]
    positive = points.min(axis=0) > 0
    for one, other in combinations(range(points.shape[1]), 2):
        terms.append(Term((one, other)))
        if positive[one] or positive[other]:
            terms.append(Term((one,), other) if positive[other] else Term((other,), one))
    return [term for term in terms if np.ptp(term.values(points)) > 0]


def ace(points: np.ndarray, output: np.ndarray, terms: list[Term], progress: Progress | None = None) -> Ace:
    """Return the fit of the `output` at the `points`, by those of the `terms` that predict it best."""
    progress = progress or Progress()
    count = len(output)
    knots = int(np.clip(count // _POINTS_A_KNOT, _FEWEST_KNOTS, _MOST_KNOTS))
    bases = {term: _splines(term.values(points), knots) for term in terms}
    output_basis = _splines(output, knots)

    def error(chosen: list[Term]) -> float:
        """Return the error by generalised cross-validation."""
        progress.check()
        used = _FREEDOM_A_COEFFICIENT * (sum(bases[term].shape[1] for term in chosen) + output_basis.shape[1])
        if used > _MOST_FREEDOM_USED * count and len(chosen) > 1:
            return np.inf
        _, _, unexplained = _alternate([bases[term] for term in chosen], output_basis, output)
        return (unexplained + 1e-9) / max(1 - used / count, 0.1) ** 2

    chosen: list[Term] = []
    least = np.inf
    for _ in range(3 * _MOST_TERMS):
        more = [[*chosen, term] for term in terms if term not in chosen and len(chosen) < _MOST_TERMS]
        fewer = [[term for term in chosen if term != gone] for gone in chosen if len(chosen) > 1]
        # A term stays only if it would be worth adding again.
        scored = [(error(option) * (1 + _WORTH_A_STEP) ** len(option), option) for option in (*more, *fewer)]
        score, option = min(scored, key=lambda pair: pair[0], default=(np.inf, chosen))
        if score >= least:
            break
        chosen, least = option, score
    return Ace(tuple(chosen), *_alternate([bases[term] for term in chosen], output_basis, output))


def _alternate(
    bases: list[np.ndarray], output_basis: np.ndarray, output: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return `theta`, `phis` and `unexplained`, as in `Ace`, from the spline bases of the terms and of the output.

    Solving for all the phis at once is what backfitting them in turn would come to.
    """
    design = np.hstack(bases)
    solved = np.linalg.solve(design.T @ design + _RIDGE * np.eye(design.shape[1]), design.T @ output_basis)
    there_and_back = output_basis.T @ design @ solved
    # Going there and back again and again ends at the leading eigenvector.
    weights = np.linalg.eigh(there_and_back)[1][:, -1] * np.sqrt(len(output))
    weights *= np.copysign(1, output @ output_basis @ weights)
    theta = output_basis @ weights
    slopes = np.split(solved @ weights, np.cumsum([base.shape[1] for base in bases])[:-1])
    phis = np.column_stack([base @ slope for base, slope in zip(bases, slopes, strict=True)])
    return theta, phis, float(np.mean((theta - phis.sum(axis=1)) ** 2))


def _splines(values: np.ndarray, most_knots: int) -> np.ndarray:
    """Return an orthonormal spline basis with mean 0, of shape (values, knots - 1).

    Values that span a wide range are spaced out first.
    """
    if values.min() > 0 and values.max() > 5 * values.min():
        values = np.log(values)
    elif values.min() >= 0 and np.median(values) < values.max() / 4:
        values = np.sqrt(values)
    x = (values - values.min()) / np.ptp(values)
    levels = np.unique(x.round(9))
    knots = levels if len(levels) <= most_knots else np.unique(np.quantile(x, np.linspace(0, 1, most_knots)).round(9))
    cubes = [(np.maximum(x - knot, 0) ** 3) / (1 - knot) for knot in knots[:-1]]
    basis = np.column_stack([x, *(cube - cubes[-1] for cube in cubes[:-1])])
    return np.linalg.qr(basis - basis.mean(axis=0))[0]
