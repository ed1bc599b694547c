"""The estimate drawn against the data."""

import numpy as np

from engine.figures import Scale, time_scale
from engine.inference import Demand
from engine.inference.scoring import Reproduction
from engine.model.units import SECONDS
from gui.widgets.plot import Plot

_LEVEL = Scale("Number waiting", whole=True)


def draw_arrivals(plot: Plot, estimate: Demand) -> None:
    rates, hourly = estimate.rates, 3600 / SECONDS[estimate.time_unit]

    def add(plot: Plot) -> None:
        plot.steps("True demand", rates.edges, rates.band[0] * hourly)
        plot.band("95%", rates.edges, *(rates.band[1:] * hourly))
        plot.steps("In the log", rates.edges, rates.joined * hourly, 1)
        if rates.known is not None:
            plot.steps("Truth", rates.edges, rates.known * hourly, 2, dashed=True)

    plot.draw(time_scale(estimate.time_unit, estimate.on_clock), Scale("An hour"), add)


def draw_balking(plot: Plot, estimate: Demand) -> None:
    balking = estimate.balking

    def add(plot: Plot) -> None:
        plot.line("Estimate", balking.levels, balking.band[0])
        plot.band("95%", balking.levels, *balking.band[1:])
        plot.points("In the log", balking.seen_levels, balking.seen[0], 1, (balking.seen[1], balking.seen[2]), size=6)
        plot.line("Free curve", balking.seen_levels, balking.free, 6, dashed=True)
        if balking.known is not None:
            plot.line("Truth", balking.levels, balking.known, 2, dashed=True)
        plot.limit(y=(0, 1.15))

    plot.draw(_LEVEL, Scale("Join", percent=True), add)


def draw_patience(plot: Plot, estimate: Demand) -> None:
    if (patience := estimate.patience) is None:
        plot.say("Nobody in this log gives up while waiting.")
        return

    def add(plot: Plot) -> None:
        if patience.tracked:
            plot.steps("In the log (Kaplan-Meier)", patience.times, patience.band[0, :-1], 1)
        plot.band("95% interval", patience.times, patience.band[1], patience.band[2], int(patience.tracked))
        plot.line("Estimate", patience.times, patience.fitted)
        plot.limit(y=(0, 1))

    plot.draw(Scale(f"Wait ({estimate.time_unit})"), Scale("Still waiting", percent=True), add)


def draw_reproduction(plot: Plot, reproduction: Reproduction | None, unit: str) -> None:
    if reproduction is None:
        plot.say("The best candidate cannot be simulated in this model.")
        return

    def add(plot: Plot) -> None:
        for name, rows, colour in (("Joins", reproduction.joins, 0), ("Giving up", reproduction.reneges, 1)):
            observed, _, low, high = rows[1:] * 3600 / SECONDS[unit]
            if np.any(observed > 0):
                plot.points(name, rows[0], observed, colour)
                if len(observed) > 1:
                    plot.band("simulated", rows[0], low, high, colour)

    plot.draw(_LEVEL, Scale("An hour"), add)
