"""From attempts to customers: who tried again, and who was lost for good.

Equation numbers refer to docs/demand-method.md.
"""

from dataclasses import dataclass

import numpy as np

from engine.estimate import Estimate
from engine.inference.examination import Examination
from engine.inference.numerics import TINY, Z_95, band_of
from engine.inference.posterior import Posterior
from engine.inference.redials import Evidence
from engine.model import Distribution, Retry

# Those whom the log cannot follow are assumed to try again as the others do. This is the log of the error in that.
_ASSUMPTION_ERROR = 0.12


@dataclass(frozen=True)
class Funnel:
    """Counts are over the whole log. The attempts, balks and hang-ups that go with them are in `Demand`.

    Attributes:
        customers: First attempts.
        tried_again: The attempts that followed a balk or a hang-up.
        served: With any who were still there when the log ends.
        lost_for_good: Customers who were never served.
        evidence: What shows the redials. With "none" there are taken to be none, and the intervals allow for some.
        chance: That of trying again after being lost.
        delay: How much later, in the study's unit.
        known_share: Of the attempts, those whose caller can be followed.
        came_back: The share of the served who call again within hours, where callers can be followed.
    """

    customers: Estimate
    tried_again: Estimate
    served: Estimate
    lost_for_good: Estimate
    evidence: Evidence
    chance: Estimate
    delay: Distribution
    known_share: float = 0.0
    came_back: Estimate | None = None

    @property
    def retry(self) -> Retry | None:
        """The redials as a model has them, or None if hardly anyone tries again."""
        chance = round(self.chance.value, 2)
        return Retry(probability=chance, delay=self.delay) if chance else None


def funnel_of(examination: Examination, posterior: Posterior, rng: np.random.Generator) -> Funnel:
    """Return the funnel of equation 35."""
    redialling, returns = examination.movements.redialling, examination.study.as_found.returns
    attempts, lost = posterior.joins + posterior.lost, posterior.lost + posterior.abandoned
    again = np.minimum(_tried_again(examination, posterior, rng), lost)
    tried_again, all_lost = count_of(again), count_of(posterior.lost).value + count_of(posterior.abandoned).value
    customers = count_of(attempts - again, count_of(attempts).value - tried_again.value)
    for_good = count_of(lost - again, max(all_lost - tried_again.value, 0))
    if redialling.evidence == "none":
        most = round(redialling.chance.high * redialling.inside * float(np.median(lost)))
        tried_again = Estimate(0.0, 0.0, most)
        customers, for_good = (Estimate(own.value, max(own.low - most, 0), own.high) for own in (customers, for_good))
    served = count_of(posterior.joins - posterior.abandoned)
    return Funnel(
        customers=Estimate(customers.value, max(customers.low, served.low), customers.high),
        tried_again=tried_again,
        served=served,
        lost_for_good=for_good,
        evidence=redialling.evidence,
        chance=redialling.chance,
        delay=redialling.delay,
        known_share=float(returns.known.mean()) if returns else 0.0,
        came_back=returns.came_back if returns else None,
    )


def _tried_again(examination: Examination, posterior: Posterior, rng: np.random.Generator) -> np.ndarray:
    redialling, exposure, line = examination.movements.redialling, examination.exposure, examination.study.as_found
    seen, followed = exposure.redials.sum(), 0 if line.followed is None else line.followed.sum()
    # Known redials come when the line is long, so they have more than their share of the balks.
    chances, due = examination.movements.chances, examination.likelihood.by_period.sum(axis=0)
    lost_of_known, lost_of_first = (
        count * (own @ (1 - chances)) / max(own @ chances, TINY)
        for count, own in ((seen, redialling.known), (exposure.joins.sum(), due))
    )
    share = lost_of_known / (lost_of_known + lost_of_first) if lost_of_known else seen / posterior.joins.mean()
    known_balks = share * posterior.lost
    unfollowed = posterior.lost - known_balks + np.maximum(posterior.abandoned - followed, 0)

    chance = redialling.chance
    spread = (chance.high - chance.low) / (2 * Z_95) if chance.value else 0.0
    if redialling.evidence == "callers":
        spread = np.hypot(spread, _ASSUMPTION_ERROR * chance.value)
    drawn = np.clip(rng.normal(chance.value, spread, len(unfollowed)), 0, 1) * redialling.inside
    return seen + known_balks.round() + rng.binomial(unfollowed.round().astype(int).clip(0), drawn)


def count_of(draws: np.ndarray, value: float | None = None) -> Estimate:
    """Return the median and the 95% interval in whole customers. Medians do not add up, so a sum gives its `value`."""
    middle, low, high = band_of(draws).round().tolist()
    value = middle if value is None else value
    return Estimate(value, min(low, value), max(high, value))
