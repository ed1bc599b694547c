"""ACE's curves as a closed form, which Python and a spreadsheet both compute."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import expit, logit

from engine.prediction.ace import Ace, Term
from engine.progress import Progress

# The powers that are tried on a term, and on the output. 0 stands for the logarithm, and the earlier wins a tie.
_POWERS = (1, 0, 0.5, -1, 2, -0.5)
_LINKS = (1, 0, 0.5, 0.25, -1, -0.5, 2)
_MOST_DEGREE = 4
# The exponential of much more than this overflows a float.
_LARGEST_EXPONENT = 700


@dataclass(frozen=True)
class Piece:
    """A polynomial in (term / scale) ^ power, or in the log of that ratio if the power is 0. It has no constant."""

    term: Term
    scale: float
    power: float
    coefficients: tuple[float, ...] = ()

    def basis(self, points: np.ndarray, degree: int) -> np.ndarray:
        ratio = self.term.values(points) / self.scale
        return (ratio**self.power if self.power else np.log(ratio))[:, None] ** np.arange(1, degree + 1)

    def values(self, points: np.ndarray) -> np.ndarray:
        return self.basis(points, len(self.coefficients)) @ self.coefficients

    def formula(self, names: Sequence[str]) -> str:
        ratio = f"({self.term.text(list(names), '*', '/')}/{self.scale:.12g})"
        parts = []
        for degree, coefficient in enumerate(self.coefficients, 1):
            base, power = (ratio, self.power * degree) if self.power else (f"LN{ratio}", degree)
            parts.append(
                f"{coefficient:+.12g}*{base}" + ("" if power == 1 else f"^{power:g}" if power > 0 else f"^({power:g})")
            )
        return "".join(parts)


@dataclass(frozen=True)
class Equation:
    """The constant and the pieces add up to the output to the power `link`: its log for 0, and its logit for None."""

    link: float | None
    constant: float
    pieces: tuple[Piece, ...]

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """A row of `points` has a value for each factor."""
        total = self.constant + sum((piece.values(points) for piece in self.pieces), np.zeros(len(points)))
        if self.link is None or self.link == 0:
            return expit(total) if self.link is None else np.exp(np.minimum(total, _LARGEST_EXPONENT))
        return np.maximum(total, 0 if self.link > 0 else 1e-12) ** (1 / self.link)

    def formula(self, names: Sequence[str]) -> str:
        """In a spreadsheet's notation, with a name or a cell for each factor."""
        total = f"{self.constant:.12g}" + "".join(piece.formula(names) for piece in self.pieces)
        if self.link is None or self.link == 0:
            return f"1/(1+EXP(-({total})))" if self.link is None else f"EXP({total})"
        floored = f"MAX({total},{0 if self.link > 0 else '1E-12'})"
        return floored if self.link == 1 else f"{floored}^({1 / self.link:g})"


def equation_of(
    found: Ace, points: np.ndarray, output: np.ndarray, positive: np.ndarray, progress: Progress
) -> Equation:
    """Of the three links that follow ACE's theta best, the one whose equation has the least relative error.

    `positive` marks the factors that are never 0.
    """
    links: list[float | None] = [link for link in _LINKS if link > 0 or output.min() > 0]
    if output.min() > 0 and output.max() < 1:
        links.append(None)
    links.sort(key=lambda link: -abs(np.corrcoef(_linked(output, link), found.theta)[0, 1]))
    equations = [_fitted(found, points, _linked(output, link), link, positive, progress) for link in links[:3]]
    return min(equations, key=lambda equation: relative_error(equation(points), output))


def relative_error(fitted: np.ndarray, true: np.ndarray) -> float:
    """Return the mean absolute relative error. A value near 0 is judged against a hundredth of the mean."""
    return float(np.mean(np.abs(fitted - true) / np.maximum(np.abs(true), np.abs(true).mean() / 100 + 1e-300)))


def _linked(output: np.ndarray, link: float | None) -> np.ndarray:
    if link is None:
        return logit(output)
    return output**link if link else np.log(output)


def _fitted(
    found: Ace, points: np.ndarray, target: np.ndarray, link: float | None, positive: np.ndarray, progress: Progress
) -> Equation:
    """Each term starts with the form nearest to its curve. Then the forms are improved in turn, by BIC."""
    count = len(target)
    options = []  # For each term, its possible forms: a piece and its basis.
    chosen = []  # For each term, one of those.
    for term, phi in zip(found.terms, found.phis.T, strict=True):
        values = term.values(points)
        scale = float(f"{np.mean(np.abs(values)):.2g}")
        degrees = range(1, min(_MOST_DEGREE, len(np.unique(values)) - 1, max(count // 10, 2)) + 1)
        forms = [
            (Piece(term, scale, power), degree)
            for degree, power in product(degrees, _POWERS)
            if power > 0 or positive[list(term.times)].all()
        ]
        options.append([(piece, piece.basis(points, degree)) for piece, degree in forms])
        chosen.append(min(options[-1], key=lambda option, phi=phi: _solve([option[1]], phi, found.unexplained)[1]))  # type: ignore[misc]
    two_passes = 2 * list(range(len(chosen)))
    for place in two_passes:
        progress.check()
        others = [basis for _, basis in (*chosen[:place], *chosen[place + 1 :])]
        chosen[place] = min(options[place], key=lambda option, others=others: _solve([*others, option[1]], target)[1])  # type: ignore[misc]
    constant, *rest = (float(f"{value:.9g}") for value in _solve([basis for _, basis in chosen], target)[0])
    pieces = []
    for piece, basis in chosen:
        pieces.append(Piece(piece.term, piece.scale, piece.power, tuple(rest[: basis.shape[1]])))
        rest = rest[basis.shape[1] :]
    return Equation(link, constant, tuple(pieces))


def _solve(bases: list[np.ndarray], target: np.ndarray, noise: float = 0.0) -> tuple[np.ndarray, float]:
    """Return the least-squares coefficients, the constant first, and the fit's BIC with `noise` added to its error."""
    design = np.hstack(bases)
    means, sds = design.mean(axis=0), design.std(axis=0)
    scaled = (design - means) / sds
    slopes = np.linalg.solve(
        scaled.T @ scaled + 1e-9 * len(target) * np.eye(len(sds)), scaled.T @ (target - target.mean())
    )
    error = np.mean((target - target.mean() - scaled @ slopes) ** 2) + noise + 1e-12 * target.var()
    score = len(target) * np.log(error + 1e-300) + len(sds) * np.log(len(target))
    return np.append(target.mean() - means @ (slopes / sds), slopes / sds), float(score)
