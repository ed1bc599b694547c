"""A distribution as the user writes it, such as `tri(3, 6, 9)`."""

import math
import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from pydantic_core import core_schema

from engine.errors import QueueLensError, choices
from engine.model.families import FAMILIES, mixture, survival

_ALIASES = {"constant": "const", "exponential": "exp", "triangular": "tri", "uni": "uniform"}
_NUMBER = re.compile(r"[+-]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?|inf)")
_SMALLEST, _LARGEST = 1e-12, 1e12


@dataclass(frozen=True)
class Distribution:
    """Parameters are on the scale of the data. `probabilities` belong to `discrete` alone."""

    family: str
    parameters: tuple[float, ...]
    probabilities: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if self.family not in FAMILIES:
            raise QueueLensError(f"'{self.family}' is not a distribution. {choices(self.family, FAMILIES)}")
        object.__setattr__(self, "parameters", tuple(map(float, self.parameters)))
        object.__setattr__(self, "probabilities", tuple(map(float, self.probabilities)))
        if fault := self._fault():
            example = FAMILIES[self.family].example
            raise QueueLensError(f"In {self.brief()}, {fault}. Write it like {example}.")

    def __str__(self) -> str:
        return self._written

    @cached_property
    def _written(self) -> str:
        terms = [_text(value) for value in self.parameters]
        if self.probabilities:
            terms = [f"{term}: {_text(p)}" for term, p in zip(terms, self.probabilities, strict=False)]
        return f"{self.family}({', '.join(terms)})"

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: object) -> core_schema.CoreSchema:
        """In a saved result, a distribution is its text."""
        return core_schema.no_info_plain_validator_function(
            lambda value: value if isinstance(value, cls) else parse_distribution(str(value)),
            serialization=core_schema.to_string_ser_schema(),
        )

    def brief(self) -> str:
        """The text, with a long list of values cut short."""
        text = str(self)
        return text if len(text) <= 60 else f"{self.family}({len(self.parameters)} values)"

    @property
    def continuous(self) -> bool:
        return self.family not in ("const", "discrete", "empirical")

    @property
    def mean(self) -> float:
        return self._moments[0]

    @property
    def sd(self) -> float:
        return self._moments[1]

    @property
    def median(self) -> float:
        if not self.continuous:
            values, chances = self.atoms()
            return float(values[np.searchsorted(np.cumsum(chances), 0.5 - 1e-12)])
        grid = self.mean * np.geomspace(1e-9, 2, 4000)  # By Markov's inequality it is at most twice the mean.
        return float(np.interp(0.5, self.cdf(grid), grid))

    def atoms(self) -> tuple[np.ndarray, np.ndarray]:
        """The sorted values that can occur, and their chances, when the distribution is not continuous."""
        values, where = np.unique(self.parameters, return_inverse=True)
        chances = np.bincount(where, weights=self.probabilities or None)
        return values[chances > 0], chances[chances > 0] / chances.sum()

    def cdf(self, x: ArrayLike) -> np.ndarray:
        """The chance of a value of `x` or less."""
        if self.continuous:
            with np.errstate(divide="ignore", over="ignore"):
                return np.asarray(1 - survival(self.family, self.parameters, np.maximum(np.asarray(x, float), 0.0)))
        values, chances = self.atoms()
        below = np.minimum(np.append(0.0, np.cumsum(chances)), 1.0)
        return below[np.searchsorted(values, np.asarray(x), side="right")]

    def density(self, x: ArrayLike) -> np.ndarray:
        """The density of a continuous distribution."""
        parts = mixture(self.family, self.parameters)
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(sum(weight * law.pdf(x, *args) for weight, law, args in parts))

    def scaled(self, factor: float, digits: int = 12) -> "Distribution":
        """The same shape with every value multiplied by `factor`, to that many significant digits."""
        values = [float(f"{value * factor:.{digits}g}") for value in self.parameters]
        if self.family == "erlang":
            values[1] = self.parameters[1]
        return Distribution(self.family, tuple(values), self.probabilities)

    @cached_property
    def _moments(self) -> tuple[float, float]:
        p = self.parameters
        match self.family:
            case "exp":
                return p[0], p[0]
            case "erlang":
                return p[0], p[0] / math.sqrt(p[1])
            case "uniform":
                return sum(p) / 2, (p[1] - p[0]) / math.sqrt(12)
            case "tri":
                return sum(p) / 3, math.hypot(p[1] - p[0], p[2] - p[1], p[2] - p[0]) / 6
            case "normal":
                z = p[0] / p[1]
                lift = math.sqrt(2 / math.pi) * math.exp(-z * z / 2) / math.erfc(-z / math.sqrt(2))
                return p[0] + p[1] * lift, p[1] * math.sqrt(1 - lift * (z + lift))
        if self.continuous:
            return p[0], p[1]
        values, chances = self.atoms()
        mean = float(values @ chances)
        return (mean, mean) if math.isinf(mean) else (mean, math.sqrt((values - mean) ** 2 @ chances))

    def _fault(self) -> str | None:
        family, values = FAMILIES[self.family], self.parameters
        if not values or (family.parameters and len(values) != len(family.parameters)):
            wanted = ", ".join(family.parameters) or "at least one value"
            return f"the brackets must hold {wanted}, with a point and not a comma for decimals"
        if any(not value >= 0 for value in values):
            return "no value may be negative"
        if math.inf in values and self.family not in ("const", "discrete"):
            return "no value may be inf"
        if any(0 < value < _SMALLEST or _LARGEST < value < math.inf for value in values):
            return f"a value that is not 0 must lie between {_SMALLEST:g} and {_LARGEST:g}"
        if self.family == "discrete":
            return self._probability_fault()
        if self.probabilities:
            return "only discrete takes probabilities"
        return None if family.holds(*values) else family.rule

    def _probability_fault(self) -> str | None:
        chances = self.probabilities
        if len(chances) != len(self.parameters) or any(not 0 <= p <= 1 for p in chances):
            return "each value needs a probability from 0 to 1"
        if abs(sum(chances) - 1) > 0.0011:  # Three times 0.333 is meant as 1.
            return f"the probabilities add up to {sum(chances):.4g} and not to 1"
        return None


def parse_distribution(text: str) -> Distribution:
    """Read a text such as `exp(1.3)`, in any letter case."""
    shown = text.strip() if len(text) <= 60 else text[:57] + "…"
    match = re.fullmatch(r"([a-z_]+)\s*\(([^()]*)\)", text.strip().lower())
    if match is None:
        raise QueueLensError(
            f"'{shown}' is not a distribution. Write a name and numbers in brackets, "
            "like exp(1.3), tri(3, 6, 9) or const(5)."
        )
    family = _ALIASES.get(match[1], match[1])
    if family not in FAMILIES:
        raise QueueLensError(f"'{shown}' is not a known distribution. {choices(family, FAMILIES)}")
    terms = [[part.strip() for part in term.split(":")] for term in match[2].split(",") if match[2].strip()]
    for term in terms:
        if len(term) != (2 if family == "discrete" else 1) or not all(map(_NUMBER.fullmatch, term)):
            wanted = "a value with its probability" if family == "discrete" else "a number"
            raise QueueLensError(
                f"In '{shown}', '{':'.join(term)[:30]}' is not {wanted}. Write it like {FAMILIES[family].example}."
            )
    chances = tuple(float(term[1]) for term in terms if len(term) == 2)
    return Distribution(family, tuple(float(term[0]) for term in terms), chances)


def _text(number: float) -> str:
    return repr(number).removesuffix(".0")
