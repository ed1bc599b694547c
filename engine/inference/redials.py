"""Those who try again after being lost.

Redials follow congestion, so they look like demand and hide balking. Those that callers' numbers reveal are taken out
of the evidence, and the rest are expected from the losses that came before. Equation numbers refer to
docs/demand-method.md.
"""

from dataclasses import astuple, dataclass, replace
from typing import Literal

import numpy as np

from engine.estimate import Estimate
from engine.inference.cells import Cells
from engine.inference.redial_timing import timing_of
from engine.inference.study import MOST_REDIAL, Study
from engine.model import Distribution
from engine.model.units import convert

Evidence = Literal["callers", "typed", "model", "timing", "none"]

# The mean delay, in minutes, where nothing shows it.
_USUAL_DELAY = 10


@dataclass(frozen=True, eq=False)
class Redialling:
    """How those who are lost try again. Times are in the study's unit.

    Attributes:
        evidence: What shows it. With "none" nobody is taken to, and `chance.high` is the most that the log allows.
        chance: That of trying again after a balk or a hang-up.
        delay: How much later.
        unseen: The rate of the redials that are among the joins, shape (days, cells).
        known: The arrivals to be expected in each state, up to a common factor, of those that are not.
        inside: The share of redials that come before the day ends.
    """

    evidence: Evidence
    chance: Estimate
    delay: Distribution
    unseen: np.ndarray
    known: np.ndarray
    inside: float = 1.0


def redialling_of(
    study: Study,
    cells: Cells,
    rates: np.ndarray,
    chances: np.ndarray,
    rushes: np.ndarray | None = None,
    by_timing: bool = True,
) -> Redialling:
    """Return the redials under a rough fit.

    Args:
        study: The log, and what the user said of redials.
        cells: Its joins, without the redials that are known.
        rates: The arrivals per time unit that those stand for, shape (days, cells).
        chances: The chance of joining in each state.
        rushes: The factors that rushes foretell for the rate, of the same shape.
        by_timing: Whether redials may be read from the timing, which needs first attempts to be Poisson.
    """
    line, retry = study.as_found, study.model.station(study.station).retry
    usual = Distribution("exp", (convert(_USUAL_DELAY, "min", study.time_unit),))
    found = Redialling("none", Estimate(0.0, 0.0, MOST_REDIAL), usual, 0 * rates, 0 * chances)
    if line.returns and line.followed is not None:
        delay = line.returns.delay.scaled(line.scale, digits=3) if line.returns.delay else usual
        known = np.tensordot(cells.later(cells.counted(line.followed), delay), cells.time, 2)
        chance = _counting_balks(line.returns.redialled, known @ chances / known.sum() if known.any() else 1.0)
        found = replace(found, evidence="callers", chance=chance, delay=delay, known=known)
    if study.redial is not None:
        found = replace(found, evidence="typed", chance=Estimate(*[study.redial] * 3))
    elif retry:
        found = replace(found, evidence="model", chance=Estimate(*[retry.probability] * 3), delay=retry.delay)
    elif (
        by_timing
        and not line.returns
        and (timing := timing_of(study, cells, _unfollowed(study, cells, rates, chances), chances, rushes))
    ):
        chance = Estimate(*np.clip(astuple(timing.chance), 0, MOST_REDIAL).tolist())
        found = replace(found, chance=chance)
        if timing.delay:
            found = replace(found, evidence="timing", delay=timing.delay)
    return with_those_unseen(found, study, cells, rates, chances)


def with_those_unseen(
    found: Redialling, study: Study, cells: Cells, rates: np.ndarray, chances: np.ndarray
) -> Redialling:
    """Return `found` with the redials that its chance and delay imply (equation 30). The arguments are as above."""
    losses = _unfollowed(study, cells, rates, chances)
    again = cells.later(losses, found.delay)
    inside = np.sum(again * cells.open_time) / losses.sum() if losses.any() else 1.0
    return replace(found, unseen=found.chance.value * again, inside=float(min(inside, 1)))


def _unfollowed(study: Study, cells: Cells, rates: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Return the balks to be expected in each cell, and the hang-ups of callers who cannot be followed."""
    followed, hang_ups = study.as_found.followed, cells.exposure.timeline.instants["abandons"]
    return rates * (cells.time @ (1 - chances)) + cells.counted(hang_ups if followed is None else hang_ups - followed)


def _counting_balks(seen: Estimate, joins: float) -> Estimate:
    """Return the chance of trying again, from that of being seen again. A redial who balks is not seen, unless they
    try once more.
    """
    return Estimate(*(min(end / (joins + (1 - joins) * end), MOST_REDIAL) for end in (seen.value, seen.low, seen.high)))
