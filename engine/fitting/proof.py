"""A model's simulated days beside the log's: wait, abandonment and queue length, in all and by hour."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.arrays import Array, require_shape
from engine.figures import Figure, Layer, Scale, time_scale
from engine.fitting.observed import time_before
from engine.logs import Log, timeline_of
from engine.logs.log import waits
from engine.logs.profiles import period_edges
from engine.logs.timeline import pieces
from engine.model import Model
from engine.model.units import SECONDS
from engine.progress import Progress
from engine.simulation import simulate

MEASURES = {"mean_wait": "Mean wait", "p_abandon": "Gave up", "mean_queue": "Mean queue"}
NEAR_IN_WAIT, NEAR_IN_ABANDONMENT = 0.15, 0.03
_VISITS, _MOST_DAYS, _RESAMPLES = 400_000, 1_000, 400


@dataclass(frozen=True, eq=False)
class Comparison:
    """By measure and period, with the whole day as a last period. Times are the log's.

    `simulated` has three layers: the model's long-run value, and the range that holds 95% of its logs of `days` days.
    """

    time_unit: str
    on_clock: bool
    days: int
    edges: Array
    observed: Array
    simulated: Array

    def __post_init__(self) -> None:
        require_shape(self.observed, len(MEASURES), len(self.edges))
        require_shape(self.simulated, 3, len(MEASURES), len(self.edges))

    def totals(self, simulated: bool) -> dict[str, float]:
        return dict(zip(MEASURES, (self.simulated[0] if simulated else self.observed)[:, -1].tolist(), strict=True))

    @property
    def matches(self) -> bool:
        """Near in wait and in abandonment."""
        return bool(np.all(self._near))

    @property
    def verdict(self) -> str:
        seen, (_, low, high) = self.observed[:2, -1], self.simulated[:, :2, -1]
        if self.matches:
            return "The model matches the log"
        by_chance = np.all(self._near | ((low <= seen) & (seen <= high)))
        return "They differ, but so little data could by chance" if by_chance else "The model does not match the log"

    @property
    def _near(self) -> np.ndarray:
        seen, value = self.observed[:2, -1], self.simulated[0, :2, -1]
        return np.abs(value - seen) <= [NEAR_IN_WAIT * seen[0] + 1e-9, NEAR_IN_ABANDONMENT]

    def figures(self) -> list[Figure]:
        across, figures = time_scale(self.time_unit, self.on_clock), []
        scales = Scale(f"Wait ({self.time_unit})"), Scale("Of those who joined", percent=True), Scale("Waiting")
        for place, (title, scale) in enumerate(zip(MEASURES.values(), scales, strict=True)):
            value, low, high = self.simulated[:, place, :-1]
            layers = [
                Layer("steps", "Model", self.edges, value),
                Layer("band", "95%", self.edges, interval=(low, high)),
                Layer("points", "Log", (self.edges[1:] + self.edges[:-1]) / 2, self.observed[place, :-1], 1),
            ]
            figures.append(Figure(title, across, scale, layers))
        return figures


def compare(
    model: Model,
    log: Log,
    station: str | None = None,
    *,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """A model of one station may call it something else. A model with no opening time opens with the log."""
    name = log.station(station)
    timeline = timeline_of(log, name)
    first, last = timeline.openings["time"].min(), timeline.closings["time"].max()
    hours = (last - first) * SECONDS[log.time_unit] / 3600
    most = np.clip(min(timeline.joins / 40, max(hours, 2) * 1.001 if log.on_clock else 8), 1, 24)
    edges = np.unique(
        np.clip(period_edges(first, last - 2 * log.resolution - 1e-5, log.time_unit, log.on_clock, most), first, last)
    )
    rows, periods, lengths = pieces(timeline, edges)
    instants, count = timeline.instants, len(edges) - 1
    when = np.clip(np.searchsorted(edges, instants["time"], "right") - 1, 0, count - 1)
    area = np.bincount(periods, lengths * instants["waiting"][rows], count)
    joins, gone = (np.bincount(when, instants[kind], count) for kind in ("joins", "abandons"))
    sums = np.array([area, gone, area, joins, joins, np.bincount(periods, lengths, count)])
    if log.shape == "visits":
        sums[[0, 1, 3, 4]] = _sums(_columns(log.at(name)), edges)[[0, 1, 3, 4]]
    days = len(timeline.days)
    simulated = _simulated_sums(model, name, log, edges, seed, threads, progress or Progress())
    # Where the log's days keep different hours, each period counts for the model as much as it does for the log.
    opens, closes = np.sort(timeline.openings["time"]), np.sort(timeline.closings["time"])
    covered = np.diff(time_before(edges, np.maximum(opens, np.append(first, closes[:-1])), closes))
    simulated[:, 5] = np.minimum(simulated[:, 5], covered)
    simulated *= sums[5] / np.maximum(covered, 1e-300)
    chosen = np.random.default_rng(abs(seed)).multinomial(days, np.full(len(simulated), 1 / len(simulated)), _RESAMPLES)
    ends = np.quantile(np.nan_to_num(_ratios(np.tensordot(chosen, simulated, 1))), [0.025, 0.975], axis=0)
    return Comparison(
        log.time_unit, log.on_clock, days, edges, _ratios(sums), np.array([_ratios(simulated.sum(axis=0)), *ends])
    )


def days_to_simulate(model: Model) -> int:
    arrivals = sum(source.mean_arrivals(model.run.length) for source in model.sources) * len(model.stations)
    return int(np.clip(_VISITS / max(arrivals, 1), 4, _MOST_DAYS))


def _simulated_sums(
    model: Model, name: str, log: Log, edges: np.ndarray, seed: int, threads: int | None, progress: Progress
) -> np.ndarray:
    name = model.stations[0].name if len(model.stations) == 1 else model.station(name or model.sources[0].to[0]).name
    visits = simulate(
        model, days_to_simulate(model), seed=seed, threads=threads, keep_visits=True, progress=progress
    ).visits
    factor = SECONDS[model.time_unit] / SECONDS[log.time_unit]
    opens = model.opens * factor if model.run.opens is not None else edges[0] * log.on_clock
    visits = visits[(visits["station"] == name) & ~visits["outcome"].isin(["balked", "rejected"])]
    visits = visits.assign(**{time: visits[time] * factor + opens for time in ("arrival", "start", "leave")})
    inside = np.clip(edges, opens, opens + model.run.length * factor)
    columns = _columns(visits)
    days = []
    for day in np.split(columns, np.flatnonzero(np.diff(visits["day"])) + 1, axis=1):
        progress.check()
        days.append(_sums(day, inside))
    return np.array(days)


def _columns(visits: pd.DataFrame) -> np.ndarray:
    return np.array([visits["arrival"], waits(visits), visits["outcome"] == "abandoned"], float)


def _sums(columns: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """For one day, by period: the three measures' numerators, then their denominators."""
    arrival, waited, gave_up = columns
    known = ~np.isnan(waited)
    begins, ends = np.sort(arrival[known]), np.sort((arrival + waited)[known])
    periods = np.searchsorted(edges, arrival, "right") - (arrival == edges[-1])
    weights = np.nan_to_num(waited), gave_up, known * 1.0, None
    wait, gone, counted, joins = (np.bincount(periods, own, len(edges) + 1)[1:-1] for own in weights)
    return np.array([wait, gone, np.diff(time_before(edges, begins, ends)), counted, joins, np.diff(edges)])


def _ratios(sums: np.ndarray) -> np.ndarray:
    sums = np.concatenate([sums, sums.sum(axis=-1, keepdims=True)], axis=-1)
    return sums[..., :3, :] / np.where(sums[..., 3:, :] > 0, sums[..., 3:, :], np.nan)
