"""What the search varies besides the balking curve: the arrivals, and patience where it is hidden."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from engine.fitting.likelihood import fit_family
from engine.fitting.samples import Sample
from engine.inference.eiat import uncensored_gaps
from engine.inference.examination import Examination
from engine.inference.study import Study
from engine.model import Distribution

_GAP_FAMILIES = ("gamma", "lognormal", "weibull", "hyperexp", "uniform")
_PATIENCE_FAMILIES = ("lognormal", "weibull")
_ENOUGH_GAPS = 400
_NEAR_BY_AIC = 12
FEWEST_ABANDONS = 50
# Places in a point: the logs of the arrival rate, of the gaps' CV over its start, and of patience and its width.
RATE, GAP_CV, PATIENCE, PATIENCE_WIDTH = range(4)


@dataclass(frozen=True, eq=False)
class Unknowns:
    """A `spread` of 0 holds that part of a point fixed. `gap_cvs` has the families to try, each with its start.

    Patience is placed by the time at which the share `quantile` have given up, and its width is one over
    the slope there of the cumulative hazard on log scales. The log shows both well, whatever the family.
    """

    centre: np.ndarray
    spread: np.ndarray
    gap_cvs: dict[str, float]
    patience_families: tuple[str, ...]
    quantile: float
    known_patience: Distribution | None

    def gap(self, point: np.ndarray, family: str) -> Distribution:
        mean = np.exp(-point[RATE])
        if family == "exp":
            return Distribution("exp", (mean,))
        cv = np.clip(self.gap_cvs[family] * np.exp(point[GAP_CV]), 1.02 if family == "hyperexp" else 0.01, 15)
        if family == "uniform":
            return Distribution(family, (max(mean * (1 - cv * 3**0.5), 0), mean * min(1 + cv * 3**0.5, 2)))
        return Distribution(family, (mean, mean * cv))

    def patience(self, point: np.ndarray, family: str) -> Distribution | None:
        if not family:
            return self.known_patience
        time, width = np.exp(point[PATIENCE]), np.clip(np.exp(point[PATIENCE_WIDTH]), 0.02, 2.5)
        hazard, z = -np.log1p(-self.quantile), special.ndtri(self.quantile)
        if family == "weibull":
            mean = time / hazard**width * special.gamma(1 + width)
            cv = np.sqrt(special.gamma(1 + 2 * width) / special.gamma(1 + width) ** 2 - 1)
        else:
            sigma = min(width * np.exp(-z * z / 2) / np.sqrt(2 * np.pi) / (1 - self.quantile) / hazard, 3)
            mean, cv = time * np.exp(sigma * (sigma / 2 - z)), np.sqrt(np.expm1(sigma**2))
        return Distribution(family, (min(mean, 1e9), min(mean, 1e9) * cv))


def unknowns_of(examination: Examination) -> Unknowns:
    study = examination.study
    instants, readings = study.timeline.instants, study.reading_gap is not None
    centre, spread = np.zeros(4), np.array([0.15 if readings else 0.06, 0, 0, 0])
    gaps, cvs = _gaps_when_quiet(study), {"exp": 1.0}
    batch = study.model.sources[0].batch
    centre[RATE] = np.log(_capacity(study) if readings else 1 / max(gaps.mean(), 1e-9) / (batch.mean if batch else 1))
    if not examination.poisson:
        gaps = gaps[gaps > 0] if batch and gaps.any() else gaps
        fits = [fit_family(family, Sample(gaps, resolution=study.resolution)) for family in _GAP_FAMILIES]
        least = min(fit.aic for fit in fits)
        near = [fit.distribution for fit in fits if fit.aic < least + _NEAR_BY_AIC]
        cvs, spread[GAP_CV] = {fit.family: max(fit.sd / fit.mean, 0.01) for fit in near}, 0.1
    hidden = study.patience_is_hidden and instants["abandons"].sum() >= FEWEST_ABANDONS
    waited, waiters = study.timeline.durations @ instants["waiting"], instants["joins"] @ (instants["waiting"] > 0)
    quantile = 0.1 if readings else float(np.clip(instants["abandons"].sum() / max(waiters, 1), 0.01, 0.9))
    if hidden:
        wait = waited / (np.exp(centre[RATE]) * study.time if readings else max(waiters, 1))
        centre[PATIENCE:], spread[PATIENCE:] = (np.log(max(wait, 1e-9)), np.log(0.5)), (0.25, 0.45)
    return Unknowns(centre, spread, cvs, _PATIENCE_FAMILIES if hidden else ("",), quantile, plain_patience(study))


def plain_patience(study: Study) -> Distribution | None:
    """That of tracked customers, or else the exponential that matches how often the line loses someone."""
    if not study.patience_is_hidden:
        return study.patience
    instants = study.timeline.instants
    waited = study.timeline.durations @ instants["waiting"] + 1e-9
    return Distribution("exp", (waited / instants["abandons"].sum(),)).scaled(1, digits=3)


def _gaps_when_quiet(study: Study) -> np.ndarray:
    """Those after a join that left a server free, or with too few, after joins at the shortest lines."""
    instants = study.timeline.instants
    if len(gaps := uncensored_gaps(instants, study.servers or 0)) >= _ENOUGH_GAPS:
        return gaps
    joins = np.repeat(instants, instants["joins"])
    same_day = np.diff(joins["day"]) == 0
    gaps, levels = np.diff(joins["time"])[same_day], joins["waiting"][:-1][same_day]
    return gaps[levels <= np.sort(levels)[:_ENOUGH_GAPS][-1]] if len(gaps) else np.array([study.time])


def _capacity(study: Study) -> float:
    """The rate at which the station serves, near which arrivals must be for a line to form."""
    station = study.model.station(study.station)
    service = station.service if isinstance(station.service, Distribution) else next(iter(station.service.values()))
    seen = study.timeline.joins / study.time
    return max(station.most_servers / service.mean, seen) if service.mean and station.most_servers < np.inf else seen
