"""What stands beside a plan: today's staff, a plan for the recorded demand, leaner and richer ones, and other demand.

Each result is by weekday, with that of the whole plan under `WHOLE`.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.special import ndtr, ndtri

from engine.errors import QueueLensError
from engine.model import Model, Source
from engine.model.network import Schedule, area_under
from engine.model.week import days_of
from engine.prediction.factors import with_demand
from engine.prediction.outcomes import WHOLE, WeekLayout
from engine.prediction.plan_days import KindOfDay, with_station
from engine.prediction.plans import Outcome
from engine.prediction.trials import ScheduleEvaluator, Schedules, Trial
from engine.prediction.week_search import WeekSearch

Trials = Mapping[str | None, Trial]

# A log that shows more of the demand than the first hides too little to plan for. Under the second it shows too little.
_NEARLY_ALL, _NEARLY_NONE = 0.995, 0.01
# Each point of the cost curve adds this many times the square root of an interval's servers, or takes as many away.
_CURVE_STEP, _CURVE_POINTS = 0.33, range(-2, 3)
# The levels of demand that are tried, in standard deviations of its estimate.
_DEVIATIONS = (-2.0, 0.0, 2.0)
# The range of the demand is a 95% interval, so its ends are this many standard deviations out.
_RANGE_DEVIATIONS = 1.96
# Equally likely errors of a simulated result, in standard errors.
_SIMULATION_ERRORS = ndtri((np.arange(25) + 0.5) / 25)
# Noise can make it seem that more demand does no harm.
_LEAST_SLOPE = 1e-9


def todays_trials(evaluator: ScheduleEvaluator, seed: int) -> Trials | None:
    """Return how the model's own staff do, or None if they are unlimited or unknown, or cannot finish a day."""
    evaluator.progress.report("Simulating today's staff")
    is_unlimited = any(math.isinf(team.most_servers) for team in evaluator.teams)
    if is_unlimited or any(station.servers_assumed for station in evaluator.queues):
        return None
    try:
        return evaluator.week(evaluator.model, (seed, "today"), 1.0)
    except QueueLensError:
        return None


def todays_outcomes(evaluator: ScheduleEvaluator, layout: WeekLayout, today: Trials) -> dict[str | None, Outcome]:
    """The counts are the means of the model's own schedule over the plan's intervals."""
    counts = {}
    for day in days_of(evaluator.model):
        if kind := layout.kinds.get(day.weekday):
            intervals = list(pairwise(kind.edges.tolist()))
            areas = [[area_under(day.servers[team.name], *ends) for ends in intervals] for team in evaluator.teams]
            counts[day.weekday] = (areas / np.diff(kind.edges)).round(9)
    return layout.outcomes(counts, today)


def recorded_shares(today: Trials) -> dict[str | None, float]:
    """Return the share of those who come that join under today's staff, and so are in a log."""
    shares = {weekday: _share_who_join([own]) for weekday, own in today.items()}
    return shares | {WHOLE: _share_who_join(today.values())}


def _share_who_join(trials: Collection[Trial]) -> float:
    return float(1 - sum(own.balked.sum() for own in trials) / max(sum(own.arrivals.sum() for own in trials), 1e-9))


def for_the_recorded_demand(
    evaluator: ScheduleEvaluator, today: Trials, most: int, seed: int, like: WeekSearch | None = None
) -> tuple[Schedules, Trials] | None:
    """Return the plan of one who trusts the log, and how it really does. None if the log hides too little or too much.

    They see only those who join under today's staff, and know of no balking.
    `like` is the finished search for the true demand.
    """
    share = _share_who_join(today.values())
    if not evaluator.station or not _NEARLY_NONE < share < _NEARLY_ALL:
        return None
    model = with_station(_as_recorded(evaluator, today, share), evaluator.station, balk_threshold=None, balk_wait=None)
    seen = replace(evaluator, model=model, days={kind: evaluator.days_at(kind, 0.5) for kind in evaluator.kinds})
    try:
        schedules = WeekSearch(seen, most, seed, "Planning for the recorded demand", like).smallest(thorough=False)
        return schedules, evaluator.week(evaluator.staffed(schedules), (seed, "recorded"), 1.0)
    except QueueLensError:
        return None


def cost_curves(
    evaluator: ScheduleEvaluator, layout: WeekLayout, schedules: Schedules, least: Schedules, seed: int
) -> dict[str | None, np.ndarray]:
    """Return the server time, cost and overall result of leaner and richer plans, each of shape (3, points).

    Servers are added or removed in proportion to the square root of each interval's.
    """
    points: dict[str | None, list[tuple[float, float, float]]] = {key: [] for key in (*layout.kinds, WHOLE)}
    pays_overtime = bool(layout.costs.overtime)
    for done, shift in enumerate(_CURVE_POINTS):
        evaluator.progress.report("points of the cost curve", done, len(_CURVE_POINTS))
        changed = {}
        for kind, counts in schedules.items():
            # Rounding carries over from one interval to the next, so that small steps still add up.
            added = np.diff(np.round(np.cumsum(shift * _CURVE_STEP * _roots(counts), axis=-1)), prepend=0)
            changed[kind] = np.maximum(counts + added.astype(int), least[kind])
        trials = evaluator.week(evaluator.staffed(changed), (seed, "curve"), 0.4, pays_overtime, rough=True)
        outcomes = layout.outcomes(layout.by_weekday(changed), trials)
        times = {weekday: outcomes[weekday].server_time for weekday in layout.kinds}
        times[WHOLE] = float(np.mean(list(times.values())))
        for key, outcome in outcomes.items():
            points[key].append((times[key], outcome.cost, outcome.overall.value))
    return {key: np.transpose(own) for key, own in points.items()}


def _roots(counts: np.ndarray) -> np.ndarray:
    """The square root of each interval's servers, which teams share in proportion to their size."""
    return counts / np.sqrt(np.maximum(np.atleast_2d(counts).sum(axis=0), 1))


def chances_of_meeting(
    evaluator: ScheduleEvaluator,
    layout: WeekLayout,
    schedules: Schedules,
    confirming: Trials,
    demand_range: tuple[float, float],
    seed: int,
) -> dict[str | None, np.ndarray]:
    """Return the chance of meeting the target when demand is uncertain, by interval and then for the whole day.

    It finds, in standard deviations of the demand, where each interval starts to miss. An interval of the whole plan
    has the chance of its tightest weekday.
    """

    def margins(trials: Trials, caution: float = 0.0) -> dict[str | None, np.ndarray]:
        with_whole = {**trials, WHOLE: layout.average(trials)}
        return {key: trial.margins(caution) for key, trial in with_whole.items()}

    staffed = evaluator.staffed(schedules)
    levels: list[dict[str | None, np.ndarray]] = []
    for deviation in _DEVIATIONS:
        evaluator.progress.report("levels of demand", len(levels), len(_DEVIATIONS))
        end = demand_range[1] if deviation > 0 else demand_range[0]
        model = with_demand(staffed, evaluator.station, end ** (abs(deviation) / _RANGE_DEVIATIONS))
        levels.append(margins(evaluator.week(model, (seed, "demand"), 0.5, times_work=False, rough=True)))
    # The long confirming run sets the level, to within its error, and these only the slope.
    possible = [margins(confirming, errors) for errors in _SIMULATION_ERRORS.tolist()]
    chances = {}
    for key in levels[0]:
        lighter, usual, busier = (_excess(level[key]) for level in levels)
        slopes = (usual - lighter) / -_DEVIATIONS[0], (busier - usual) / _DEVIATIONS[2]
        chances[key] = np.mean([_chances(_excess(level[key]), *slopes) for level in possible], axis=0)
    chances[WHOLE][:-1] = np.min([layout.spread(weekday, chances[weekday][:-1], 1) for weekday in layout.kinds], axis=0)
    return chances


def _excess(margins: np.ndarray) -> np.ndarray:
    """Return the square root of the misses over those allowed, less 1. That rises about evenly with demand."""
    return np.sqrt(np.maximum(1 - margins, 0)) - 1


def _chances(excess: np.ndarray, slopes_below: np.ndarray, slopes_above: np.ndarray) -> np.ndarray:
    """Return the chance that demand is low enough for each interval. The slopes are for one standard deviation."""
    return ndtr(-excess / np.maximum(np.where(excess > 0, slopes_below, slopes_above), _LEAST_SLOPE))


def _as_recorded(evaluator: ScheduleEvaluator, today: Trials, share: float) -> Model:
    """The model with only those who join. Rates are thinned by interval, and other sources by the overall `share`."""
    joining = {}
    for kind in evaluator.kinds:
        balked = np.sum([today[weekday].balked for weekday in kind.weekdays], axis=0)
        came = np.sum([today[weekday].arrivals for weekday in kind.weekdays], axis=0)
        joining[kind] = 1 - balked / np.maximum(came, 1e-9)

    def thinned(source: Source) -> Source:
        rows = {day: _thinned(source.rates_on(day), kind, joining[kind]) for day, kind in evaluator.weekdays.items()}
        if None in rows:
            return source.replace(rates=rows[None])
        return source.replace(rates_by_weekday={**(source.rates_by_weekday or {}), **rows})

    model = evaluator.model
    evenly = with_demand(model, evaluator.station, share).sources
    sources = [
        thinned(source) if source.rates and evaluator.station in source.to else other
        for source, other in zip(model.sources, evenly, strict=True)
    ]
    return model.replace(sources=sources)


def _thinned(rows: Schedule, kind: KindOfDay, shares: np.ndarray) -> list[list[float]]:
    starts, rates = np.transpose(((0.0, 0.0), *rows))
    times = np.union1d(starts, kind.edges[:-1])
    intervals = np.searchsorted(kind.edges[1:-1], times, "right")
    return np.column_stack([times, rates[np.searchsorted(starts, times, "right") - 1] * shares[intervals]]).tolist()
