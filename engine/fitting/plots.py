"""A fitted distribution against its sample: histogram, CDF, P-P and Q-Q."""

from dataclasses import replace

import numpy as np

from engine.figures import Figure, Layer, Scale
from engine.fitting.goodness import quantiles
from engine.fitting.samples import Sample
from engine.model import Distribution

_POINTS = 200
_BARS = 30


def fit_figures(sample: Sample, distribution: Distribution, what: str, unit: str) -> list[Figure]:
    """With censoring, the sample's side of each is the Kaplan-Meier curve."""
    times, survival, error = sample.kaplan_meier
    tick, censored = sample.resolution, bool(len(sample.censored))
    name = distribution.family if distribution.continuous else "empirical"
    shares = (np.arange(_POINTS) + 0.5) / _POINTS * (1 - survival[-1])
    rows = np.unique(np.minimum(np.searchsorted(1 - survival, shares), len(times) - 1))
    top = max(times[rows[-1]], tick, 1e-9)
    width = top / min(_BARS, 1 + 2 * len(sample.values) ** 0.4)
    width = np.ceil(width / tick) * tick if tick else width
    edges = np.arange(-tick / 2, top + width, width)
    observed = np.diff(np.append(0, 1 - survival)[np.searchsorted(times, edges)])
    x, middles = np.linspace(0, top, _POINTS), (edges[1:] + edges[:-1]) / 2
    across, share = Scale(what, length=unit), Scale("Share of values", percent=True)
    bars = [
        Layer("histogram", "Observed", edges, observed, 4),
        Layer("line", name, middles, np.diff(distribution.cdf(edges)), 5),
    ]
    steps = np.append(times[rows], top)
    if censored:
        band = tuple(np.clip(survival[rows] + sign * 1.96 * error[rows], 0, 1) for sign in (-1, 1))
        layers = [Layer("band", "95%", steps, (), 4, band), Layer("steps", "Observed", steps, survival[rows], 4)]
        layers.append(Layer("line", name, x, 1 - distribution.cdf(x), 5))
        curve = Figure("Kaplan-Meier", across, Scale("Share still waiting", percent=True), layers, {"y": (0, 1)})
    else:
        layers = [
            Layer("steps", "Observed", steps, 1 - survival[rows], 4),
            Layer("line", name, x, distribution.cdf(x), 5),
        ]
        curve = Figure("CDF", across, Scale("Cumulative share", percent=True), layers, {"y": (0, 1)})
    middle = 1 - (survival + np.append(1, survival[:-1]))[rows] / 2
    fitted = quantiles(distribution, middle) if distribution.continuous else times[rows]
    return [
        Figure("Histogram", across, share, bars),
        curve,
        _against("P-P", distribution.cdf(times[rows] + tick / 2), 1 - survival[rows], Scale("share", percent=True)),
        _against("Q-Q", fitted, times[rows], Scale(what.lower(), length=unit)),
    ]


def _against(title: str, fitted: np.ndarray, observed: np.ndarray, scale: Scale) -> Figure:
    ends = [0, max(fitted.max(), observed.max())]
    layers = [Layer("dashes", "", ends, ends, 6), Layer("dots", "", fitted, observed)]
    across, up = (replace(scale, title=f"{side} {scale.title}") for side in ("Fitted", "Observed"))
    return Figure(title, across, up, layers)
