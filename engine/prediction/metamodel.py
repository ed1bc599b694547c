"""Equations for any model: run a design, fit each output by ACE, and test the result on points held out."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from engine.arrays import Array, Number, require_shape
from engine.cautions import Caution
from engine.errors import QueueLensError, choices
from engine.model import Model
from engine.model.problems import require_runnable
from engine.prediction.ace import ace, possible_terms
from engine.prediction.equations import Equation, equation_of, relative_error
from engine.prediction.factors import factors_of, with_factors
from engine.prediction.outputs import measure, outputs_of
from engine.progress import Progress
from engine.simulation.batches import in_parallel
from engine.simulation.compiling import wait_until_compiled
from engine.simulation.weeks import part_week_warnings, whole_weeks

DESIGNS = ("space-filling", "factorial")
USUAL_DAYS = 50
MOST_FACTORS = 6
_FEWEST_POINTS, _MOST_POINTS = 12, 5_000
# An equation whose relative error on the points held out is over this gets a warning.
_LARGE_ERROR = 0.1


@dataclass(frozen=True, eq=False)
class Fitted:
    """One output, at the design's points and then at those held out. `theta` and `phis` are ACE's, at the former.

    The errors are relative ones on the points held out. Ordinary regression has the same terms, untransformed.
    """

    title: str
    equation: Equation
    simulated: Array
    theta: Array
    phis: Array
    error: Number
    regression_error: Number

    def __post_init__(self) -> None:
        require_shape(self.phis, len(self.theta), len(self.equation.pieces))


@dataclass(frozen=True, eq=False)
class Metamodel:
    """`points` has a column for each factor. Its first `fitted_on` rows are the design, and the rest were held out."""

    factors: tuple[str, ...]
    titles: tuple[str, ...]
    whole: tuple[bool, ...]
    ranges: Array
    points: Array
    fitted_on: int
    outputs: Mapping[str, Fitted]
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require_shape(self.ranges, len(self.factors), 2)
        require_shape(self.points, len(self.points), len(self.titles))
        require_shape(np.array(self.whole), len(self.titles))
        for fitted in self.outputs.values():
            require_shape(fitted.simulated, len(self.points))
            require_shape(fitted.equation(self.points[: self.fitted_on]), len(fitted.theta))

    def predict(self, values: Sequence[float]) -> dict[str, float]:
        return {key: float(fitted.equation(np.array([values], float))[0]) for key, fitted in self.outputs.items()}


def metamodel(
    model: Model,
    ranges: Mapping[str, tuple[float, float]],
    outputs: Sequence[str],
    design: str = "space-filling",
    points: int = 120,
    replications: int | None = None,
    *,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Metamodel:
    """A factorial design has as many levels as fit in `points`. A quarter as many again are held out.

    By default each point runs 50 days, rounded up to whole weeks.
    """
    days = whole_weeks(USUAL_DAYS, model) if replications is None else replications
    progress = progress or Progress()
    output_titles = _checked_titles(model, ranges, outputs, design, points)
    factors = factors_of(model)
    limits = np.array(list(ranges.values()), float)
    whole = np.array([factors[key].whole for key in ranges])
    chosen = _design(limits, whole, design, points, seed)
    everywhere = np.vstack([chosen, _design(limits, whole, DESIGNS[0], max(points // 4, 8), seed + 1)])

    def simulate(place: int, inner: Progress) -> list[float]:
        values = dict(zip(ranges, everywhere[place].tolist(), strict=True))
        # The design shares its random numbers, which smooths the surface. The test must not share them.
        own_seed = seed if place < len(chosen) else seed + 1
        try:
            ratios = measure(with_factors(model, values), days, own_seed, 1, inner, most=1)
        except QueueLensError as error:
            where = ", ".join(f"{key} = {value:.4g}" for key, value in values.items())
            raise QueueLensError(f"At {where}: {error}", error.field) from None
        return [float(ratios[key][0, 0] / max(ratios[key][1, 0], 1e-300)) for key in outputs]

    wait_until_compiled(progress)
    rows = []
    with closing(in_parallel(simulate, range(len(everywhere)), threads, progress, portable=True)) as results:
        for row in results:
            rows.append(row)
            progress.report("points of the design", len(rows), len(everywhere))
    titles = tuple(factors[key].title for key in ranges)
    columns = {key: (output_titles[key], column) for key, column in zip(outputs, np.transpose(rows), strict=True)}
    found = fit_outputs(
        tuple(ranges), titles, tuple(whole.tolist()), limits, everywhere, len(chosen), columns, progress
    )
    doubts = [model.doubt] if model.doubt else []
    return replace(found, warnings=(*doubts, *part_week_warnings(model, days), *found.warnings))


def fit_outputs(
    factors: tuple[str, ...],
    titles: tuple[str, ...],
    whole: tuple[bool, ...],
    ranges: np.ndarray,
    points: np.ndarray,
    fitted_on: int,
    columns: Mapping[str, tuple[str, np.ndarray]],
    progress: Progress,
) -> Metamodel:
    """Fit each of the `columns`: a title, and a value at every point. The other arguments are as in `Metamodel`."""
    outputs: dict[str, Fitted] = {}
    warnings = []
    design = points[:fitted_on]
    # The ends of the ranges count, so that no equation divides by a 0 that the design happened to miss.
    usable = set(possible_terms(np.vstack([design, ranges.T])))
    terms = [term for term in possible_terms(design) if term in usable]
    for key, (title, values) in columns.items():
        progress.report("equations", len(outputs), len(columns))
        own, apart = values[:fitted_on], values[fitted_on:]
        if np.ptp(own) <= 1e-9 * np.abs(own).max():
            warnings.append(f"{title} is {own[0]:g} at every point, so it has no equation.")
            continue
        found = ace(design, own, terms, progress)
        equation = equation_of(found, design, own, ranges[:, 0] > 0, progress)
        linear = np.column_stack([np.ones(len(points)), *(term.values(points) for term in found.terms)])
        ordinary = linear[fitted_on:] @ np.linalg.lstsq(linear[:fitted_on], own)[0]
        error = relative_error(equation(points[fitted_on:]), apart)
        outputs[key] = Fitted(title, equation, values, found.theta, found.phis, error, relative_error(ordinary, apart))
        if error > _LARGE_ERROR:
            advice = "Narrow the ranges, or add points or replications."
            warnings.append(Caution(f"{title} is missed by {error:.0%}.", advice))
    if not outputs:
        raise QueueLensError(f"{warnings[0]} Widen the ranges, or choose another output.", "outputs")
    return Metamodel(factors, titles, whole, ranges, points, fitted_on, outputs, tuple(warnings))


def _checked_titles(
    model: Model, ranges: Mapping[str, tuple[float, float]], outputs: Sequence[str], design: str, points: int
) -> dict[str, str]:
    """Refuse a request that cannot be run, and return the title of each of the model's outputs."""
    require_runnable(model)
    if not 1 <= len(ranges) <= MOST_FACTORS:
        raise QueueLensError(f"Choose 1 to {MOST_FACTORS} factors. {choices('', factors_of(model))}", "factors")
    for key, (low, high) in ranges.items():
        for end in (low, high):
            with_factors(model, {key: end})
        if not low < high or (factors_of(model)[key].whole and (low % 1 or high % 1)):
            raise QueueLensError(
                f"'{key}' cannot run from {low:g} to {high:g}. Give a lower number, then a higher one; for a "
                "count, whole ones.",
                "factors",
            )
    known = outputs_of(model)
    for key in outputs or [""]:
        if key not in known:
            problem = f"'{key}' is not an output." if key else "Choose an output."
            raise QueueLensError(f"{problem} {choices(key, known)}", "outputs")
    if design not in DESIGNS:
        raise QueueLensError(f"'{design}' is not a design. {choices(design, DESIGNS)}", "design")
    fewest = max(_FEWEST_POINTS, 3 ** len(ranges) if design == "factorial" else 8 * len(ranges))
    if not fewest <= points <= _MOST_POINTS:
        raise QueueLensError(f"This design cannot have {points:,} points. Give {fewest} to {_MOST_POINTS:,}.", "points")
    return {
        key: f"{output.title} ({model.time_unit})" if output.kind == "time" else output.title
        for key, output in known.items()
    }


def _design(limits: np.ndarray, whole: np.ndarray, design: str, points: int, seed: int) -> np.ndarray:
    """Return the points, of shape (points, factors). `whole` marks the factors that take whole numbers."""
    from scipy.stats import qmc

    low, high = limits.T
    if design == "factorial":
        levels = np.linspace(low, high, int(points ** (1 / len(low)) + 1e-9)).T
        by_factor = [np.unique(own.round()) if is_whole else own for own, is_whole in zip(levels, whole, strict=True)]
        return np.array(list(product(*by_factor)))
    cube = qmc.Halton(len(low), seed=abs(seed)).random(points)
    return np.where(whole, np.floor(low + cube * (high - low + 1)), low + cube * (high - low))
