"""What the search varies besides the balking curve: the arrivals, and patience where it is hidden.

A point is θ of equation 18 in docs/demand-method.md. Rates and times are in the study's unit.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from engine.fitting.likelihood import fit_family
from engine.fitting.samples import Sample
from engine.inference.eiat import uncensored_gaps
from engine.inference.examination import Examination
from engine.inference.numerics import ROUNDING
from engine.inference.study import Study
from engine.model import Distribution

# Places in a point: the logs of the arrival rate, of the gaps' CV over its start, and of patience and its width.
PLACES = range(4)
RATE, GAP_CV, PATIENCE, PATIENCE_WIDTH = PLACES

# The families tried for gaps that are not exponential. Each is set by a mean and a CV.
_GAP_FAMILIES = ("gamma", "lognormal", "weibull", "hyperexp", "uniform")
# The families tried for hidden patience: one with a long tail, and one that includes the exponential.
_PATIENCE_FAMILIES = ("lognormal", "weibull")
# The first guess at the arrivals rests on at least this many gaps, from the shortest lines.
_ENOUGH_GAPS = 400
# A family enters the search if its AIC on those gaps is within this of the best. Lenient, as they may be censored.
_NEAR_BY_AIC = 12
# With fewer who gave up, hidden patience is taken as exponential and is not searched for.
FEWEST_ABANDONS = 50
# The first spread of the log arrival rate.
_RATE_SPREAD = 0.06
# The same for a log of queue lengths, where the first guess is only the station's capacity.
_RATE_SPREAD_FROM_READINGS = 0.15
# The first spread of the log of the gaps' CV.
_GAP_CV_SPREAD = 0.1
# The first spread of the log of patience, whose first guess is the mean wait.
_PATIENCE_SPREAD = 0.25
# The first guess at the width of patience. An exponential has 1, and a constant 0.
_FIRST_WIDTH = 0.5
# The first spread of the log of that width.
_WIDTH_SPREAD = 0.45
# The gaps' CV is held in this range, so that every family can be drawn from.
_CV_BOUNDS = (0.01, 15)
# A hyperexponential's CV must be above 1.
_LEAST_HYPEREXP_CV = 1.02
# The width of patience is held in this range, from nearly constant to very long-tailed.
_WIDTH_BOUNDS = (0.02, 2.5)
# The cap on the standard deviation of a lognormal patience's log, which keeps its moments in range.
_MOST_LOG_SD = 3
# The cap on mean patience, which is as good as never giving up.
_LONGEST_PATIENCE = 1e9
# Patience is placed at the quantile of the share of waiters who gave up, held in this range.
_QUANTILE_BOUNDS = (0.01, 0.9)
# The quantile for a log of queue lengths, which does not show that share.
_QUANTILE_FROM_READINGS = 0.1
# Significant digits of the mean of an exponential patience, for reading.
_PATIENCE_DIGITS = 3


@dataclass(frozen=True, eq=False)
class Unknowns:
    """The region of points that a round of the search explores, and how a point becomes distributions.

    Patience is placed by the time at which the share `quantile` have given up, and its width is one over
    the slope there of the cumulative hazard on log scales. The log shows both well, whatever the family.

    Attributes:
        centre: The middle of the region, shape (4,).
        spread: Its scale, shape (4,). A spread of 0 holds that part of a point fixed.
        gap_cvs: The families of gaps to try, each with its starting CV.
        patience_families: Those of patience to try. The empty name stands for `known_patience`.
        quantile: The share who have given up at the time that a point gives.
        known_patience: The patience where it is not searched for, or None if nobody gives up.
    """

    centre: np.ndarray
    spread: np.ndarray
    gap_cvs: dict[str, float]
    patience_families: tuple[str, ...]
    quantile: float
    known_patience: Distribution | None

    def gap(self, point: np.ndarray, family: str) -> Distribution:
        """Return the time between arrivals at `point`, shape (4,), in `family`, one of `gap_cvs`."""
        mean = np.exp(-point[RATE])
        if family == "exp":
            return Distribution("exp", (mean,))
        least, most = _CV_BOUNDS
        if family == "hyperexp":
            least = _LEAST_HYPEREXP_CV
        cv = np.clip(self.gap_cvs[family] * np.exp(point[GAP_CV]), least, most)
        if family == "uniform":
            half_width = cv * 3**0.5  # A uniform reaches √3 standard deviations either side of its mean.
            return Distribution(family, (max(mean * (1 - half_width), 0), mean * min(1 + half_width, 2)))
        return Distribution(family, (mean, mean * cv))

    def patience(self, point: np.ndarray, family: str) -> Distribution | None:
        """Return the patience at `point`, shape (4,), in `family`, one of `patience_families`."""
        if not family:
            return self.known_patience
        time = np.exp(point[PATIENCE])
        width = np.clip(np.exp(point[PATIENCE_WIDTH]), *_WIDTH_BOUNDS)
        cumulative_hazard = -np.log1p(-self.quantile)
        if family == "weibull":
            # The width is one over the Weibull's shape.
            mean = time / cumulative_hazard**width * special.gamma(1 + width)
            cv = np.sqrt(special.gamma(1 + 2 * width) / special.gamma(1 + width) ** 2 - 1)
        else:
            # A lognormal's slope is φ(z) / (sigma * survival * cumulative hazard), which is solved for sigma.
            z = special.ndtri(self.quantile)
            sigma = width * np.exp(-z * z / 2) / np.sqrt(2 * np.pi) / (1 - self.quantile) / cumulative_hazard
            sigma = min(sigma, _MOST_LOG_SD)
            mean = time * np.exp(sigma * (sigma / 2 - z))
            cv = np.sqrt(np.expm1(sigma**2))
        mean = min(mean, _LONGEST_PATIENCE)
        return Distribution(family, (mean, mean * cv))


def unknowns_of(examination: Examination) -> Unknowns:
    """Return the region in which the search starts, from rough guesses off the log in `examination`."""
    study = examination.study
    instants = study.timeline.instants
    readings = study.reading_gap is not None
    centre = np.zeros(len(PLACES))
    spread = np.zeros(len(PLACES))

    gaps = _gaps_when_quiet(study)
    centre[RATE] = np.log(_capacity(study) if readings else _source_rate(study, gaps))
    spread[RATE] = _RATE_SPREAD_FROM_READINGS if readings else _RATE_SPREAD
    gap_cvs = {"exp": 1.0}
    if not examination.poisson:
        gap_cvs = _plausible_families(study, gaps)
        spread[GAP_CV] = _GAP_CV_SPREAD

    abandons = instants["abandons"].sum()
    waiters = max(instants["joins"] @ (instants["waiting"] > 0), 1)
    quantile = _QUANTILE_FROM_READINGS if readings else float(np.clip(abandons / waiters, *_QUANTILE_BOUNDS))
    patience_families: tuple[str, ...] = ("",)
    if study.patience_is_hidden and abandons >= FEWEST_ABANDONS:
        patience_families = _PATIENCE_FAMILIES
        customers = np.exp(centre[RATE]) * study.time if readings else waiters
        mean_wait = study.timeline.durations @ instants["waiting"] / customers
        centre[PATIENCE] = np.log(max(mean_wait, ROUNDING))
        spread[PATIENCE] = _PATIENCE_SPREAD
        centre[PATIENCE_WIDTH] = np.log(_FIRST_WIDTH)
        spread[PATIENCE_WIDTH] = _WIDTH_SPREAD
    return Unknowns(centre, spread, gap_cvs, patience_families, quantile, plain_patience(study))


def plain_patience(study: Study) -> Distribution | None:
    """Return the patience that `study` shows without a search, or None if nobody gave up.

    It is that of tracked customers, or else the exponential that matches how often the line loses someone.
    """
    if not study.patience_is_hidden:
        return study.patience
    instants = study.timeline.instants
    waited = study.timeline.durations @ instants["waiting"] + ROUNDING
    return Distribution("exp", (waited / instants["abandons"].sum(),)).scaled(1, digits=_PATIENCE_DIGITS)


def _gaps_when_quiet(study: Study) -> np.ndarray:
    """Return the gaps after a join that left a server free, or with too few, after joins at the shortest lines."""
    instants = study.timeline.instants
    gaps = uncensored_gaps(instants, study.servers or 0)
    if len(gaps) >= _ENOUGH_GAPS:
        return gaps
    joins = np.repeat(instants, instants["joins"])
    same_day = np.diff(joins["day"]) == 0
    gaps = np.diff(joins["time"])[same_day]
    if not len(gaps):
        return np.array([study.time])
    levels = joins["waiting"][:-1][same_day]
    longest_needed = np.sort(levels)[:_ENOUGH_GAPS][-1]
    return gaps[levels <= longest_needed]


def _source_rate(study: Study, gaps: np.ndarray) -> float:
    """Return the rate of the source's arrivals, each of which may be a group, from the `gaps` between customers."""
    batch = study.model.sources[0].batch
    return 1 / max(gaps.mean(), ROUNDING) / (batch.mean if batch else 1)


def _plausible_families(study: Study, gaps: np.ndarray) -> dict[str, float]:
    """Return the families that fit `gaps` nearly as well as the best does, each with its fitted CV."""
    if study.model.sources[0].batch and gaps.any():
        gaps = gaps[gaps > 0]  # Those of 0 are within a group.
    fits = [fit_family(family, Sample(gaps, resolution=study.resolution)) for family in _GAP_FAMILIES]
    least_aic = min(fit.aic for fit in fits)
    near = [fit.distribution for fit in fits if fit.aic < least_aic + _NEAR_BY_AIC]
    return {gap.family: max(gap.sd / gap.mean, _CV_BOUNDS[0]) for gap in near}


def _capacity(study: Study) -> float:
    """Return the rate at which the station serves, near which arrivals must be for a line to form."""
    station = study.model.station(study.station)
    service = station.service if isinstance(station.service, Distribution) else next(iter(station.service.values()))
    seen = study.timeline.joins / study.time
    if service.mean and station.most_servers < np.inf:
        return max(station.most_servers / service.mean, seen)
    return seen
