"""The estimate drawn against the data."""

from dataclasses import replace

import numpy as np

from engine.estimate import Estimate
from engine.figures import Figure, Layer, Scale, time_scale
from engine.inference.candidates import Candidate
from engine.inference.demand import Demand
from engine.inference.numerics import SLACK
from engine.inference.scoring import Reproduction
from engine.model.units import SECONDS

_LEVEL = Scale("Number waiting", whole=True)
# As a share of the busiest period's rate.
_QUIET = 0.03
_FUNNEL_COLOURS = {
    **dict.fromkeys(("Customers", "Tried again", "Attempts"), 0),
    **dict.fromkeys(("Balked", "Abandoned", "Lost"), 1),
    "Served": 2,
    "Lost for good": 1,
}


def funnel_steps(estimate: Demand) -> dict[str, Estimate]:
    """Return the counts from customers to what became of them. An estimate with no funnel has attempts alone."""
    attempts = {"Attempts": estimate.arrivals, "Balked": estimate.balked, "Abandoned": estimate.abandoned}
    if (funnel := estimate.funnel) is None:
        return attempts | {"Lost": estimate.lost}
    ends = {"Tried again": funnel.tried_again, "Served": funnel.served, "Lost for good": funnel.lost_for_good}
    return {"Customers": funnel.customers} | attempts | ends


def funnel_figure(estimate: Demand) -> Figure:
    """Return a bar for each step of the funnel, placed so that it is seen to add to another or to be taken from it."""
    counts = {name: count.value for name, count in funnel_steps(estimate).items()}
    served = counts["Attempts"] - counts["Balked"] - counts["Abandoned"]
    starts = {"Tried again": counts.get("Customers", 0), "Balked": served + counts["Abandoned"]}
    starts |= dict.fromkeys(("Abandoned", "Lost", "Lost for good"), served)
    order = [name for name in _FUNNEL_COLOURS if name in counts][::-1]
    layers = []
    for kind, colour in (("Came", 0), ("Lost", 1), ("Served", 2)):
        names = [name for name in order if _FUNNEL_COLOURS[name] == colour]
        low = np.array([starts.get(name, 0.0) for name in names])
        high = low + [counts[name] for name in names]
        layers += [Layer("rows", kind, high, [order.index(name) for name in names], colour, (low, high))] * bool(names)
    rows = Scale("", names=[f"{name} {counts[name]:,.0f}" for name in order])
    limits = {"x": (0, 1.02 * counts["Attempts"]), "y": (-0.6, len(order) - 0.4)}
    return Figure("From customers to outcomes", Scale("Number over the whole log", whole=True), rows, layers, limits)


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
    # A handful of calls after midnight must not set the axis.
    busy = np.flatnonzero(np.nan_to_num(rates.joined) >= _QUIET * np.nanmax(rates.joined))
    limits = {"x": (rates.edges[busy[0]], rates.edges[busy[-1] + 1])} if len(busy) else {}
    across = time_scale(estimate.time_unit, estimate.on_clock)
    return Figure("Arrivals over time", across, Scale("Arrivals an hour"), layers, limits)


def balking_figure(estimate: Demand) -> Figure:
    """Return the chance of joining, by the number waiting when no server is free."""
    balking = estimate.balking
    layers = [
        Layer("line", "Estimate", balking.levels, balking.band[0]),
        Layer("band", "95%", balking.levels, interval=(balking.band[1], balking.band[2])),
        Layer("points", "In the log", balking.seen_levels, balking.seen[0], 1, (balking.seen[1], balking.seen[2])),
        Layer("dashes", "Non-parametric", balking.seen_levels, balking.free, 6),
    ]
    if balking.known is not None:
        layers.append(Layer("dashes", "Truth", balking.levels, balking.known, 2))
    return Figure("Chance of joining", _LEVEL, Scale("Share who join", percent=True), layers, {"y": (0, 1.15)})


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
        "Patience",
        Scale("Wait", length=estimate.time_unit),
        Scale("Share still waiting", percent=True),
        layers,
        {"y": (0, 1)},
    )


def with_candidate(figure: Figure, curve: str, candidate: Candidate, name: str) -> Figure:
    """Return the figure of 'balking' or of 'patience', with the candidate's own curve on it."""
    places = np.asarray(next(layer.x for layer in figure.layers if layer.name == "Estimate"), float)
    own = candidate.balk_threshold if curve == "balking" else candidate.patience
    shares = 1 - own.cdf(places + SLACK) if own else np.ones(len(places))
    return replace(figure, layers=[*figure.layers, Layer("dashes", name, places, shares, 3)])


def reproduction_figure(reproduction: Reproduction | None, unit: str) -> Figure | None:
    """Return the log's rates of joining and giving up beside the simulated ones. `unit` is that of their time."""
    if reproduction is None:
        return None
    layers = []
    for name, rows, colour in (("Joins", reproduction.joins, 0), ("Abandonments", reproduction.reneges, 1)):
        observed, _, low, high = rows[1:] * 3600 / SECONDS[unit]
        if np.any(observed > 0):
            layers += [
                Layer("points", name, rows[0], observed, colour),
                Layer("band", "Simulated", rows[0], (), colour, (low, high)),
            ]
    return Figure("The best against the log", _LEVEL, Scale("Events an hour"), layers)
