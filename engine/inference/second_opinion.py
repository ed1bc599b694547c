"""A second opinion on balking that assumes nothing of how customers arrive.

A long service lengthens the line, and does not bring customers. So under the right curve, the arrivals that the joins
stand for are unrelated to the surprise in recent services. Equation numbers refer to docs/demand-method.md.
"""

from dataclasses import dataclass

import numpy as np

from engine.inference.cells import Cells, recent
from engine.inference.exposure import Exposure
from engine.inference.numerics import TINY
from engine.inference.study import Study
from engine.model.units import convert

# It needs this many services.
_FEWEST_SERVICES = 300
# Their lengths must vary by at least this coefficient.
_LEAST_CV = 0.1
# A join stands for at most one over this many arrivals. Where a curve is lower, the smooth rate makes up the rest.
_LEAST_CHANCE = 0.25
# A service's expected course is the mean of this many typical ones.
_COURSES = 32
# The mean service of an hour, a day, a class, a server or a length of line is drawn to the overall mean by this many.
_PRIOR_SERVICES = 10
# The surprise is remembered over these many mean services.
_MEMORIES = (0.5, 1.5, 5)
# The variance of the moment is found from blocks of this many mean services.
_SERVICES_IN_A_BLOCK = 15
# It needs this many blocks.
_FEWEST_BLOCKS = 20
# Blocks are made longer to keep to about this many, for speed.
_MOST_BLOCKS = 150


@dataclass(frozen=True, eq=False)
class SecondOpinion:
    """Equation 33. In every method `chances` are those of joining in each state, of shape (curves, states).

    Attributes:
        joins: By state.
        due: The arrivals in each state at the smooth rate.
        surprised_joins: The joins, each weighted by the surprise at its time, shape (blocks, states).
        surprised_due: The same of those due.
    """

    joins: np.ndarray
    due: np.ndarray
    surprised_joins: np.ndarray
    surprised_due: np.ndarray

    def moment(self, chances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return its value under each curve, which is positive for too much balking, and its standard error."""
        weights, rest = self._weights(chances)
        smooth = np.sum(weights * self.joins + rest * self.due, axis=1, keepdims=True) / self.due.sum()
        blocks = weights @ self.surprised_joins.T + (rest - smooth) @ self.surprised_due.T
        return blocks.sum(axis=1), np.sqrt(len(self.surprised_joins) * blocks.var(axis=1, ddof=1)) + TINY

    def log_likelihood(self, chances: np.ndarray) -> np.ndarray:
        value, error = self.moment(chances)
        return -((value / error) ** 2) / 2 - np.log(error)

    def arrivals(self, chances: np.ndarray) -> np.ndarray:
        """Return the arrivals in each state that the joins stand for."""
        weights, rest = self._weights(chances)
        return weights * self.joins + rest * self.due

    def _weights(self, chances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the arrivals that each join stands for, and those that each one due adds."""
        weights, level = 1 / np.maximum(chances, _LEAST_CHANCE), self.joins.sum() / (chances @ self.due)
        return weights, (1 - weights * chances) * level[:, None]


def second_opinion_of(study: Study, cells: Cells, rates: np.ndarray) -> SecondOpinion | None:
    """Return None if the log has too few services, or they hardly vary.

    Args:
        study: The log.
        cells: Its joins and time.
        rates: The smooth rate of arrivals, with any redials that are expected, shape (days, cells).
    """
    services = study.as_found.services
    if services is None:
        return None
    services = services[(services["start"] >= cells.edges[0]) & (services["start"] < cells.edges[-1])]
    if len(services) < _FEWEST_SERVICES or services["length"].std() <= _LEAST_CV * services["length"].mean():
        return None
    service = max(services["length"].mean() / cells.length, 1)
    busier = _more_in_service(study, cells, services)
    due = cells.time * rates[..., None]
    candidates = np.array([busier, *(recent(busier, memory * service) for memory in _MEMORIES)])
    surprise = _foretelling(candidates, due @ crowding(cells.exposure), due.sum(axis=2))

    length = max(_SERVICES_IN_A_BLOCK * service, np.count_nonzero(cells.open_time) / _MOST_BLOCKS)
    firsts, tables = np.arange(0, surprise.size, int(length)), (cells.joins, due)
    joins, expected = (
        np.add.reduceat((surprise[..., None] * own).reshape(surprise.size, -1), firsts) for own in tables
    )
    if np.count_nonzero(used := expected.any(axis=1)) < _FEWEST_BLOCKS:
        return None
    return SecondOpinion(cells.joins.sum(axis=(0, 1)), due.sum(axis=(0, 1)), joins[used], expected[used])


def crowding(exposure: Exposure) -> np.ndarray:
    """Return how daunting each state is, from 0 at a free server towards 1."""
    ahead = exposure.waiting + 1
    usual = np.average(ahead, weights=exposure.state_joins * exposure.held + TINY)
    return exposure.held * (1 - np.exp(-ahead / (3 * usual)))


def _foretelling(candidates: np.ndarray, crowded: np.ndarray, due: np.ndarray) -> np.ndarray:
    """Return the mix of `candidates` that best foretells the share of a cell's arrivals who find it crowded.

    Its mean over those due is 0, so the level of the rate drops out of the moment.
    """
    centred = (candidates - np.tensordot(candidates, due, 2)[:, None, None] / due.sum()).reshape(len(candidates), -1)
    mix = np.linalg.lstsq((centred * due.ravel()) @ centred.T, centred @ crowded.ravel())[0]
    return (mix @ centred).reshape(due.shape)


def _more_in_service(study: Study, cells: Cells, services: np.ndarray) -> np.ndarray:
    """Return how many more are in service at each cell's middle than their starts foretold, shape (days, cells)."""
    usual = _usual_lengths(study, cells, services)
    courses = [part.mean() for part in np.array_split(np.sort(services["length"] / usual), _COURSES)]
    days, count = cells.open_time.shape

    def ending(lengths: np.ndarray) -> np.ndarray:
        at = np.clip(np.round((services["start"] + lengths - cells.edges[0]) / cells.length), 0, count).astype(int)
        return np.bincount(services["day"] * (count + 1) + at, minlength=days * (count + 1)).reshape(days, -1)

    expected = np.mean([ending(usual * course) for course in courses], axis=0)
    return np.cumsum(expected - ending(services["length"]), axis=1)[:, :-1]


def _usual_lengths(study: Study, cells: Cells, services: np.ndarray) -> np.ndarray:
    """Service varies with things that also go with the arrivals, and what they foretell is no surprise."""
    instants = cells.exposure.timeline.instants
    span = 2 * np.abs(instants["time"]).max() + 1
    before = np.searchsorted(instants["day"] * span + instants["time"], services["day"] * span + services["start"])
    line = np.log2(1 + instants["waiting"][np.maximum(before - 1, 0)].clip(0)).astype(int)
    hour = ((services["start"] - cells.edges[0]) / convert(1, "h", study.time_unit)).astype(int)
    groups = [services["class"], services["server"], services["day"], line]
    lengths = services["length"]
    usual = np.full(len(lengths), lengths.mean())
    for group in [*groups, hour] if len(cells.time) > 1 else groups:
        prior = _PRIOR_SERVICES * lengths.mean()
        usual *= ((np.bincount(group, lengths) + prior) / (np.bincount(group, usual) + prior))[group]
    return usual
