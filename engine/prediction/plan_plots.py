"""A staffing plan as figures."""

from dataclasses import replace

import numpy as np

from engine.figures import Figure, Layer, Scale, time_scale
from engine.model.units import SECONDS, convert
from engine.prediction.plans import Plan


def plan_figures(plan: Plan, target: int = 0) -> list[Figure]:
    """The schedule, how it does in each interval, and the curve of cost against service."""
    on_clock = (plan.opens + plan.edges[-1]) * SECONDS[plan.time_unit] <= 2 * 86400
    edges, across = plan.edges + plan.opens * on_clock, time_scale(plan.time_unit, on_clock)
    middles, aim, outcome = (edges[1:] + edges[:-1]) / 2, plan.targets[target], plan.outcome
    servers = [
        Layer("histogram", "Plan", edges, outcome.counts, 4),
        Layer("steps", "Erlang's formula", edges, plan.erlang, 6),
    ]
    value, low, high = outcome.results[target, :-1].T
    results = [
        Layer("points", "Plan", middles, value, 0, (low, high)),
        Layer("mark", "Target", y=[aim.limit], colour=2),
    ]
    if recorded := plan.recorded:
        servers.append(Layer("steps", "For recorded demand", edges, recorded.counts, 5))
        results.append(
            Layer("points", "For recorded demand", middles + np.diff(edges) / 8, recorded.results[target, :-1, 0], 5)
        )
    priced, first = bool(plan.costs.server), plan.targets[0]
    costs = plan.curve[1] if priced else plan.curve[0] * convert(1, plan.time_unit, "h")
    own = outcome.cost if priced else convert(outcome.server_time, plan.time_unit, "h")
    curve = [Layer("line", "", costs, plan.curve[2], 6), Layer("points", "Plan", [own], [outcome.overall.value])]
    curve.append(Layer("mark", "Target", y=[first.limit], colour=2))
    scale = Scale(aim.title(plan.time_unit), percent=aim.kind != "mean_wait")
    overall = replace(scale, title=first.title(plan.time_unit), percent=first.kind != "mean_wait")
    return [
        Figure("Servers at work", across, Scale("Servers", whole=True), servers),
        Figure("Service in each interval", across, scale, results),
        Figure("Cost against service", Scale("Cost a day" if priced else "Server-hours a day"), overall, curve),
    ]
