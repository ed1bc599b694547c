"""A model's distributions and lists of numbers, as the kernel's tables of VARIATE and POINT."""

import hashlib
import math
from collections.abc import Iterable, Mapping
from itertools import accumulate, chain, repeat

import numpy as np

from engine.model import families
from engine.model.distributions import Distribution
from engine.simulation.kernel import layout as at

_NEVER = Distribution("const", (math.inf,))


def key_of(*names: object) -> int:
    """Return a 64-bit hash of the `repr` of `names`, which is the same in every process.

    Streams are keyed by name, so that editing one part of a model leaves the others' numbers alone.
    """
    return int.from_bytes(hashlib.blake2b(repr(names).encode(), digest_size=8).digest(), "little")


class VariateTables:
    """Collects the rows of both. Each method that adds some returns the index of the first.

    Attributes:
        rows: Those of VARIATE.
        streams: Each variate's index, by its name.
    """

    def __init__(self) -> None:
        self.rows: list[dict[str, float]] = []
        self.streams: dict[tuple[str, ...], int] = {}
        self._points: list[float] = []  # End to end. There are thousands, too many to keep as dicts.

    @property
    def point_count(self) -> int:
        return len(self._points) // 2

    @property
    def points(self) -> np.ndarray:
        return np.array(self._points, float).view(at.POINT)

    def add_points(self, points: Iterable[tuple[float, float]]) -> int:
        first = self.point_count
        self._points += chain.from_iterable(points)
        return first

    def add_steps(self, usual: float, rows: Iterable[tuple[float, float]]) -> int:
        """Add rows of POINT that give a value everywhere. It is `usual` before the first of `rows`."""
        return self.add_points([(-math.inf, usual), *rows, (math.inf, usual)])

    def add(self, name: tuple[str, ...], family: int, *abc: float, first: int = 0, count: int = 0) -> int:
        fields = dict(zip("abc", abc, strict=False))
        self.streams[name] = len(self.rows)
        self.rows.append({"family": family, "first": first, "count": count, "key": key_of(*name), **fields})
        return self.streams[name]

    def add_choice(self, name: tuple[str, ...], chances: Mapping[float, float] | Mapping[int, float]) -> int:
        """Add a variate that takes each key of `chances` in proportion to its value."""
        values = [value for value, chance in chances.items() if chance > 0]
        if len(values) == 1:
            return self.add(name, at.CONST, values[0])
        cumulative = list(accumulate(chance for chance in chances.values() if chance > 0))
        first = self.add_points(zip([chance / cumulative[-1] for chance in cumulative], values, strict=True))
        return self.add(name, at.DISCRETE, first=first, count=len(values))

    def add_distribution(self, name: tuple[str, ...], distribution: Distribution | None) -> int:
        """Add a variate for `distribution`. With None it is infinite: the thing never happens."""
        distribution = distribution or _NEVER
        parameters = distribution.parameters
        match distribution.family:
            case "discrete":
                return self.add_choice(name, dict(zip(*distribution.atoms(), strict=True)))
            case "empirical":
                first = self.add_points(zip(repeat(0), sorted(parameters)))
                return self.add(name, at.EMPIRICAL, first=first, count=len(parameters))
            case "erlang":
                mean, phases = parameters
                return self.add(name, at.GAMMA, phases, mean / phases)
            case "gamma":
                parameters = families.gamma_shape_and_scale(*parameters)
            case "lognormal":
                parameters = families.log_mean_and_sd(*parameters)
            case "weibull":
                parameters = families.weibull_shape_and_scale(*parameters)
            case "hyperexp":
                parameters = families.hyperexp_phases(*parameters)
        return self.add(name, getattr(at, distribution.family.upper()), *parameters)
