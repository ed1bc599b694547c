"""The estimate beside the data: arrivals by time of day, the balking curve and the patience curve.

A band has three rows: the estimate, and the two ends of its 95% interval. Times are in the study's unit.
"""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, require_shape
from engine.fitting.samples import Sample
from engine.inference.examination import Examination
from engine.inference.numerics import NEGLIGIBLE, ROUNDING, Z_95, band_of
from engine.inference.posterior import Posterior
from engine.inference.study import Study
from engine.model.units import convert, round_step

# The most periods in which arrivals are shown and written into a model, for reading.
_MOST_PERIODS = 32
# Such a period has about this many joins or more, which gives its rate a standard error near 8%.
_FEWEST_IN_A_PERIOD = 150
# A log with no time of day needs this many times as many, as its rate is less likely to follow a profile.
_OFF_CLOCK_FACTOR = 4
# On the clock, such a period is at least this many minutes long.
_SHORTEST_PERIOD_MINUTES = 15
# That holds only if the log's hours have room for this many.
_FEWEST_SHORTEST_PERIODS = 4
# A period may be up to this many times as long as it need be, to have a round length.
_MOST_LENGTHENING = 3
# A length is multiplied by this before it is rounded up, so that a round one stays as it is.
_JUST_UNDER = 0.999
# Added to a period's count for the gamma posterior of its rate. This is Jeffreys's prior.
_JEFFREYS = 0.5
# Rule of three: the 95% upper bound for a count of zero.
_RULE_OF_THREE = 3
# The most points on a Kaplan-Meier curve, for the size of the plot and the saved file.
_MOST_POINTS = 200
# That curve stops at this quantile of the waits, since the last few who were still waiting say little.
_LAST_QUANTILE = 0.998
# Points on the curve of hidden patience.
_HIDDEN_POINTS = 80
# That curve runs to this many mean waits, past which the log says little.
_HIDDEN_MEAN_WAITS = 3
# The true chance of joining is shown only where this many came.
_FEWEST_FOR_THE_TRUTH = 20


@dataclass(frozen=True, eq=False)
class ArrivalRates:
    """Arrivals per time unit on an average day. A period that the log never covers has NaN.

    Attributes:
        edges: The periods' limits, shape (periods + 1,).
        band: The estimated rate, shape (3, periods).
        joined: The rate of those who joined, shape (periods,).
        known: The true rate where the log marks its balks, shape (periods,), or None.
        varies: Whether the log shows a real change of rate through the day.
    """

    edges: Array
    band: Array
    joined: Array
    known: Array | None
    varies: bool

    def __post_init__(self) -> None:
        require_shape(self.band, 3, len(self.edges) - 1)
        require_shape(self.joined if self.known is None else self.joined + self.known, len(self.edges) - 1)


@dataclass(frozen=True, eq=False)
class Balking:
    """The chance of joining when no server is free.

    Attributes:
        levels: Numbers waiting, shape (levels,).
        band: The estimated chance at each, shape (3, levels).
        seen_levels: The mean number waiting in each group of states that the log shows, shape (groups,).
        seen: The share of the estimated arrivals who joined there, shape (3, groups).
        free: The non-parametric estimate, which is only assumed to fall, shape (groups,).
        known: The truth where the log marks its balks, shape (levels,), or None. It is NaN where few came.
    """

    levels: Array
    band: Array
    seen_levels: Array
    seen: Array
    free: Array
    known: Array | None

    def __post_init__(self) -> None:
        require_shape(self.band, 3, len(self.levels))
        require_shape(self.seen, 3, len(self.seen_levels))
        require_shape(self.free, len(self.seen_levels))
        require_shape(self.band[0] if self.known is None else self.known, len(self.levels))


@dataclass(frozen=True, eq=False)
class Patience:
    """The chance of still being willing to wait.

    Attributes:
        times: Waits, shape (times,).
        band: The chance at each, shape (3, times): Kaplan-Meier's if `tracked`, and otherwise the posterior's.
        fitted: The chance under the distribution that goes into a model, shape (times,).
        tracked: Whether the log follows each customer.
    """

    times: Array
    band: Array
    fitted: Array
    tracked: bool

    def __post_init__(self) -> None:
        require_shape(self.band, 3, len(self.times))
        require_shape(self.fitted, len(self.times))


def arrival_rates(examination: Examination, posterior: Posterior, rng: np.random.Generator) -> ArrivalRates:
    """Share the arrivals of `posterior` among round periods of the log in `examination`. `rng` draws their noise."""
    study = examination.study
    exposure = examination.exposure
    likelihood = examination.likelihood
    firsts = _first_periods(examination)
    edges = exposure.edges[np.append(firsts, -1)]
    time = np.add.reduceat(exposure.time.sum(axis=(0, 2)), firsts)
    time = np.where(time > 0, time, np.nan)
    joins = np.add.reduceat(exposure.joins.sum(axis=(0, 2)) + exposure.call_backs + exposure.redials, firsts)

    # Each draw's balks go to the periods in which its curve expects them. These have shape (draws, periods).
    curves = posterior.curves.draw(len(posterior.lost), exposure.waiting)
    expected_balks = (1 - likelihood.chances(curves) + NEGLIGIBLE) @ np.add.reduceat(likelihood.by_period, firsts).T
    balks = (posterior.lost / expected_balks.sum(axis=1))[:, None] * expected_balks
    counts = balks + np.outer(posterior.joins, joins / joins.sum())
    # A period's count is itself only a sample of its rate.
    counts *= rng.gamma(joins + _JEFFREYS, size=counts.shape) / (joins + _JEFFREYS)
    median, low, high = band_of(counts)
    band = np.array([np.maximum(median, joins), low, np.maximum(high, _RULE_OF_THREE)])

    known = None
    if study.known_balks:
        known = (joins + np.histogram(study.balks[:, 1], edges)[0]) / time
    times = study.timeline.instants["time"]
    edges = np.clip(edges, times.min(), times.max())
    return ArrivalRates(edges, band / time, joins / time, known, varies=examination.intensity.profile is not None)


def balking_of(examination: Examination, posterior: Posterior) -> Balking:
    """Return the balking curve of `posterior`, up to the longest line that the log in `examination` shows."""
    shown = posterior.levels < examination.reach
    levels = posterior.levels[shown]
    waiting, share, error, nonparametric = posterior.seen
    seen = np.array([share, np.maximum(share - Z_95 * error, 0), share + Z_95 * error])
    known = known_chances(examination.study, levels) if examination.study.known_balks else None
    return Balking(levels, band_of(posterior.chances[:, shown]), waiting, seen, nonparametric, known)


def patience_curve(study: Study, posterior: Posterior) -> Patience | None:
    """Return the patience of `posterior` over the waits that `study` shows, or None if nobody gave up."""
    if posterior.patience is None:
        return None
    times, band = _kaplan_meier_band(study.waits) if study.waits else _hidden_patience_band(study, posterior)
    return Patience(times, band, 1 - posterior.patience.cdf(times), tracked=study.waits is not None)


def _kaplan_meier_band(waits: Sample) -> tuple[np.ndarray, np.ndarray]:
    times, survival, error = waits.kaplan_meier
    longest = np.quantile(np.append(waits.values, waits.censored), _LAST_QUANTILE)
    count = max(np.searchsorted(times, longest), 1)
    rows = np.unique(np.linspace(0, count - 1, _MOST_POINTS).astype(int))
    survival = np.append(1, survival[rows])
    error = np.append(0, error[rows])
    band = np.clip([survival, survival - Z_95 * error, survival + Z_95 * error], 0, 1)
    return np.append(0, times[rows]), band


def _hidden_patience_band(study: Study, posterior: Posterior) -> tuple[np.ndarray, np.ndarray]:
    instants = study.timeline.instants
    # Readings miss some joins, so the count of waiters is scaled up to the estimated joins.
    waiters = instants["joins"] @ (instants["waiting"] > 0) * posterior.joins.mean() / study.timeline.joins
    longest = _HIDDEN_MEAN_WAITS * study.timeline.durations @ instants["waiting"] / max(waiters, 1)
    times = np.linspace(0, longest, _HIDDEN_POINTS)
    return times, band_of(np.array([1 - patience.cdf(times) for patience in posterior.patiences]))


def _first_periods(examination: Examination) -> np.ndarray:
    """Join the fit's periods into round ones, long enough for a reader to trust, and return the first of each."""
    study = examination.study
    edges = examination.exposure.edges
    count = len(edges) - 1
    step = edges[1] - edges[0]
    affordable = study.timeline.joins / _FEWEST_IN_A_PERIOD / (1 if study.on_clock else _OFF_CLOCK_FACTOR)
    least = max(int(np.ceil(count / np.clip(affordable, 1, _MOST_PERIODS) - ROUNDING)), 1)
    shortest = convert(_SHORTEST_PERIOD_MINUTES, "min", study.time_unit)
    if study.on_clock and count * step >= _FEWEST_SHORTEST_PERIODS * shortest:
        least = max(least, int(np.ceil(shortest / step - ROUNDING)))

    def is_round(size: int) -> bool:
        return bool(np.isclose(round_step(_JUST_UNDER * size * step, study.time_unit, study.on_clock), size * step))

    size = next(filter(is_round, range(least, _MOST_LENGTHENING * least + 1)), least)
    begins_one = np.round(edges[:-1] / step) % size == 0
    begins_one[0] = True
    return np.flatnonzero(begins_one)


def known_chances(study: Study, levels: np.ndarray) -> np.ndarray:
    """Return the share who joined of those who found no server free, by the log's own marks, shape (levels,)."""
    instants = study.as_found.timeline.instants
    # Days are laid this far apart on one axis, so that a single search finds the instant before each balk.
    day_span = 2 * np.abs(instants["time"]).max() + 1
    moments = instants["day"] * day_span + instants["time"]
    before_balks = np.searchsorted(moments, study.balks @ [day_span, 1], "right") - 1
    none_free = (instants["waiting"] > 0) | (instants["serving"] >= (study.servers or 0))
    places = np.searchsorted(levels, instants["waiting"], "right") - 1
    joins = np.bincount(places[:-1], np.where(none_free[:-1], instants["joins"][1:], 0), len(levels))
    came = joins + np.bincount(places[before_balks], minlength=len(levels))
    return np.where(came >= _FEWEST_FOR_THE_TRUTH, joins / np.maximum(came, 1), np.nan)
