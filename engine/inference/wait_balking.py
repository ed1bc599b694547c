"""Whether people balk at the length of the line, or at the wait that they are told or expect.

The two differ only where the number of servers does: the same line is a shorter wait with more of them. Equation
numbers refer to docs/demand-method.md.
"""

from typing import Literal

import numpy as np
from scipy import optimize
from scipy.special import expit, xlogy

from engine.inference.examination import Examination
from engine.inference.numerics import NEGLIGIBLE, TINY
from engine.inference.real_days import servers_at_work
from engine.inference.shapes import threshold_of
from engine.model import Distribution
from engine.progress import Progress

Cue = Literal["line", "wait", "either"]

# One cue is preferred if it adds this much more to the log likelihood, a Bayes factor of about 7.
_CLEARLY_BETTER = 2
# The cues are compared only if the number of servers varies by this coefficient.
_LEAST_STAFF_CV = 0.1
# The curve is written at this many waits.
_WAITS_WRITTEN = 24
# They go up to this many times the longest that was expected.
_FURTHEST_WAIT = 1.5


def cue_of(examination: Examination, balks: float, progress: Progress) -> tuple[Cue, Distribution | None]:
    """Return the cue, and for the wait a model's `balk_wait` that loses that many `balks` (equation 36)."""
    study = examination.study
    if study.servers or study.reading_gap is not None or study.as_found.free is not None:
        return "either", None
    table = _Table(examination)
    if np.sqrt(np.cov(table.servers, aweights=table.due * table.held + TINY, ddof=0)) < _LEAST_STAFF_CV * table.usual:
        return "either", None
    waits = table.ahead * table.usual / table.servers
    (on_the_line, _), (on_the_wait, point) = (table.fitted(cue, progress) for cue in (table.ahead, waits))
    if abs(on_the_wait - on_the_line) < _CLEARLY_BETTER:
        return "either", None
    if on_the_line > on_the_wait:
        return "line", None

    # The fit gives the curve's shape. How many balk is the estimate's to say.
    odds = balks / examination.study.timeline.joins
    shifts = np.linspace(-1, 1, 21)
    found = [table.odds_of_balking(_curve(point - [shift, 0, 0], waits)) for shift in shifts]
    point = point - [np.interp(odds, found, shifts), 0, 0]
    edges = _FURTHEST_WAIT * waits[table.joins > 0].max() * np.linspace(0, 1, _WAITS_WRITTEN + 1) ** 2
    timeline = examination.exposure.timeline
    handle = timeline.durations @ timeline.instants["serving"] / max(timeline.instants["starts"].sum(), 1)
    thresholds = threshold_of(_curve(point, edges[1:]), (edges[1:] + edges[:-1]) / 2 * handle / table.usual)
    return "wait", thresholds and thresholds.scaled(1, digits=3)


def _curve(point: np.ndarray, cue: np.ndarray) -> np.ndarray:
    """A Weibull curve that may level off. `point` has the logs of its scale and exponent, and the logit of its fall."""
    scale, exponent = np.exp(point[:2])
    return 1 + expit(point[2]) * np.expm1(-((cue / scale) ** exponent))


class _Table:
    """A row for each day, period and state that the log visits."""

    def __init__(self, examination: Examination) -> None:
        exposure = examination.likelihood.exposure
        self._days, self._periods, states = rows = np.nonzero(exposure.time)
        self.joins, self.held, self.ahead = exposure.joins[rows], exposure.held[states], exposure.waiting[states] + 1
        self.due = exposure.time[rows] * examination.intensity.rates[self._days, self._periods]
        self.servers = servers_at_work(exposure.timeline, exposure.edges)[self._days, self._periods]
        self.usual = float(np.average(self.servers, weights=self.due * self.held + TINY))

    def fitted(self, cue: np.ndarray, progress: Progress) -> tuple[float, np.ndarray]:
        def cost(point: np.ndarray) -> float:
            progress.check()
            return -float(xlogy(self.joins, self._expected(_curve(point, cue))).sum())

        usual = np.log(np.average(cue, weights=self.due * self.held + TINY))
        bounds = [(usual - 2, usual + 5), (-0.7, 2), (-3, 6)]
        options = {"ftol": 0, "gtol": 0.3, "maxfun": 120, "eps": 1e-5}
        found = optimize.minimize(cost, [usual + 1.5, 0, 2], method="L-BFGS-B", bounds=bounds, options=options)
        return -found.fun, found.x

    def odds_of_balking(self, curve: np.ndarray) -> float:
        return float(self._expected(curve) @ (1 / self._chances(curve) - 1) / self.joins.sum())

    def _chances(self, curve: np.ndarray) -> np.ndarray:
        return 1 / (1 - self.held + self.held / np.maximum(curve, NEGLIGIBLE))

    def _expected(self, curve: np.ndarray) -> np.ndarray:
        """Staff go with the period and the day, so each of those gets a free factor again."""
        expected = self.due * self._chances(curve)
        for group in (self._periods, self._days, self._periods):
            expected *= (np.bincount(group, self.joins) / np.maximum(np.bincount(group, expected), TINY))[group]
        return expected
