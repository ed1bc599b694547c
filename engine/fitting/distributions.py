"""One input's distribution: every family fitted and ranked, and the one to use."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from engine.cautions import Caution
from engine.estimate import Estimate, mean_of
from engine.fitting.goodness import Goodness, bootstrap, distance
from engine.fitting.likelihood import Fit, fit_all, simplest
from engine.fitting.patience import curve_as_a_table
from engine.fitting.samples import Sample
from engine.model import Distribution
from engine.progress import Progress

# With fewer values than this, nothing is fitted.
_FEWEST = 5
# With fewer than this, a note warns that the ranking means little.
_FEW = 100
# An empirical distribution keeps at most this many values, so that a model's file stays small.
_MOST_VALUES = 200
# If more than this share outlast the longest wait, a note warns that the mean is extrapolated.
_MOST_UNSEEN_TAIL = 0.1
_SIGNIFICANCE = 0.05
# On a large log any family is rejected. One whose curve is this near everywhere will still do.
_NEAR = 0.02


@dataclass(frozen=True, eq=False)
class InputFit:
    """The fits of every family to one sample.

    Attributes:
        ranking: The fits, the best by AIC first.
        best: The simplest of those tied for first. With too few values it is None, and `note` says why.
        goodness: The test of each family, by its name. It is empty until the bootstrap has run.
    """

    sample: Sample
    ranking: tuple[Fit, ...] = ()
    best: Distribution | None = None
    note: str = ""
    goodness: Mapping[str, Goodness] = field(default_factory=dict)

    @property
    def mean(self) -> Estimate:
        """The sample's own, or with censoring the best family's."""
        if not len(self.sample.censored):
            return mean_of(self.sample.values, skewed=True) if len(self.sample.values) else Estimate(math.nan)
        tested = self.goodness.get(self.best.family) if self.best else None
        return tested.mean if tested and tested.mean else Estimate(self.best.mean if self.best else math.nan)

    @property
    def cv(self) -> float:
        values = self.sample.values
        if len(self.sample.censored) or len(values) < 2:
            return self.best.sd / self.best.mean if self.best and self.best.mean else math.nan
        return float(values.std(ddof=1) / values.mean()) if values.any() else 0.0

    @property
    def erlang_by_moments(self) -> Distribution | None:
        """McNickle's: the number of stages nearest to 1 / CV²."""
        if len(self.sample.censored) or not self.ranking or not self.cv > 0.001:
            return None
        return Distribution("erlang", (self.mean.value, max(round(self.cv**-2), 1))).scaled(1, digits=4)

    @property
    def empirical(self) -> Distribution | None:
        if not len(self.sample.values):
            return None
        return curve_as_a_table(self.sample) if len(self.sample.censored) else empirical(self.sample.values)

    def fits(self, distribution: Distribution) -> bool:
        """Return whether the distribution is near the sample everywhere, or else passes its test."""
        apart = distance(distribution, self.sample)
        if apart <= _NEAR:
            return True
        if tested := self.goodness.get(distribution.family):
            return tested.p_value >= _SIGNIFICANCE
        # Before the bootstrap: with fitted parameters, the scaled distance's 5% point is about 1.
        return apart * math.sqrt(self.sample.size) < 1

    @property
    def recommended(self) -> Distribution | None:
        """The best family if it fits, or else the next that does, or else the empirical distribution."""
        if not self.ranking or self.best is None:
            return self.best
        candidates = [self.best, *(fit.distribution for fit in self.ranking)]
        return next(filter(self.fits, candidates), self.empirical)

    @property
    def advice(self) -> str:
        if (chosen := self.recommended) is None or chosen == self.best:
            return self.note
        instead = (
            f"It misses the data, so use {chosen}" if chosen.continuous else "No family fits, so use the empirical one"
        )
        return f"{instead}. {self.note}".strip()


def fit_input(sample: Sample, progress: Progress | None = None) -> InputFit:
    """Fit and rank every family. A sample that cannot be fitted gives no ranking, and a `note` that says why."""
    values, censored = sample.values, sample.censored
    if not (np.isfinite(values).all() and np.all(values >= 0) and np.all(censored >= 0)):
        return InputFit(Sample(np.empty(0)), note=Caution("Some of the times are negative or missing.", "Remove them."))
    if len(values) < _FEWEST:
        return InputFit(
            sample,
            note=Caution(f"A fit needs at least {_FEWEST} values, and there are {len(values)}.", "Collect more."),
        )
    if np.ptp(values) <= 1e-9 * max(values.max(), 1) and not np.any(censored > values[0]):
        note = (
            "Every value is the same."
            if values[0] > 1e-9
            else Caution("Every value is 0.", "Check the columns, or use a finer clock.")
        )
        return InputFit(sample, best=Distribution("const", (round(float(values[0]), 9),)), note=note)
    ranking = tuple(fit_all(sample, progress))
    notes = []
    if len(values) < _FEW:
        notes.append(f"With {len(values)} values, the families can hardly be told apart.")
    if len(censored) and (left := sample.kaplan_meier.survival[-1]) > _MOST_UNSEEN_TAIL:
        notes.append(f"About {left:.0%} would outlast the longest wait seen, so the mean rests on the family's tail.")
    return InputFit(sample, ranking, simplest(ranking), " ".join(notes))


def with_bootstrap(fitted: InputFit, seed: int, progress: Progress, what: str = "families tested") -> InputFit:
    """Return the fit with every family tested, and intervals for the best. `what` labels the progress."""
    goodness: dict[str, Goodness] = {}
    for fit in fitted.ranking:
        progress.report(what, len(goodness), len(fitted.ranking))
        found = fit.distribution
        goodness[found.family] = bootstrap(found, fitted.sample, found == fitted.best, seed, progress)
    return replace(fitted, goodness=goodness)


def empirical(values: np.ndarray) -> Distribution:
    """Return the empirical distribution of some values.

    Many values become the means of equal shares of them, which keeps their mean and nearly their spread.
    """
    values = np.sort(values)
    if len(values) > _MOST_VALUES:
        shares = np.linspace(0, len(values), _MOST_VALUES + 1)
        sums = np.interp(shares, np.arange(len(values) + 1), np.append(0, np.cumsum(values)))
        values = np.diff(sums) / np.diff(shares)
    return Distribution("empirical", tuple(float(f"{value:.4g}") if value > 1e-9 else 0 for value in values))
