"""A first look at a study: its arrival rate over time, whether its arrivals are Poisson, and so which route to take."""

from dataclasses import dataclass

import numpy as np

from engine.inference.exact import ExactLikelihood
from engine.inference.exposure import Exposure, exposure_of
from engine.inference.intensity import Intensity, fit_intensity
from engine.inference.study import Study
from engine.progress import Progress

# How far the gaps' CV may lie from 1 before it matters. Real rates move faster than any fit can follow, which adds
# a few hundredths to the CV and does no harm. Gaps that are too regular mislead the exact likelihood much sooner.
_TOO_REGULAR, _TOO_BURSTY, _TOO_BURSTY_IF_UNSTEADY = 0.025, 0.025, 0.1
_ERRORS = 3.2
_COARSE_CLOCK = 0.15


@dataclass(frozen=True, eq=False)
class Examination:
    """`gap_cv` is that of the gaps between joins in rescaled time, which is 1 for Poisson arrivals.

    `obstacle` says why the exact likelihood does not hold, and is empty if it does.
    """

    study: Study
    exposure: Exposure
    intensity: Intensity
    likelihood: ExactLikelihood
    gap_cv: float
    poisson: bool
    obstacle: str

    @property
    def sources_alone(self) -> bool:
        """Whether each arrival of the source is one arrival at the station, and there are no others."""
        model, name = self.study.model, self.study.station
        fed_back = any(name in route.to for station in model.stations for route in station.routing)
        return not (fed_back or model.station(name).retry or model.sources[0].batch or len(model.sources[0].to) > 1)

    @property
    def reach(self) -> float:
        return float(self.study.timeline.instants["waiting"].max()) + 1


def examine(study: Study, progress: Progress) -> Examination:
    whole = exposure_of(study.timeline, study.servers, study.time_unit, study.on_clock, study.call_backs)
    exposure = whole.without_outages() if study.reading_gap is None else whole
    intensity = fit_intensity(exposure.joins, exposure.time, exposure.spells, progress)
    cv = rescaled_gap_cv(exposure, intensity, study.resolution)
    noise = _ERRORS / np.sqrt(study.timeline.joins)
    bursty = _TOO_BURSTY_IF_UNSTEADY if intensity.in_spells or not study.servers else _TOO_BURSTY
    regular = _TOO_REGULAR * (1 if study.servers else 2)
    poisson = study.reading_gap is not None or bool(1 - max(regular, noise) <= cv <= 1 + max(bursty, noise))
    if not poisson and cv > 1:
        # Bursts would otherwise be taken for changes of rate. They inflate a count's variance by about CV².
        exposure, inflation = whole, 1.3 * cv**2
        intensity = fit_intensity(exposure.joins / inflation, exposure.time / inflation, exposure.spells, progress)
    likelihood = ExactLikelihood(exposure, intensity, study.model.station(study.station).waiting_room)
    return Examination(study, exposure, intensity, likelihood, cv, poisson, _obstacle(study, cv, poisson))


def rescaled_gap_cv(exposure: Exposure, intensity: Intensity, resolution: float) -> float:
    """On a clock that runs at the fitted rate of joins, the gaps of a Poisson stream are exp(1)."""
    instants = exposure.timeline.instants
    rows, periods, lengths = exposure.pieces()
    rates = intensity.rates[instants["day"][rows], periods] * intensity.chances[exposure.states[rows]]
    passed = np.bincount(rows, rates * lengths, len(instants))
    gaps = np.diff(np.repeat(np.cumsum(passed) - passed, instants["joins"]))
    if len(gaps) < 2 or not gaps.any():
        return 1.0
    gaps = np.minimum(gaps, 10 * gaps.mean())  # One lull must not condemn a whole log.
    # Sheppard's correction: rounding both ends of a gap adds a sixth of a tick squared to its variance.
    rounding = np.average((rates * resolution) ** 2, weights=rates * lengths) / 6
    return float(np.sqrt(max(gaps.var() - rounding, 0)) / gaps.mean())


def _obstacle(study: Study, cv: float, poisson: bool) -> str:
    model, name, instants = study.model, study.station, study.timeline.instants
    present = instants["waiting"] + instants["serving"]
    spread = max(float(np.cov(present, aweights=study.timeline.durations, ddof=0)) ** 0.5, 1.0)
    obstacles = {
        "the log has only queue lengths": study.reading_gap is not None,
        "the simulator is your own": study.simulator is not None,
        "customers come in groups": model.sources[0].batch is not None and model.sources[0].batch.mean > 1,
        "customers try again": model.station(name).retry is not None,
        "customers choose between queues": len(model.sources[0].to) > 1,
        "customers also come from other stations": any(name in r.to for s in model.stations for r in s.routing),
        "the log's clock is too coarse to show the queue that each arrival found": (
            study.timeline.joins / study.time * study.resolution > _COARSE_CLOCK * spread
        ),
        f"arrivals are {'burstier' if cv > 1 else 'more regular'} than Poisson (a CV of {cv:.2f}, not 1)": not poisson,
    }
    return next((obstacle for obstacle, holds in obstacles.items() if holds), "")
