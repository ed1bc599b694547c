"""A first look at a study: its arrival rate over time, whether its arrivals are Poisson, and so which route to take.

Equation numbers refer to docs/demand-method.md.
"""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from engine.inference.cells import cells_of
from engine.inference.exact import ExactLikelihood
from engine.inference.exposure import Exposure, exposure_of
from engine.inference.intensity import Intensity
from engine.inference.movements import Movements, movements_of
from engine.inference.numerics import TINY
from engine.inference.second_opinion import SecondOpinion, second_opinion_of
from engine.inference.study import Study
from engine.progress import Progress

# The gaps' CV passes within this many standard errors of 1. Poisson arrivals then fail about 1 time in 700.
_STANDARD_ERRORS = 3.2
# It also passes this far below 1. Gaps that are too regular soon mislead the exact likelihood.
_TOO_REGULAR = 0.025
# The same, where the number of servers is unknown and so the states are less sure.
_TOO_REGULAR_IF_SERVERS_UNKNOWN = 0.05
# It also passes this far above 1.
_TOO_BURSTY = 0.025
# The same, with spells or unknown servers. Real rates move faster than any fit, which adds a little to the CV.
_TOO_BURSTY_IF_UNSTEADY = 0.1
# A rescaled gap is cut to this many times the mean, so that one lull does not condemn a whole log.
_LONGEST_GAP = 10
# Sheppard's correction: rounding both ends of a gap adds a tick squared over this to its variance.
_SHEPPARD_DIVISOR = 6
# Bursts inflate a count's variance by about CV². The rate is refitted with this margin on top of that.
_BURST_MARGIN = 1.3
# The clock is too coarse if the joins in a tick exceed this share of the standard deviation of the number present.
_COARSE_CLOCK = 0.15
# The allowance for a rate that moves within the day, since real rushes are not quite those of the model.
_UNSTEADY_ALLOWANCE = 0.025
# The allowance where the site's own work brings calls. It is about the scatter of the errors in the bank's logs.
_FEEDBACK_ALLOWANCE = 0.05
# Its work does so if it makes call-backs, or if over this share of the served call again.
_MANY_COME_BACK = 0.03
# With fewer days, the weekdays' own levels cannot be told from chance.
_FEWEST_DAYS_FOR_WEEKDAYS = 12


@dataclass(frozen=True, eq=False)
class Examination:
    """What both routes need to know of a study.

    Attributes:
        study: The log and its model.
        exposure: Its joins and time by day, period and state.
        intensity: Its fitted arrival rates.
        likelihood: The exact likelihood, which is only an approximation if there is an `obstacle`.
        gap_cv: The CV of the gaps between joins in rescaled time, which is 1 for Poisson arrivals.
        poisson: Whether `gap_cv` passes the test of equation 10.
        obstacle: Why the exact likelihood does not hold, or an empty string if it does.
        movements: The redials and the rushes, and the smooth rate beneath them.
        second_opinion: The check from the surprise in service times, where it can be made.
    """

    study: Study
    exposure: Exposure
    intensity: Intensity
    likelihood: ExactLikelihood
    gap_cv: float
    poisson: bool
    obstacle: str
    movements: Movements
    second_opinion: SecondOpinion | None

    @property
    def sources_alone(self) -> bool:
        """Whether each arrival of the source is one arrival at the station, and there are no others."""
        source = self.study.model.sources[0]
        station = self.study.model.station(self.study.station)
        return not (_fed_by_stations(self.study) or station.retry or source.batch or len(source.to) > 1)

    @property
    def has_feedback(self) -> bool:
        """Whether the site's own work brings calls."""
        returns = self.study.as_found.returns
        return bool(self.exposure.call_backs.any() or (returns and returns.came_back.low > _MANY_COME_BACK))

    @property
    def allowance(self) -> float:
        """The standard deviation of a bias in the log chance of joining a line, from what the model leaves out."""
        if self.has_feedback:
            return _FEEDBACK_ALLOWANCE
        return _UNSTEADY_ALLOWANCE if self.movements.is_unsteady else 0.0

    @cached_property
    def cautious_likelihood(self) -> ExactLikelihood:
        """With the allowance in it, so that it rules out no candidate that the estimate's interval has room for."""
        if not self.allowance:
            return self.likelihood
        moving, held = self.movements, self.exposure.held
        doubt = self.allowance**2 * np.outer(held, held) + (0 if moving.doubt is None else moving.doubt)
        room = self.study.model.station(self.study.station).waiting_room
        return ExactLikelihood(moving.exposure, moving.intensity, room, doubt, moving.redialling.known)

    @property
    def day_cv_of_a_weekday(self) -> float:
        """The days' CV, less what their weekdays explain, since a log of whole weeks is no lucky sample of those."""
        days, cv = self.study.timeline.days, self.intensity.day_cv
        if len(days) < _FEWEST_DAYS_FOR_WEEKDAYS or not all(re.fullmatch(r"\d{4}-\d\d-\d\d", day) for day in days):
            return cv
        levels = pd.Series(np.log(self.intensity.rates.mean(axis=1)))
        weekdays = levels.groupby(np.array(days, "datetime64[D]").astype(int) % 7)
        within = np.sum((levels - weekdays.transform("mean")) ** 2) / (len(days) - weekdays.ngroups)
        return cv * min(float(np.sqrt(within / (levels.var() + TINY))), 1.0)

    @property
    def reach(self) -> float:
        """One more than the longest line seen, which sets the scale of the balking curves' priors."""
        return float(self.exposure.timeline.instants["waiting"].max()) + 1


def examine(study: Study, progress: Progress) -> Examination:
    """Fit the arrival rate of `study` and test it for Poisson arrivals. `progress` is checked for cancellation."""
    line = study.as_found
    whole = exposure_of(
        line.timeline, study.servers, study.time_unit, study.on_clock, line.call_backs, line.redials, line.free
    )
    exposure = whole.without_outages() if study.reading_gap is None else whole
    cells, obstacle = cells_of(exposure), _obstacle(study)
    moving = movements_of(study, cells, progress, in_the_likelihood=not obstacle)
    cv = rescaled_gap_cv(exposure, moving.intensity, study.resolution, moving.foreseen)
    poisson = _passes_as_poisson(study, moving, cv)
    if not poisson and cv < 1 and not obstacle:
        # Redials and rushes are told from Poisson arrivals, so what was found of them means nothing.
        moving = movements_of(study, cells, progress, in_the_likelihood=False)
    if not poisson and cv > 1:
        # The lulls between bursts are no outages, and the bursts must not be taken for changes of rate.
        exposure, cells = whole, cells_of(whole)
        moving = movements_of(study, cells, progress, in_the_likelihood=False, dispersion=_BURST_MARGIN * cv**2)
    room = study.model.station(study.station).waiting_room
    likelihood = ExactLikelihood(moving.exposure, moving.intensity, room, moving.doubt, moving.redialling.known)
    second = None if obstacle else second_opinion_of(study, cells, moving.smooth)
    if not (obstacle or poisson):
        obstacle = f"arrivals are {'burstier' if cv > 1 else 'more regular'} than Poisson (a CV of {cv:.2f}, not 1)"
    return Examination(study, exposure, moving.intensity, likelihood, cv, poisson, obstacle, moving, second)


def rescaled_gap_cv(
    exposure: Exposure, intensity: Intensity, resolution: float, factors: np.ndarray | None = None
) -> float:
    """Return the CV of the gaps between joins, on a clock that runs at the fitted rate of joins (equation 9).

    By the time-rescaling theorem, those of Poisson arrivals are exp(1).

    Args:
        exposure: The log's timeline and states.
        intensity: The rates and chances fitted to it.
        resolution: The tick of the log's clock, in the timeline's unit.
        factors: Multiply the rates in equal cells, several to a period, shape (days, cells).
    """
    instants, rates = exposure.timeline.instants, intensity.rates
    if factors is not None:
        rates = np.repeat(rates, factors.shape[1] // rates.shape[1], axis=1) * factors
        exposure = replace(exposure, edges=np.linspace(exposure.edges[0], exposure.edges[-1], rates.shape[1] + 1))
    rows, periods, lengths = exposure.pieces()
    join_rates = rates[instants["day"][rows], periods] * intensity.chances[exposure.states[rows]]
    durations = np.bincount(rows, join_rates * lengths, len(instants))
    rescaled_times = np.cumsum(durations) - durations
    gaps = np.diff(np.repeat(rescaled_times, instants["joins"]))
    if len(gaps) < 2 or not gaps.any():
        return 1.0
    gaps = np.minimum(gaps, _LONGEST_GAP * gaps.mean())
    tick_squared = np.average((join_rates * resolution) ** 2, weights=join_rates * lengths)
    variance = max(gaps.var() - tick_squared / _SHEPPARD_DIVISOR, 0)
    return float(np.sqrt(variance) / gaps.mean())


def _passes_as_poisson(study: Study, moving: Movements, cv: float) -> bool:
    """Apply equation 10. A log of queue lengths shows no gaps to test, and is taken as Poisson."""
    if study.reading_gap is not None:
        return True
    noise = _STANDARD_ERRORS / np.sqrt(study.timeline.joins)
    below = _TOO_REGULAR if study.servers else _TOO_REGULAR_IF_SERVERS_UNKNOWN
    above = _TOO_BURSTY_IF_UNSTEADY if moving.is_unsteady or not study.servers else _TOO_BURSTY
    return bool(1 - max(below, noise) <= cv <= 1 + max(above, noise))


def _obstacle(study: Study) -> str:
    """Return the first reason why the exact likelihood does not hold even for Poisson arrivals, or an empty string."""
    source = study.model.sources[0]
    obstacles = {
        "the log has only queue lengths": study.reading_gap is not None,
        "the simulator is your own": study.simulator is not None,
        "customers come in groups": source.batch is not None and source.batch.mean > 1,
        "customers try again": study.model.station(study.station).retry is not None,
        "customers choose between queues": len(source.to) > 1,
        "customers also come from other stations": _fed_by_stations(study),
        "the log's clock is too coarse to show the queue that each arrival found": _clock_is_coarse(study),
    }
    return next((obstacle for obstacle, holds in obstacles.items() if holds), "")


def _fed_by_stations(study: Study) -> bool:
    return any(study.station in route.to for station in study.model.stations for route in station.routing)


def _clock_is_coarse(study: Study) -> bool:
    instants = study.timeline.instants
    present = instants["waiting"] + instants["serving"]
    variance = float(np.cov(present, aweights=study.timeline.durations, ddof=0))
    joins_in_a_tick = study.timeline.joins / study.time * study.resolution
    return joins_in_a_tick > _COARSE_CLOCK * max(variance**0.5, 1.0)
