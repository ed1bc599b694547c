"""The gap between one server's services: how long it takes them to start the next, when someone is waiting."""

from dataclasses import dataclass

import numpy as np

from engine.fitting.calls import Calls, Line
from engine.model.units import convert

# Fewer gaps than this, with someone waiting, show no distribution.
FEWEST_GAPS = 30
# The estimate has up to this many bins by chance, and as many by ratio.
_STEPS = 70
# The estimate's standard error is already under 1% here, and more would only be slower.
_MOST_GAPS = 50_000
# Where the gaps do not fall into two kinds, one that lasts this long is absence, or that many times the median.
USUAL_ABSENCE_MINUTES = 5
_ABSENCE_OVER_MEDIAN = 5
# A second kind of gap is a break only if it typically lasts this long, and that many times the first kind.
_SHORTEST_BREAK_MINUTES = 3
_BREAK_OVER_WRAP_UP = 4
# Ashman's D: two normal components whose means are this far apart, in their standard deviations, are distinct.
_LEAST_SEPARATION = 2
# A longer absence is time off, and no break in a shift.
LONGEST_BREAK_MINUTES = 90
_MIXTURE_ROUNDS = 60
# Added to the variance of each part of the mixture, so that neither shrinks to a single point.
_LEAST_VARIANCE = 0.01


@dataclass(frozen=True, eq=False)
class Gaps:
    """The distribution of a gap, which is wrap-up, then any absence, and then ringing. Times are in the log's unit.

    Attributes:
        values: In rising order. The last is infinite, for gaps longer than any that was seen to end.
        chances: Of each value.
        count: How many were seen to end while someone waited.
        longest_wrap_up: A longer gap has an absence in it.
    """

    values: np.ndarray
    chances: np.ndarray
    count: int
    longest_wrap_up: float

    def short_moments(self) -> tuple[float, float]:
        """Return the mean and the variance of the gaps that have no absence in them."""
        short = self.values <= self.longest_wrap_up
        if not self.chances[short].any():
            return 0.0, 0.0
        mean = np.average(self.values[short], weights=self.chances[short])
        return float(mean), float(np.average((self.values[short] - mean) ** 2, weights=self.chances[short]))

    def draw_between(self, least: np.ndarray, most: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return a gap from the distribution within each pair of bounds, or midway where it has none there."""
        cumulative = np.append(0, np.cumsum(self.chances))
        low = cumulative[np.searchsorted(self.values, least, "left")]
        high = cumulative[np.searchsorted(self.values, most, "right")]
        places = np.searchsorted(cumulative, low + rng.random(len(low)) * (high - low), "right") - 1
        drawn = self.values[np.clip(places, 0, len(self.values) - 1)]
        return np.where(high > low, np.clip(drawn, least, most), (least + most) / 2)


def gaps_of(calls: Calls, line: Line, among: np.ndarray | None = None) -> Gaps | None:
    """Return the product-limit estimate, or None if too few gaps ended while someone waited.

    While someone waits, a server who has not started is not ready, and at other times nothing shows. So a gap is at
    risk only while someone waits. Taking just the gaps with someone waiting all through would favour the short ones.
    `among` chooses some of `calls.turns`, by something that was known when the gap began.
    """
    chosen = ~calls.served_elsewhere if among is None else among & ~calls.served_elsewhere
    earlier, later = (places[chosen] for places in calls.turns)
    step = len(earlier) // _MOST_GAPS + 1
    ended = calls.leave[earlier[::step]]
    lengths = np.maximum(calls.start[later[::step]] - ended, 0)
    seen = np.sort(lengths[line.is_waiting(calls.start[later[::step]])])
    if len(seen) < FEWEST_GAPS:
        return None
    edges = _bin_edges(seen)
    bins = np.searchsorted(edges, seen)
    events = np.bincount(bins, minlength=len(edges))

    in_order = np.argsort(ended)  # `count_waiting` needs sorted times.
    ended, lengths = ended[in_order], lengths[in_order]

    def at_risk(age: float, unended: np.ndarray) -> int:
        """Return how many of the `unended` gaps had someone waiting when they were `age` old."""
        return line.count_waiting(ended[unended] + age)

    # The actuarial estimate: those at risk in a bin are the mean of those at its two ends.
    after = np.array([at_risk(edge, lengths > edge) for edge in edges])
    before = np.append(at_risk(0.0, lengths >= 0), after[:-1])
    hazards = events / np.maximum((before + after + events) / 2, events)
    survival = np.append(1, np.cumprod(1 - hazards))
    values = np.append(np.bincount(bins, seen) / events, np.inf)
    chances = np.append(-np.diff(survival), survival[-1])
    return Gaps(values, chances, len(seen), _longest_wrap_up(values, chances, calls.log.time_unit))


def _bin_edges(seen: np.ndarray) -> np.ndarray:
    """Return the upper ends of bins that are narrow both in chance and in ratio. Each is one of the sorted `seen`."""
    by_ratio = np.searchsorted(seen, np.geomspace(seen[-1] / 1e4 + 1e-300, seen[-1] + 1e-300, _STEPS), "right") - 1
    by_chance = np.linspace(0, len(seen) - 1, _STEPS).astype(int)
    return np.unique(seen[np.concatenate([by_ratio.clip(0), by_chance])])


def _longest_wrap_up(values: np.ndarray, chances: np.ndarray, unit: str) -> float:
    """Return the length at which a gap is as likely to be a break as wrap-up, or the usual limit if that is unclear."""
    median = values[min(int(np.searchsorted(np.cumsum(chances), 0.5)), len(values) - 2)]
    usual = max(convert(USUAL_ABSENCE_MINUTES, "min", unit), _ABSENCE_OVER_MEDIAN * median)
    kept = (values > 0) & (values < convert(LONGEST_BREAK_MINUTES, "min", unit)) & (chances > 0)
    if kept.sum() < FEWEST_GAPS:
        return float(usual)
    logs = np.log(values[kept])
    shares, means, sds = _two_normals(logs, chances[kept], np.log(usual))
    log_short, log_long = means
    log_shortest_break = np.log(convert(_SHORTEST_BREAK_MINUTES, "min", unit))
    is_a_break = log_long >= max(log_shortest_break, log_short + np.log(_BREAK_OVER_WRAP_UP))
    is_distinct = log_long - log_short >= _LEAST_SEPARATION * np.sqrt(np.mean(sds**2))
    if not (is_a_break and is_distinct):
        return float(usual)
    between = np.linspace(log_short, log_long, 200)
    short, long = _densities(between, shares, means, sds)
    return float(np.exp(between[np.argmax(long > short)])) if (long > short).any() else float(usual)


def _two_normals(points: np.ndarray, weights: np.ndarray, split: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the shares, means and standard deviations of a mixture, by EM from the two sides of `split`."""
    belonging = np.array([points <= split, points > split], float)
    for _ in range(_MIXTURE_ROUNDS):
        own = belonging * weights + 1e-12
        shares = own.sum(axis=1)
        means = own @ points / shares
        sds = np.sqrt(np.sum(own * (points - means[:, None]) ** 2, axis=1) / shares + _LEAST_VARIANCE)
        densities = _densities(points, shares, means, sds) + 1e-300
        belonging = densities / densities.sum(axis=0)
    return shares, means, sds


def _densities(points: np.ndarray, shares: np.ndarray, means: np.ndarray, sds: np.ndarray) -> np.ndarray:
    """Return each normal part's weighted density, up to a common factor, of shape (parts, points)."""
    return (shares / sds)[:, None] * np.exp(-(((points - means[:, None]) / sds[:, None]) ** 2) / 2)
