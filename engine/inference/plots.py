"""The estimate drawn against the data."""

import numpy as np

from engine.figures import Figure, Layer, Scale, time_scale
from engine.inference.demand import Demand
from engine.inference.scoring import Reproduction
from engine.model.units import SECONDS

_LEVEL = Scale("Number waiting", whole=True)


def arrivals_figure(estimate: Demand) -> Figure:
    """Return the true and the logged arrivals an hour, through an average day."""
    rates, hourly = estimate.rates, 3600 / SECONDS[estimate.time_unit]
    value, low, high = rates.band * hourly
    layers = [
        Layer("steps", "True demand", rates.edges, value),
        Layer("band", "95%", rates.edges, interval=(low, high)),
        Layer("steps", "In the log", rates.edges, rates.joined * hourly, 1),
    ]
    if rates.known is not None:
        layers.append(Layer("dashes", "Truth", np.repeat(rates.edges, 2)[1:-1], np.repeat(rates.known * hourly, 2), 2))
    return Figure("Arrivals over time", time_scale(estimate.time_unit, estimate.on_clock), Scale("An hour"), layers)


def balking_figure(estimate: Demand) -> Figure:
    """Return the chance of joining, by the number waiting when no server is free."""
    balking = estimate.balking
    layers = [
        Layer("line", "Estimate", balking.levels, balking.band[0]),
        Layer("band", "95%", balking.levels, interval=(balking.band[1], balking.band[2])),
        Layer("points", "In the log", balking.seen_levels, balking.seen[0], 1, (balking.seen[1], balking.seen[2])),
        Layer("dashes", "Free curve", balking.seen_levels, balking.free, 6),
    ]
    if balking.known is not None:
        layers.append(Layer("dashes", "Truth", balking.levels, balking.known, 2))
    return Figure("Chance of joining", _LEVEL, Scale("Join", percent=True), layers, {"y": (0, 1.15)})


def patience_figure(estimate: Demand) -> Figure | None:
    """Return the share still waiting after each wait, or None if nobody gives up."""
    if (patience := estimate.patience) is None:
        return None
    layers = []
    if patience.tracked:
        layers.append(Layer("steps", "In the log (Kaplan-Meier)", patience.times, patience.band[0, :-1], 1))
    layers.append(Layer("band", "95%", patience.times, (), int(patience.tracked), (patience.band[1], patience.band[2])))
    layers.append(Layer("line", "Estimate", patience.times, patience.fitted))
    return Figure(
        "Patience", Scale(f"Wait ({estimate.time_unit})"), Scale("Still waiting", percent=True), layers, {"y": (0, 1)}
    )


def reproduction_figure(reproduction: Reproduction | None, unit: str) -> Figure | None:
    """Return the log's rates of joining and giving up beside the simulated ones. `unit` is that of their time."""
    if reproduction is None:
        return None
    layers = []
    for name, rows, colour in (("Joins", reproduction.joins, 0), ("Giving up", reproduction.reneges, 1)):
        observed, _, low, high = rows[1:] * 3600 / SECONDS[unit]
        if np.any(observed > 0):
            layers += [
                Layer("points", name, rows[0], observed, colour),
                Layer("band", "Simulated", rows[0], (), colour, (low, high)),
            ]
    return Figure("The best against the log", _LEVEL, Scale("An hour"), layers)
