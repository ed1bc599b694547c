"""A staffing plan as figures."""

from collections.abc import Callable
from functools import partial

import numpy as np

from engine.figures import Figure, Layer, Scale, time_scale
from engine.model.units import convert
from engine.prediction.plans import Plan
from engine.prediction.targets import Target

# Places in the theme's series of colours.
_BARS, _POINTS, _TODAY, _TARGET, _RECORDED, _FAINT = 4, 0, 5, 2, 3, 6
_TEAMS = (0, 1, 2, 3)
# In hours. A run that ends later is not drawn against the clock.
_LATEST_ON_CLOCK = 48
# In the figure of a week, the longest day takes up this much of its place, which leaves a gap for the night.
_DAY_WIDTH = 0.9


def plan_figures(plan: Plan, target: int = 0) -> list[Figure]:
    """The schedule, how it does in each interval, and the curve of cost against service."""
    servers = _servers_through_the_week(plan) if plan.by_weekday else _servers(plan)
    return [servers, _service(plan, target), _cost_curve(plan)]


def _time_axis(plan: Plan) -> tuple[np.ndarray, Scale]:
    on_clock = convert(plan.opens + plan.edges[-1], plan.time_unit, "h") <= _LATEST_ON_CLOCK
    edges = plan.edges + (plan.opens if on_clock else 0.0)
    return edges, time_scale(plan.time_unit, on_clock)


def _team_colours(plan: Plan) -> list[tuple[str, int]]:
    """With more teams than colours, the table shows them."""
    return list(zip(plan.skills, _TEAMS, strict=False)) if 1 < len(plan.skills) <= len(_TEAMS) else []


def _servers(plan: Plan) -> Figure:
    edges, across = _time_axis(plan)
    layers = [
        Layer("histogram", "Plan", edges, plan.outcome.counts, _BARS),
        Layer(
            "steps",
            "Each queue apart" if len(plan.outcome.by_queue) > 1 else "Erlang's formula",
            edges,
            plan.erlang,
            _FAINT,
        ),
    ]
    layers += [Layer("steps", team, edges, plan.counts_of(team), colour) for team, colour in _team_colours(plan)]
    if plan.recorded:
        layers.append(Layer("steps", "For recorded demand", edges, plan.recorded.counts, _RECORDED))
    if plan.today:
        layers.append(Layer("steps", "Today", edges, plan.today.counts, _TODAY))
    return Figure("Servers at work", across, Scale("Servers at work", whole=True), layers)


def _servers_through_the_week(plan: Plan) -> Figure:
    """The days side by side, each on the same scale of hours."""
    scale = _DAY_WIDTH / max(np.ptp(day.edges) for day in plan.each_day)
    places = [n + scale * (day.edges - day.edges[[0, -1]].mean()) for n, day in enumerate(plan.each_day)]
    edges = np.concatenate(places)

    def end_to_end(counts: Callable[[Plan], np.ndarray]) -> np.ndarray:
        return np.concatenate([np.append(counts(day), 0) for day in plan.each_day])[:-1]

    layers = [Layer("histogram", "Plan", edges, end_to_end(lambda day: day.outcome.counts), _BARS)]
    for team, colour in _team_colours(plan):
        layers.append(Layer("steps", team, edges, end_to_end(partial(Plan.counts_of, team=team)), colour))
    if plan.today:
        layers.append(Layer("steps", "Today", edges, end_to_end(lambda day: (day.today or day.outcome).counts), _TODAY))
    across = Scale("", names=[weekday.title() for weekday in plan.by_weekday])
    limits = {"x": (-0.5, len(places) - 0.5)}
    return Figure("Servers at work through the week", across, Scale("Servers at work", whole=True), layers, limits)


def _service(plan: Plan, target: int) -> Figure:
    edges, across = _time_axis(plan)
    aim = plan.targets[target]
    middles = (edges[1:] + edges[:-1]) / 2
    value, low, high = plan.outcome.results[target, :-1].T
    layers = [
        Layer("points", "Plan", middles, value, _POINTS, (low, high)),
        Layer("mark", "Target", y=[aim.limit], colour=_TARGET),
    ]
    if plan.recorded:
        beside = middles + np.diff(edges) / 8
        layers.append(Layer("points", "For recorded demand", beside, plan.recorded.results[target, :-1, 0], _RECORDED))
    if plan.today:
        layers.append(Layer("line", "Today", middles, plan.today.results[target, :-1, 0], _TODAY))
    title = "Service by time of day, over the week" if plan.by_weekday else "Service in each interval"
    return Figure(title, across, _scale_of(aim, plan.time_unit), layers)


def _cost_curve(plan: Plan) -> Figure:
    first = plan.targets[0]
    days = plan.each_day
    priced = plan.costs.has_wages
    costs = len(days) * (plan.curve[1] if priced else plan.curve[0] * convert(1, plan.time_unit, "h"))
    own = len(days) * plan.outcome.cost if priced else plan.hours()
    layers = [
        Layer("line", "", costs, plan.curve[2], _FAINT),
        Layer("points", "Plan", [own], [plan.outcome.overall.value], _POINTS),
        Layer("mark", "Target", y=[first.limit], colour=_TARGET),
    ]
    if plan.today:
        todays = len(days) * plan.today.cost if priced else plan.hours("today")
        layers.append(Layer("points", "Today", [todays], [plan.today.overall.value], _TODAY))
    across = Scale(f"{'Cost' if priced else 'Server-hours'} a {'week' if plan.by_weekday else 'day'}")
    return Figure("Cost against service", across, _scale_of(first, plan.time_unit), layers)


def _scale_of(target: Target, unit: str) -> Scale:
    is_a_time = target.kind == "mean_wait"
    return Scale(target.title(unit), percent=not is_a_time, length=unit if is_a_time else "")
