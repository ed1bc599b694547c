"""The log's own days, for candidates to be simulated on: their hours, their busy and quiet spells, and their staff.

On one average day, every candidate is far from a real log, and the ranking tells nothing of which is nearest.
"""

from dataclasses import dataclass

import numpy as np

from engine.inference.exposure import Exposure
from engine.inference.numerics import TINY
from engine.logs import Timeline
from engine.logs.timeline import pieces
from engine.model import Model
from engine.model.network import Schedule
from engine.model.week import Day, days_of

# How often the profile, the days and the chances of joining are fitted in turn.
_FITTING_ROUNDS = 12
# A spell's own rate is drawn to its day's by this many joins.
_PRIOR_JOINS = 30
# A period's servers are those in service while someone waited, with its usual number given the weight of this share.
_USUAL_WEIGHT = 0.05
# A mean number of servers is kept by changing the whole number this often in a period.
_STEPS_IN_A_PERIOD = 3


@dataclass(frozen=True)
class RealDay:
    """Times are the model's. The `rates` average 1 over the log, and `servers` is None where the model's stand."""

    opens: float
    closes: float
    rates: Schedule
    servers: Schedule | None


def real_days_of(exposure: Exposure, observed: Timeline, origin: float, with_staff: bool) -> tuple[RealDay, ...]:
    """`exposure` has every join in it, and `origin` is the time of day that is the model's 0."""
    rates, edges = _relative_rates(exposure), exposure.edges - origin
    steps = np.linspace(edges[0], edges[-1], _STEPS_IN_A_PERIOD * (len(edges) - 1) + 1)
    means = np.repeat(servers_at_work(observed, exposure.edges), _STEPS_IN_A_PERIOD, axis=1)
    counts = np.maximum(np.diff(np.round(np.cumsum(means, axis=1)), axis=1, prepend=0), 1)
    spans = np.column_stack([observed.openings["time"], observed.closings["time"]]) - origin
    return tuple(
        RealDay(opens, closes, _rows(edges, own, opens), _rows(steps, staff, opens) if with_staff else None)
        for (opens, closes), own, staff in zip(spans.tolist(), rates, counts, strict=True)
    )


def on_real_days(model: Model, station: str, real: tuple[RealDay, ...]) -> tuple[Model, tuple[Day, ...]]:
    """Return `model`, whose first source has a candidate's gaps, with the days that the kernel is to go through."""
    (usual,), (source, *others) = days_of(model), model.sources
    # Given both rates and gaps, the kernel runs the gaps on a clock whose speed is the rate.
    source = source.model_copy(update={"rates": ((0.0, 1.0),), "day_factor_cv": 0.0})
    most = max((count for day in real for _, count in day.servers or ()), default=0)
    staffed = {"servers": int(most), "staff_variation": None} if most else {}
    stations = tuple(own.model_copy(update=staffed) if own.name == station else own for own in model.stations)
    days = []
    for day in real:
        rates, servers = (
            {name: _from(rows, day.opens) for name, rows in own.items()} for own in (usual.rates, usual.servers)
        )
        rates[source.name], servers[station] = day.rates, day.servers or servers[station]
        days.append(Day(None, day.opens, day.opens, day.opens, day.closes, rates, servers))
    return model.model_copy(update={"sources": (source, *others), "stations": stations}), tuple(days)


def servers_at_work(timeline: Timeline, edges: np.ndarray) -> np.ndarray:
    """Return the mean number in service while someone waited, of shape (days, periods), or the usual if nobody did."""
    rows, periods, lengths = pieces(timeline, edges)
    instants, shape = timeline.instants[rows], (len(timeline.days), len(edges) - 1)
    places, queued = instants["day"] * shape[1] + periods, lengths * (instants["waiting"] > 0)
    work, time = (
        np.bincount(places, own, np.prod(shape)).reshape(shape) for own in (queued * instants["serving"], queued)
    )
    prior = _USUAL_WEIGHT * (edges[1] - edges[0])
    usual = (work.sum(axis=0) + prior * work.sum() / max(time.sum(), TINY)) / (time.sum(axis=0) + prior)
    days = (work.sum(axis=1) + prior * usual.mean()) / (time @ usual + prior * usual.mean() + TINY)
    return np.maximum((work + prior * np.outer(days, usual)) / (time + prior), 0.5)


def _relative_rates(exposure: Exposure) -> np.ndarray:
    joins, days = exposure.joins.sum(axis=2), np.ones(len(exposure.joins))
    chances = np.ones(exposure.joins.shape[2])
    for _ in range(_FITTING_ROUNDS):
        joining = exposure.time @ chances
        profile = joins.sum(axis=0) / np.maximum(days @ joining, TINY)
        days = joins.sum(axis=1) / np.maximum(joining @ profile, TINY)
        rates = np.outer(days, profile)
        chances = exposure.state_joins / np.maximum(np.tensordot(rates, exposure.time, 2), TINY)
    in_spell = np.eye(exposure.spells.max() + 1)[exposure.spells]
    expected = rates * (exposure.time @ chances)
    rates *= ((joins @ in_spell + _PRIOR_JOINS) / (expected @ in_spell + _PRIOR_JOINS))[:, exposure.spells]
    return rates / np.average(rates, weights=exposure.time.sum(axis=2))


def _rows(edges: np.ndarray, values: np.ndarray, opens: float) -> Schedule:
    changes = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    return _from(tuple(zip(edges[changes].tolist(), values[changes].tolist(), strict=True)), opens)


def _from(rows: Schedule, opens: float) -> Schedule:
    first = next((value for time, value in reversed(rows) if time <= opens), rows[0][1])
    return ((opens, first), *((time, value) for time, value in rows if time > opens))
