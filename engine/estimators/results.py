"""What every estimator gives, and the checks of input that they share."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.cautions import Caution
from engine.errors import QueueLensError
from engine.estimate import Estimate
from engine.figures import Figure
from engine.model import Model
from engine.model.units import SECONDS


@dataclass(frozen=True)
class Quantity:
    title: str
    estimate: Estimate
    unit: str = ""
    percent: bool = False

    def __str__(self) -> str:
        return (
            self.estimate.length_text(self.unit)
            if self.unit in SECONDS
            else self.estimate.text(self.percent, self.unit)
        )


@dataclass(frozen=True, eq=False)
class Estimated:
    """The first of `quantities` is the answer. `details` has longer results, as plain data."""

    quantities: Mapping[str, Quantity]
    figure: Figure
    assumptions: str
    warnings: Sequence[str] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    model: Model | None = None

    def __post_init__(self) -> None:
        first = next(iter(self.quantities.values())).estimate
        if first.high > 10 * first.value > 0:
            rough = Caution(
                "The data has too few independent stretches to fix this within a factor of ten.", "Collect more."
            )
            object.__setattr__(self, "warnings", [*self.warnings, rough])

    def __getitem__(self, name: str) -> Estimate:
        return self.quantities[name].estimate

    @property
    def headline(self) -> str:
        first = next(iter(self.quantities.values()))
        return f"{first.title}: {first}"


def of_draws(draws: np.ndarray, value: float | None = None) -> Estimate:
    """The middle 95% of the draws, round the `value` or else their median."""
    middle, low, high = np.quantile(draws, [0.5, 0.025, 0.975], method="nearest").tolist()
    value = middle if value is None else float(value)
    return Estimate(value, min(low, value), max(high, value))


def times_in(values: Sequence[float] | np.ndarray, what: str, fewest: int, name: str = "values") -> np.ndarray:
    times = np.asarray(values, float)
    if not np.all((times >= 0) & (times < 1e12)):
        raise QueueLensError(f"Some of the {what} are negative, missing or huge. Mend or remove them.", name)
    if len(times) < fewest:
        raise QueueLensError(f"This needs at least {fewest} {what}, and there are {len(times)}. Collect more.", name)
    return times


def require_within(most: float = 1e12, least: float = 1e-9, **values: float | None) -> None:
    """Of those that are given."""
    for name, value in values.items():
        if value is not None and not least <= value <= most:
            cure = (
                "a number above 0"
                if least == 1e-9
                else f"{least:g} or more"
                if most == 1e12
                else f"{least:g} to {most:,g}"
            )
            raise QueueLensError(f"The {name.replace('_', ' ')} cannot be {value:g}. Give {cure}.", name)


def is_exponential(times: np.ndarray) -> bool:
    """Unless the CV is off by a tenth and by three standard errors."""
    return bool(times.any()) and abs(times.std() / times.mean() - 1) < max(0.1, 3 / math.sqrt(len(times)))
