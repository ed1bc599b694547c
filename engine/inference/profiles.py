"""The estimate beside the data: arrivals by time of day, the balking curve and the patience curve.

A band has three rows: the estimate, and the two ends of its 95% interval.
"""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, require_shape
from engine.inference.examination import Examination
from engine.inference.posterior import Posterior
from engine.inference.study import Study
from engine.model.units import convert, round_step

_MOST_PERIODS, _FEWEST_IN_A_PERIOD = 32, 150
_MOST_POINTS = 200


@dataclass(frozen=True, eq=False)
class ArrivalRates:
    """On an average day, between `edges`. `known` is the truth, where the log marks its balks.

    `varies` says whether the log shows a real change of rate through the day.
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
    """The chance of joining when no server is free, at `levels` waiting.

    At `seen_levels`, `seen` is the band of the share that the log itself shows, `free` is a falling curve of no
    family, and `known` is the truth.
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
    """The chance of still being willing to wait at `times`. Where customers are `tracked`, the band is the
    Kaplan-Meier curve's. `fitted` is the distribution that goes into a model.
    """

    times: Array
    band: Array
    fitted: Array
    tracked: bool

    def __post_init__(self) -> None:
        require_shape(self.band, 3, len(self.times))
        require_shape(self.fitted, len(self.times))


def arrival_rates(examination: Examination, posterior: Posterior, rng: np.random.Generator) -> ArrivalRates:
    study, exposure, likelihood = examination.study, examination.exposure, examination.likelihood
    firsts = _first_periods(examination)
    edges = exposure.edges[np.append(firsts, -1)]
    time, joins = (np.add.reduceat(table.sum(axis=(0, 2)), firsts) for table in (exposure.time, exposure.joins))
    joins += np.add.reduceat(exposure.call_backs, firsts)
    curves = posterior.curves.draw(len(posterior.lost), exposure.waiting)
    shares = (1 - likelihood.chances(curves) + 1e-12) @ np.add.reduceat(likelihood.by_period, firsts).T
    counts = (posterior.lost / shares.sum(axis=1))[:, None] * shares + np.outer(posterior.joins, joins / joins.sum())
    # A period's count is itself only a sample of its rate.
    counts *= rng.gamma(joins + 0.5, size=counts.shape) / (joins + 0.5)
    time = np.where(time > 0, time, np.nan)
    known = (joins + np.histogram(study.balks[:, 1], edges)[0]) / time if study.known_balks else None
    edges = np.clip(edges, *np.quantile(study.timeline.instants["time"], [0, 1]))
    band = _band(counts)
    band[0], band[2] = np.maximum(band[0], joins), np.maximum(band[2], 3)  # Of none seen, three could be due.
    return ArrivalRates(edges, band / time, joins / time, known, examination.intensity.profile is not None)


def balking_of(examination: Examination, posterior: Posterior) -> Balking:
    shown = posterior.levels < examination.reach
    waiting, share, error, free = posterior.seen
    seen = np.array([share, np.maximum(share - 1.96 * error, 0), share + 1.96 * error])
    known = _known_chances(examination.study, posterior.levels[shown]) if examination.study.known_balks else None
    return Balking(posterior.levels[shown], _band(posterior.chances[:, shown]), waiting, seen, free, known)


def patience_curve(study: Study, posterior: Posterior) -> Patience | None:
    if posterior.patience is None:
        return None
    if study.waits:
        times, survival, error = study.waits.kaplan_meier
        # The last few who were still waiting say little.
        last = max(np.searchsorted(times, np.quantile(np.append(study.waits.values, study.waits.censored), 0.998)), 1)
        rows = np.unique(np.linspace(0, last - 1, _MOST_POINTS).astype(int))
        times, survival, error = np.append(0, times[rows]), np.append(1, survival[rows]), np.append(0, error[rows])
        band = np.clip([survival, survival - 1.96 * error, survival + 1.96 * error], 0, 1)
    else:
        instants = study.timeline.instants
        waiters = instants["joins"] @ (instants["waiting"] > 0) * posterior.joins.mean() / study.timeline.joins
        times = np.linspace(0, 3 * study.timeline.durations @ instants["waiting"] / max(waiters, 1), 80)
        band = _band(np.array([1 - patience.cdf(times) for patience in posterior.patiences]))
    return Patience(times, band, 1 - posterior.patience.cdf(times), study.waits is not None)


def _band(draws: np.ndarray) -> np.ndarray:
    return np.quantile(draws, [0.5, 0.025, 0.975], axis=0)


def _first_periods(examination: Examination) -> np.ndarray:
    """The fit's periods are joined into round ones, long enough for a reader to trust each."""
    study, edges = examination.study, examination.exposure.edges
    count, step = len(edges) - 1, edges[1] - edges[0]
    most = np.clip(study.timeline.joins / _FEWEST_IN_A_PERIOD / (1 if study.on_clock else 4), 1, _MOST_PERIODS)
    least = max(int(np.ceil(count / most - 1e-9)), 1)
    if study.on_clock and count * step >= 4 * (quarter := convert(15, "min", study.time_unit)):
        least = max(least, int(np.ceil(quarter / step - 1e-9)))
    sizes = range(least, 3 * least + 1)
    size = next(
        (n for n in sizes if np.isclose(round_step(0.999 * n * step, study.time_unit, study.on_clock), n * step)), least
    )
    return np.flatnonzero((np.round(edges[:-1] / step) % size == 0) | (np.arange(count) == 0))


def _known_chances(study: Study, levels: np.ndarray) -> np.ndarray:
    instants = study.timeline.instants
    span = 2 * np.abs(instants["time"]).max() + 1
    found = np.searchsorted(instants["day"] * span + instants["time"], study.balks @ [span, 1], "right") - 1
    held = (instants["waiting"] > 0) | (instants["serving"] >= (study.servers or 0))
    rungs = np.searchsorted(levels, instants["waiting"], "right") - 1
    joins = np.bincount(rungs[:-1], instants["joins"][1:] * held[:-1], len(levels))
    came = joins + np.bincount(rungs[found], minlength=len(levels))
    return np.where(came >= 20, joins / np.maximum(came, 1), np.nan)
