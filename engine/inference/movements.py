"""The arrival rate with all that moves it: the time of day, the day, redials, and rushes or busy spells.

Each is fitted with the others held, in turn. Equation numbers refer to docs/demand-method.md.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from engine.inference.cells import Cells
from engine.inference.exposure import Exposure
from engine.inference.intensity import Intensity, fit_intensity, refit_without_spells
from engine.inference.numerics import NEGLIGIBLE, TINY
from engine.inference.redials import Redialling, redialling_of, with_those_unseen
from engine.inference.rushes import RushFit, fit_rushes, shows_rushes
from engine.inference.study import Study
from engine.progress import Progress

# Unseen redials are left out of the likelihood if they are under this share of the joins.
_FEW_REDIALS = 0.002
# How often the redials and the rate are fitted in turn.
_REDIAL_ROUNDS = 2
# States in which under this share of joiners were held up are the anchor of a rough curve.
_HARDLY_HELD = 0.5


@dataclass(frozen=True, eq=False)
class Movements:
    """Rates are per unit of the study's time, and have shape (days, cells).

    Attributes:
        cells: The log's joins and real time.
        exposure: The same by period, with time weighted by what redials and rushes add to the rate.
        intensity: The rate of first attempts that was fitted to that.
        chances: A rough falling curve: the chance of joining in each state.
        first: The rate of first attempts, with no spell or rush in it.
        smooth: That with the unseen redials.
        redialling: How those who are lost try again.
        rush_fit: The rushes, if the log shows any.
        foreseen: What multiplies the intensity's rates, given only what came before. None if nothing does.
    """

    cells: Cells
    exposure: Exposure
    intensity: Intensity
    chances: np.ndarray
    first: np.ndarray
    smooth: np.ndarray
    redialling: Redialling
    rush_fit: RushFit | None = None
    foreseen: np.ndarray | None = None

    @property
    def is_unsteady(self) -> bool:
        """Whether the rate moves within a day by more than its usual profile."""
        return self.intensity.in_spells or self.rush_fit is not None

    @property
    def doubt(self) -> np.ndarray | None:
        """The covariance that rushes add to the logs of the states' chances (equation 32)."""
        return self.rush_fit.doubt if self.rush_fit else None


def movements_of(
    study: Study, cells: Cells, progress: Progress, in_the_likelihood: bool, dispersion: float = 1.0
) -> Movements:
    """Fit the rate. Unless redials and rushes are to be `in_the_likelihood`, the first are only counted.

    Counts are taken to have `dispersion` times the variance of Poisson ones.
    """
    exposure = cells.exposure
    intensity = fit_intensity(exposure.joins / dispersion, exposure.time / dispersion, exposure.spells, progress)
    plain = intensity
    if intensity.in_spells:
        plain = refit_without_spells(exposure.joins / dispersion, exposure.time / dispersion, intensity, progress)
    chances, first = _anchored(cells, exposure, plain)
    redialling = redialling_of(study, cells, first, chances, by_timing=in_the_likelihood)
    found = Movements(cells, exposure, intensity, chances, first, first, redialling)
    if not in_the_likelihood:
        return found
    if found.redialling.evidence == "timing" and (rough := _rushes_in(study, found, plain, progress)):
        # Redials that only the timing shows must also show on top of rushes.
        beside_rushes = redialling_of(study, cells, first * rough.factors, chances, rough.foreseen)
        if beside_rushes.evidence == "none":
            return _with_rushes(study, replace(found, redialling=beside_rushes), plain, rough, progress)
    if np.sum(found.redialling.unseen * cells.open_time) > _FEW_REDIALS * exposure.joins.sum():
        found, plain = _with_redials(study, found, plain, progress)
    if rough := _rushes_in(study, found, plain, progress):
        return _with_rushes(study, found, plain, rough, progress)
    if found.foreseen is None:
        return found
    return replace(found, intensity=fit_intensity(exposure.joins, found.exposure.time, exposure.spells, progress))


def _rushes_in(study: Study, found: Movements, plain: Intensity, progress: Progress) -> RushFit | None:
    if not shows_rushes(found.cells, found.smooth, plain.chances / _anchor(found.exposure, plain)):
        return None
    return fit_rushes(found.cells, found.smooth, study.time_unit, progress)


def _with_redials(study: Study, found: Movements, plain: Intensity, progress: Progress) -> tuple[Movements, Intensity]:
    cells, redialling, first = found.cells, found.redialling, found.first
    for _ in range(_REDIAL_ROUNDS):
        factors = 1 + redialling.unseen / np.maximum(first, TINY)
        weighted = cells.weighted(factors)
        plain = refit_without_spells(weighted.joins, weighted.time, plain, progress)
        chances, first = _anchored(cells, weighted, plain)
        redialling = redialling_of(study, cells, first * factors, chances)
    return Movements(cells, weighted, plain, chances, first, first * factors, redialling, None, factors), plain


def _with_rushes(study: Study, found: Movements, plain: Intensity, rough: RushFit, progress: Progress) -> Movements:
    """Rushes make a day's or a period's count vary, so the smooth rate is refitted with counts that weigh less."""
    cells, joins = found.cells, found.exposure.joins
    redials = np.ones(found.first.shape) if found.foreseen is None else found.foreseen
    spread = rough.dispersion
    plain = refit_without_spells(joins / spread, found.exposure.time / spread, plain, progress, rough.chances)
    smooth = cells.spread(plain.rates) * redials * plain.chances[0] / rough.chances[0]
    fit = fit_rushes(cells, smooth, study.time_unit, progress, rough)
    assert fit is not None
    weighted = cells.weighted(redials * fit.factors)
    free = weighted.state_joins / np.maximum(np.tensordot(plain.rates, weighted.time, 2), TINY)
    intensity = replace(plain, chances=free, covariance=plain.covariance / spread)
    chances, first = _anchored(cells, weighted, intensity)
    redialling = with_those_unseen(found.redialling, study, cells, first * redials * fit.factors, chances)
    return Movements(
        cells, weighted, intensity, chances, first, first * redials, redialling, fit, redials * fit.foreseen
    )


def _anchor(exposure: Exposure, intensity: Intensity) -> float:
    """Return the intensity's chance of joining where a server is nearly always free, or else in its first state."""
    is_anchor = exposure.held < _HARDLY_HELD
    is_anchor[0] = True
    due = np.tensordot(intensity.rates, exposure.time, 2)
    return float(np.average(intensity.chances, weights=due * is_anchor + TINY)) or float(intensity.chances.max())


def _anchored(cells: Cells, exposure: Exposure, intensity: Intensity) -> tuple[np.ndarray, np.ndarray]:
    """Return a falling curve that starts at 1, and the rates in each cell that go with it."""
    due = np.tensordot(intensity.rates, exposure.time, 2) + NEGLIGIBLE
    falling = optimize.isotonic_regression(intensity.chances, weights=due, increasing=False).x
    chances = np.clip(falling / _anchor(exposure, intensity), NEGLIGIBLE, 1)
    return chances, cells.spread(intensity.rates) * exposure.state_joins.sum() / (due @ chances)
