"""The predictions as figures."""

from dataclasses import astuple

import numpy as np

from engine.figures import Figure, Layer, Scale, time_scale
from engine.model.weekdays import FULL_NAMES, weekdays_text
from engine.prediction.metamodel import Fitted, Metamodel
from engine.prediction.scenarios import ScenarioComparison
from engine.prediction.spreads import BARS
from engine.prediction.waits import Waits, distinct_weekdays

MEASURES = {"wait": "Wait", "stay": "Time in the system", "offered": "Offered wait"}
# The factors of an equation go by these in the titles of its terms.
LETTERS = "ABCDEF"
# Longer names of scenarios are cut, to fit under their bars.
_LONGEST_NAME = 18
_POINTS_A_CURVE = 100


def fan_figure(waits: Waits, measure: str = "wait", kind: int = 0, daily: bool = False) -> Figure:
    """With `daily`, the misleading spread of the days' averages is laid over it."""
    spread = waits.spread(measure)
    edges = _edges_to_draw(waits)
    middles = (edges[1:] + edges[:-1]) / 2
    p5, p25, median, p75, p95 = spread.fan[kind].T
    mean, low, high = spread.mean[kind].T
    layers = [
        Layer("band", "5% to 95% of customers", edges, colour=4, interval=(p5, p95)),
        Layer("band", "25% to 75%", edges, interval=(p25, p75)),
        Layer("steps", "Median", edges, median),
        Layer("points", "Mean", middles, mean, colour=5, interval=(low, high)),
    ]
    if daily:
        layers += [
            Layer("dashes", "5% to 95% of daily averages", middles, spread.daily_fan[kind, :, n], 2) for n in (0, 4)
        ]
    title = f"{MEASURES[measure]} by time of arrival"
    if waits.weekday:
        title += f" on {FULL_NAMES[waits.weekday]}s"
    return Figure(
        title, time_scale(waits.time_unit, waits.on_clock), Scale(MEASURES[measure], length=waits.time_unit), layers
    )


def weekdays_figure(waits: Waits) -> Figure:
    """The mean wait through each weekday."""
    layers = [
        Layer("steps", weekdays_text(days), _edges_to_draw(own), own.wait.mean[0, :, 0], place)
        for place, (days, own) in enumerate(distinct_weekdays(waits))
    ]
    across = time_scale(waits.time_unit, waits.on_clock)
    return Figure("Mean wait by weekday", across, Scale("Wait", length=waits.time_unit), layers)


def _edges_to_draw(waits: Waits) -> np.ndarray:
    """Return the edges of the buckets, as times of day if they are on a clock."""
    return waits.edges + (waits.opens if waits.on_clock else 0.0)


def histogram_figure(waits: Waits, measure: str, kind: int, bucket: int, when: str) -> Figure | None:
    spread = waits.spread(measure)
    if np.isnan(top := spread.top[kind, bucket]):
        return None
    layer = Layer("histogram", "", np.linspace(0, top, BARS + 1), spread.histogram[kind, bucket])
    return Figure(
        f"Arriving {when}",
        Scale(MEASURES[measure], length=waits.time_unit),
        Scale("Share of customers", percent=True),
        [layer],
    )


def scenario_figure(found: ScenarioComparison, key: str) -> Figure:
    output = found.outputs[key]
    places = np.arange(len(found.names))
    value, low, high = np.array([astuple(estimate) for estimate in found.values[key]]).T
    layers = [Layer("bars", "", places, value, 4), Layer("points", "", places, value, 0, (low, high))]
    scale = Scale(output.title, percent=output.kind == "share", length=found.time_unit if output.kind == "time" else "")
    return Figure(output.title, Scale("", names=[name[:_LONGEST_NAME] for name in found.names]), scale, layers)


def slice_figure(found: Metamodel, fitted: Fitted, values: list[float], factor: int) -> Figure:
    """The equation along one factor, with the others at their `values`."""
    points = np.tile(values, (_POINTS_A_CURVE, 1))
    points[:, factor] = np.linspace(found.ranges[factor, 0], found.ranges[factor, 1], _POINTS_A_CURVE)
    now = Layer("points", "", [values[factor]], fitted.equation(np.array([values])), 5)
    layers = [Layer("line", "", points[:, factor], fitted.equation(points)), now]
    return Figure(fitted.title, Scale(found.titles[factor], whole=found.whole[factor]), Scale(""), layers)


def transformation_figures(found: Metamodel, fitted: Fitted) -> list[Figure]:
    """ACE's curve for the output, and then for each term. Factors go by letter."""
    design = found.points[: found.fitted_on]
    pairs = [(fitted.title, fitted.simulated[: found.fitted_on], fitted.theta)]
    for piece, phi in zip(fitted.equation.pieces, fitted.phis.T, strict=True):
        pairs.append((piece.term.text(tuple(LETTERS)), piece.term.values(design), phi))
    return [
        Figure(name, Scale(name), Scale("Transformed"), [Layer("dots", "", x, y, 0 if n else 5)])
        for n, (name, x, y) in enumerate(pairs)
    ]


def residual_figure(found: Metamodel, fitted: Fitted) -> Figure:
    values, count = fitted.equation(found.points), found.fitted_on
    residuals = fitted.simulated - values
    layers = [
        Layer("dots", "Design", values[:count], residuals[:count]),
        Layer("points", "Held out", values[count:], residuals[count:], 1),
        Layer("mark", "", y=[0], colour=6),
    ]
    return Figure("Residuals", Scale(f"{fitted.title}, by the equation"), Scale("Simulated less equation"), layers)
