"""Where the search for a schedule starts: each interval by Erlang's formulas, as if it lasted for ever."""

import math

import numpy as np

from engine.formulas import markov
from engine.formulas.steady_state import SteadyState
from engine.model import Distribution, Station
from engine.model.loads import handle_time
from engine.model.week import days_of, on_weekday
from engine.prediction.measuring import TIME_SLACK
from engine.prediction.plan_days import KindOfDay
from engine.prediction.targets import Goal, Target
from engine.prediction.trials import ScheduleEvaluator, Trial

# Ringing uses up part of a target's time. Its distribution is cut into this many steps to allow for that.
_RING_STEPS = 6
# Longer patience than this many services changes nothing, and would only make the formula slow.
_LONGEST_PATIENCE = 1e4


def erlang_counts(evaluator: ScheduleEvaluator, kind: KindOfDay, unlimited: Trial) -> np.ndarray:
    """Return the counts by Erlang A where customers give up, and else by Erlang C."""
    station = evaluator.model.station(evaluator.station)
    rates = _arrivals(evaluator, kind, unlimited) / np.diff(kind.judged_edges)
    counts = []
    for rate, handle in zip(rates.tolist(), _handle_times(evaluator, unlimited).tolist(), strict=True):
        evaluator.progress.check()
        seats = fewest_by_erlang(station, evaluator.goal, rate, handle) if rate else 0
        counts.append(math.ceil(seats / station.at_once))
    return np.array(counts)


def _arrivals(evaluator: ScheduleEvaluator, kind: KindOfDay, unlimited: Trial) -> np.ndarray:
    """Return the mean arrivals in each interval.

    They are exact where sources alone feed the station, since a little noise would tip a count that is on the edge.
    """
    model, name = evaluator.model, evaluator.station
    feeding = [source for source in model.sources if name in source.to]
    is_routed_to = any(name in route.to for station in model.stations for route in station.routing)
    if is_routed_to or any(len(source.to) > 1 for source in feeding):
        return unlimited.arrivals
    (day,) = days_of(on_weekday(model, kind.weekdays[0]))
    return np.diff([sum(day.arrivals(source, edge) for source in feeding) for edge in kind.judged_edges.tolist()])


def _handle_times(evaluator: ScheduleEvaluator, unlimited: Trial) -> np.ndarray:
    """By interval, how long a customer takes a server: ringing, service and wrap-up."""
    model = evaluator.model
    station = model.station(evaluator.station)
    work = unlimited.work * station.at_once
    overall = work.sum() / unlimited.arrivals.sum()
    if station.service_by_time or any(source.class_by_time for source in model.sources):
        # One more customer, of the day's mean, steadies an interval to which few come.
        times = (work + overall) / (unlimited.arrivals + 1)
    elif isinstance(station.service, Distribution) and isinstance(station.wrap_up, Distribution | None):
        times = np.full(len(unlimited.work), handle_time(station, model.class_names[0]))
    else:
        times = np.full(len(unlimited.work), overall)
    return np.maximum(times, 1e-9)


def fewest_by_erlang(station: Station, goal: Goal, rate: float, handle: float) -> int:
    """Return the fewest servers that meet the goal in the steady state, by bisection."""
    given = station.patience
    given = next(iter(given.values()), None) if given and not isinstance(given, Distribution) else given
    patience = min(given.mean, _LONGEST_PATIENCE * handle) if isinstance(given, Distribution) else None

    def enough(servers: int) -> bool:
        if patience:
            state = markov.birth_and_death("", rate, handle, servers, None, patience)
        else:
            state = markov.many_servers("", rate, handle, servers)
        if not state.stable or state.utilisation > (goal.most_occupancy or 1):
            return False
        return all(target.sign * (_result(state, target, station.ring) - target.limit) >= 0 for target in goal.targets)

    load = rate * handle
    # Six standard deviations above the load, nobody waits.
    low = int(0.5 * load)
    high = int(max(load + 6 * np.sqrt(load), load / (goal.most_occupancy or 1)) + 6)
    guess = int(load + np.sqrt(load))  # The answer is usually within a server or two of this.
    for middle in (guess, guess + 1, guess - 1):
        if low < middle < high:
            low, high = (low, middle) if enough(middle) else (middle, high)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high


def _result(state: SteadyState, target: Target, ring: Distribution | None) -> float:
    """Return the figure that the `target` limits, allowing for any ringing."""
    if target.kind == "abandonment":
        return state.p_abandon
    if target.kind == "mean_wait":
        return state.mean_wait + (ring.mean if ring else 0.0) * (1 - state.p_abandon)
    in_time = state.service_level(target.time)
    hung_up_in_time = max(float(state.wait_cdf(np.array([target.time]))[0]) - in_time, 0.0)
    if ring:
        ends = np.linspace(0, target.time, _RING_STEPS + 1)
        chances = np.diff(ring.cdf(ends[1:] + TIME_SLACK), prepend=0)
        time_left = target.time - (ends[1:] + ends[:-1]) / 2
        in_time = float(chances @ [state.service_level(time) for time in time_left.tolist()])
    if target.kind == "quantile":
        return in_time + hung_up_in_time
    top, bottom = target.service_level_parts(1.0, 1.0, in_time, state.p_abandon, hung_up_in_time)
    return top / bottom if bottom else 0.0
