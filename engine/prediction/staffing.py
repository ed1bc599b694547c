"""A staffing plan: the schedule, what it costs, how sure it is, and what staffing to the log would have done."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from engine.arrays import Array, Number, require_shape
from engine.cautions import Caution
from engine.errors import QueueLensError
from engine.estimate import Estimate
from engine.model import Model
from engine.model.problems import MOST_SERVERS
from engine.model.units import SECONDS, convert, round_step
from engine.prediction.factors import with_demand
from engine.prediction.runs import daily_arrivals, station_place
from engine.prediction.scheduling import Scheduler
from engine.prediction.targets import Target, parse_target
from engine.prediction.trials import ScheduleEvaluator, Trial
from engine.progress import Progress

_MOST_INTERVALS, _MOST_DAILY = 200, 500_000
_CUSTOMERS_A_TRIAL, _FEWEST_DAYS, _MOST_DAYS = 700_000, 60, 4_000
_CONFIRMING_EFFORT = 3


@dataclass(frozen=True)
class Costs:
    """`server` and `overtime` are for an hour. `shrinkage` is the share of paid time that is not spent at work."""

    server: float = 0.0
    overtime: float = 0.0
    lost_customer: float = 0.0
    shrinkage: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0 <= value < (0.95 if name == "shrinkage" else 1e12):
                cure = "Give a share such as 30%." if name == "shrinkage" else "Give an amount of 0 or more."
                what = f"The shrinkage cannot be {value:.0%}" if name == "shrinkage" else f"A cost cannot be {value:g}"
                raise QueueLensError(f"{what}. {cure}", name)


@dataclass(frozen=True, eq=False)
class Outcome:
    """How a schedule does on an average day. `results` are by target and interval, with the whole day last, and have
    a value and its 95% interval. Times are in the model's unit.
    """

    counts: Array
    rostered: Array
    results: Array
    missed: int
    server_time: float
    overtime: float
    lost: float
    cost: float

    def __post_init__(self) -> None:
        require_shape(self.rostered, len(self.counts))
        require_shape(self.results, len(self.results), len(self.counts) + 1, 3)

    @property
    def overall(self) -> Estimate:
        """Of the first target."""
        return Estimate(*self.results[0, -1].tolist())


@dataclass(frozen=True, eq=False)
class Plan:
    """`recorded` is the plan for the demand that a log of the model would show, as it does under the true demand.

    `curve` has rows for the server time, the cost and the first target's overall result, of leaner and richer
    schedules. `chances` are of meeting the target in each interval and over the whole day, as demand is uncertain.
    """

    station: str
    time_unit: str
    opens: float
    edges: Array
    targets: tuple[Target, ...]
    costs: Costs
    arrivals: Array
    erlang: Array
    outcome: Outcome
    recorded: Outcome | None
    recorded_share: Number
    curve: Array
    chances: Array | None
    days: int
    warnings: tuple[str, ...]

    def __post_init__(self) -> None:
        for counts in (self.arrivals, self.erlang, self.outcome.counts, (self.recorded or self.outcome).counts):
            require_shape(counts, len(self.edges) - 1)
        require_shape(self.edges if self.chances is None else self.chances, len(self.edges))
        require_shape(self.curve, 3, self.curve.shape[-1])
        require_shape(self.outcome.results[:, 0], max(len(self.targets), 1), 3)

    @property
    def schedule(self) -> list[tuple[float, int]]:
        return list(zip(self.edges.round(9).tolist(), self.outcome.counts.astype(int).tolist(), strict=False))

    def applied_to(self, model: Model) -> Model:
        own = model.station(self.station).replace(servers=self.schedule, staff_variation=None)
        return model.replace(stations=[own if station.name == own.name else station for station in model.stations])


def plan_staff(
    model: Model,
    target: str,
    interval: float | None = None,
    station: str | None = None,
    costs: Costs | None = None,
    demand_range: tuple[float, float] | None = None,
    most_servers: int | None = None,
    *,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Plan:
    """`demand_range` is the 95% interval of the true demand, as multiples of the model's, such as (0.97, 1.05)."""
    progress, costs, place = progress or Progress(), costs or Costs(), station_place(model, station)
    most, targets = MOST_SERVERS if most_servers is None else most_servers, parse_target(target, model.time_unit)
    if not 1 <= most <= MOST_SERVERS:
        raise QueueLensError(f"The most servers cannot be {most:,}. Give 1 to {MOST_SERVERS:,}.", "most_servers")
    if demand_range and not 0.05 <= demand_range[0] <= 1 <= demand_range[1] <= 20:
        raise QueueLensError("The uncertainty in demand is out of range. Give a share such as 5%.", "demand_error")
    edges, visits = _edges(model, interval), daily_arrivals(model) * len(model.stations)
    if visits > _MOST_DAILY:
        raise QueueLensError(f"A day of over {_MOST_DAILY:,} visits is too long to plan. Shorten the model's run.")
    days = int(np.clip(_CUSTOMERS_A_TRIAL / max(visits, 1), _FEWEST_DAYS, _MOST_DAYS))
    evaluator = ScheduleEvaluator(model, place, edges, targets, days, threads, progress)
    scheduler = Scheduler(evaluator, most, seed)
    counts = scheduler.smallest(thorough=days * visits * (len(edges) - 1) <= 50 * _CUSTOMERS_A_TRIAL)
    if costs.server and costs.lost_customer:
        hourly = costs.server / (1 - costs.shrinkage)
        counts = scheduler.cheaper_with_more(counts, hourly * convert(1, model.time_unit, "h"), costs.lost_customer)
    counts, trial = scheduler.confirmed(counts, _CONFIRMING_EFFORT)
    recorded, share = _for_the_recorded_demand(evaluator, costs, most, seed)
    return Plan(
        station=model.stations[place].name,
        time_unit=model.time_unit,
        opens=model.opens,
        edges=edges,
        targets=targets,
        costs=costs,
        arrivals=trial.arrivals,
        erlang=scheduler.erlang,
        outcome=_outcome(evaluator, counts, trial, costs),
        recorded=recorded,
        recorded_share=share,
        curve=_curve(evaluator, counts, scheduler.least, costs, seed),
        chances=_chances(evaluator, counts, trial, demand_range, seed) if demand_range else None,
        days=days * _CONFIRMING_EFFORT,
        warnings=_warnings(evaluator),
    )


def _edges(model: Model, interval: float | None) -> np.ndarray:
    length, unit = model.run.length, model.time_unit
    interval = (
        round_step(max(length / 48, min(1800 / SECONDS[unit], length / 4)), unit, True)
        if interval is None
        else interval
    )
    if not interval >= length / _MOST_INTERVALS:
        raise QueueLensError(f"That makes over {_MOST_INTERVALS} intervals in the day. Give a longer one.", "interval")
    return np.append(np.arange(max(math.ceil(length / interval - 1e-9), 1)) * interval, length)


def _outcome(evaluator: ScheduleEvaluator, counts: np.ndarray, trial: Trial, costs: Costs) -> Outcome:
    lengths, hour = np.diff(evaluator.edges), convert(1, evaluator.model.time_unit, "h")
    rostered = np.ceil(counts / (1 - costs.shrinkage) - 1e-9).astype(int)
    cost = (
        rostered @ lengths * costs.server + trial.overtime * costs.overtime
    ) * hour + trial.lost.sum() * costs.lost_customer
    tops = np.array([np.inf if target.kind == "mean_wait" else 1 for target in evaluator.targets])[:, None, None]
    results = np.clip(trial.values[..., None] + trial.errors[..., None] * [0, -2.2, 2.2], 0, tops)
    return Outcome(
        counts,
        rostered,
        results,
        len(trial.failing()),
        float(counts @ lengths),
        trial.overtime,
        float(trial.lost.sum()),
        float(cost),
    )


def _for_the_recorded_demand(
    evaluator: ScheduleEvaluator, costs: Costs, most: int, seed: int
) -> tuple[Outcome | None, float]:
    """A planner who trusts the log sees only those who join under today's staff, and knows of no balking."""
    station = evaluator.model.stations[evaluator.place]
    if station.balk_threshold is None and station.waiting_room is None:
        return None, 1.0
    today = evaluator.run(evaluator.model, (seed, "today"), 0.5)
    share = float(1 - today.balked.sum() / today.arrivals.sum())
    if not 0.01 < share < 0.995:
        return None, share
    shares, sources = (
        1 - today.balked / np.maximum(today.arrivals, 1e-9),
        list(with_demand(evaluator.model, station.name, share).sources),
    )
    for place, source in enumerate(evaluator.model.sources):
        if source.rates and station.name in source.to:
            starts, rates = np.transpose(((0.0, 0.0), *source.rates))
            times = np.union1d(starts, evaluator.edges[:-1])
            thinned = (
                rates[np.searchsorted(starts, times, "right") - 1]
                * shares[np.searchsorted(evaluator.edges[:-1], times, "right") - 1]
            )
            sources[place] = source.replace(rates=np.column_stack([times, thinned]).tolist())
    seen = replace(
        evaluator,
        model=evaluator.with_station(balk_threshold=None).replace(sources=sources),
        days=max(evaluator.days // 2, _FEWEST_DAYS),
    )
    try:
        counts = Scheduler(seen, most, seed).smallest(thorough=False)
    except QueueLensError:
        return None, share
    return _outcome(evaluator, counts, evaluator.trial(counts, (seed, "recorded"), 2), costs), share


def _curve(evaluator: ScheduleEvaluator, counts: np.ndarray, least: np.ndarray, costs: Costs, seed: int) -> np.ndarray:
    """Servers are added or removed in proportion to the square root of each interval's."""
    rows, steps = [], np.sqrt(counts) * 0.22
    for shift in range(-3, 4):
        evaluator.progress.report("points of the cost curve", shift + 3, 7)
        # Rounding carries over from one interval to the next, so that small steps still add up.
        changed = np.maximum(counts + np.diff(np.round(np.cumsum(shift * steps)), prepend=0).astype(int), least)
        found = _outcome(evaluator, changed, evaluator.trial(changed, (seed, "curve"), 0.4), costs)
        rows.append((found.server_time, found.cost, found.overall.value))
    return np.transpose(rows)


def _chances(
    evaluator: ScheduleEvaluator, counts: np.ndarray, trial: Trial, ends: tuple[float, float], seed: int
) -> np.ndarray:
    """Finds, in standard deviations of the demand, where each interval starts to miss."""
    deviations, name, margins = (
        np.linspace(-3, 3, 5),
        evaluator.model.stations[evaluator.place].name,
        list[np.ndarray](),
    )
    for z in deviations.tolist():
        evaluator.progress.report("levels of demand", len(margins), len(deviations))
        busier = replace(evaluator, model=with_demand(evaluator.model, name, ends[z > 0] ** (abs(z) / 1.96)))
        margins.append(np.minimum(busier.trial(counts, (seed, "demand"), 0.7).margins(), 1e6))
    # The long confirming run sets the level, and these only the slope.
    falling = np.minimum.accumulate(margins - margins[2] + np.minimum(trial.margins(), 1e6), axis=0)
    return np.array([ndtr(np.interp(0, -own, deviations, left=-9, right=9)) for own in falling.T])


def _warnings(evaluator: ScheduleEvaluator) -> tuple[str, ...]:
    station = evaluator.model.stations[evaluator.place]
    warnings: list[str] = []
    if station.staff_variation:
        warnings.append(
            Caution(
                "The plan is of servers really at work, with none of the variation from day to day that the model has.",
                "Set the shrinkage to allow for breaks and absence.",
            )
        )
    if any(t.kind == "abandonment" for t in evaluator.targets) and not (
        station.patience or station.balk_threshold or station.waiting_room is not None
    ):
        warnings.append("Nobody gives up or balks in this model, so any schedule meets a target for those lost.")
    return tuple(warnings)
