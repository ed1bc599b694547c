"""McNickle's checks of a queueing model's assumptions. A check fails only if the departure is both real and large."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special, stats

from engine.figures import Figure, Layer, Scale, time_scale
from engine.fitting.observed import Observed
from engine.fitting.steadiness import SMALL_CHANGE, Stretch, steadiness
from engine.model.units import SECONDS, format_number

Status = Literal["passes", "slight", "fails", "unknown"]

FEWEST = 20
_LAGS, _MOST_DOTS = 10, 1_500


@dataclass(frozen=True, eq=False)
class Check:
    """`size` is how large the departure is, on the scale that the `verdict` names. A departure that is real but too
    small to matter is 'slight'. `advice` is what to do if the check fails.
    """

    name: str
    title: str
    status: Status
    verdict: str
    advice: str = ""
    p_value: float | None = None
    size: float | None = None
    figure: Figure | None = None
    stretches: tuple[Stretch, ...] = ()


def assumption_checks(observed: Observed) -> Iterator[Check]:
    arrivals, services = observed.arrivals, observed.services
    titles = {
        "steady_arrivals": "Steady arrivals",
        "poisson_arrivals": "Poisson arrivals",
        "independent_arrivals": "Independent gaps",
        "service_trend": "No trend in service",
        "independent_service": "Independent service times",
    }
    found: dict[str, dict] = {}
    if len(observed.gaps.values) >= FEWEST and observed.gaps.values.any():
        found["steady_arrivals"] = _steady(observed)
        found["poisson_arrivals"] = _poisson(observed)
        gaps = np.diff(arrivals["time"]) * _local_rates(observed, found["steady_arrivals"]["stretches"])[1:]
        found["independent_arrivals"] = _independent(gaps[np.diff(arrivals["day"]) == 0], "gaps", _ON_BUNCHING)
    if len(services) >= FEWEST and services["length"].std() > 1e-9 and services["time"].std() > 0:
        found["service_trend"] = _trend(observed)
        found["independent_service"] = _independent(services["length"].to_numpy(), "service times", _ON_PACE)
    for name, title in titles.items():
        what = "service times that differ" if "service" in name else "gaps between arrivals"
        yield Check(name, title, **found.get(name, {"status": "unknown", "verdict": f"This needs {FEWEST} {what}."}))


def status_of(p_value: float, large: bool) -> Status:
    return "passes" if p_value >= 0.05 else "fails" if large else "slight"


_ON_BUNCHING = (
    "Look for bunching from upstream, busy spells, or people who come only when the line is short. Formulas will "
    "misjudge the waits, so use a model from the log, and estimate demand to allow for balking."
)
_ON_PACE = (
    "Look for servers who hurry when the line is long, or a mix of customers or staff that changes. Fit classes or "
    "shorter windows apart, and expect waits to vary more than a model says."
)


def _steady(observed: Observed) -> dict:
    log, (p_value, stretches) = observed.log, steadiness(observed)
    rates, hourly = np.array([stretch.rate for stretch in stretches]), 3600 / SECONDS[log.time_unit]
    ratio = rates.max() / max(rates.min(), rates.max() / 1e3)
    # The cumulative test is weak against a short rush, which a change point finds.
    status = "fails" if ratio >= SMALL_CHANGE else status_of(p_value, False)
    times = np.sort(observed.arrivals["time"].to_numpy())
    rows = np.unique(np.linspace(0, len(times) - 1, 400).astype(int))
    layers = [
        Layer("line", "Observed", times[rows], rows + 1),
        Layer("dashes", "A steady rate", times[rows], observed.exposure(times[rows]) / observed.time * len(times), 1),
        Layer("mark", "Change", [stretch.begins for stretch in stretches[1:]], colour=6),
    ]
    verdict = f"The rate holds at about {format_number(len(times) / observed.time * hourly)} an hour."
    if status == "fails":
        low, high = (format_number(rate * hourly) for rate in (rates.min(), rates.max()))
        verdict = f"The rate changes, from {low} to {high} an hour."
    advice = (
        "A formula at the average rate understates the waits. Study one steady stretch at a time, or build a model "
        "from the log, which follows the rate through the day."
    )
    figure = Figure("Arrivals so far", time_scale(log.time_unit, log.on_clock), Scale("Arrivals", whole=True), layers)
    return _result(status, verdict, advice, p_value, ratio, figure) | {"stretches": tuple(stretches)}


def _local_rates(observed: Observed, stretches: tuple[Stretch, ...]) -> np.ndarray:
    """At each arrival. A changing rate would otherwise pass for correlation."""
    day, time = observed.arrivals["day"].to_numpy(), observed.arrivals["time"].to_numpy()
    edges, rates = np.array([[s.begins, s.ends] for s in stretches]).T, np.array([s.rate for s in stretches])
    expected = np.maximum(np.minimum(observed.spans[:, 1:], edges[1]) - np.maximum(observed.spans[:, :1], edges[0]), 0)
    factors = (np.bincount(day, minlength=len(expected)) + 10) / (expected @ rates + 10)
    return factors[day] * rates[np.maximum(np.searchsorted(edges[0], time, "right") - 1, 0)]


def _poisson(observed: Observed) -> dict:
    """Lewis's test, as Kim and Whitt apply it: within short blocks, where the rate hardly changes, Poisson arrivals
    are uniform. Durbin's transformation of their spacings makes the test sensitive to the shape of the gaps.
    """
    day, time = observed.arrivals["day"].to_numpy(), observed.arrivals["time"].to_numpy()
    opens, lengths = observed.spans[day, 0], np.ptp(observed.spans, axis=1)[day]
    gap = observed.time / len(time)
    parts = np.maximum(np.round(lengths / np.clip(1800 / SECONDS[observed.log.time_unit], 12 * gap, 40 * gap)), 1)
    part, place = np.divmod(np.clip((time - opens) / lengths, 0, 1 - 1e-12) * parts, 1)
    firsts = np.flatnonzero(np.diff(day * parts.max() + part, prepend=-1))
    uniforms, spacings = [], []
    for block in np.split(place, firsts[1:]):
        ordered = np.sort(np.diff(block, prepend=0, append=1))
        uniforms.append(np.cumsum(np.arange(len(ordered), 0, -1) * np.diff(ordered, prepend=0))[:-1])
        spacings.append(-len(block) * np.log1p(-np.minimum(ordered, 1 - 1e-12)))
    test, exponentials = stats.kstest(np.concatenate(uniforms), "uniform"), np.sort(np.concatenate(spacings))
    gaps = observed.gaps.values
    cv, half = gaps.std(ddof=1) / gaps.mean(), 1.96 / np.sqrt(len(gaps))
    status = status_of(test.pvalue, test.statistic > 0.04)
    shape = "burstier" if np.mean(np.concatenate(uniforms)) < 0.5 else "more regular"
    verdict = (
        f"Arrivals are {shape} than Poisson." if status == "fails" else "Arrivals are close to Poisson at each moment."
    )
    verdict += f" The gaps' CV is {cv:.2f}; a steady Poisson stream gives {1 / (1 + half):.2f} to {1 / (1 - half):.2f}."
    if (status == "fails") == (1 / (1 + half) <= cv <= 1 / (1 - half)):
        verdict += " It is their shape that differs." if status == "fails" else " A change of rate or a lull moves it."
    advice = (
        "Formulas that begin with M do not hold. Put the fitted gaps into a model, or use the G/G/c approximation. If "
        "people balk, joins look more regular than arrivals, so estimate demand first."
    )
    x = np.linspace(0, 5, 101)
    layers = [
        Layer("line", "Observed", x, np.searchsorted(exponentials, x) / len(exponentials)),
        Layer("dashes", "Poisson", x, -np.expm1(-x), 1),
    ]
    figure = Figure(
        "Gaps between arrivals",
        Scale("Gap, over the mean gap at the time"),
        Scale("Cumulative share", percent=True),
        layers,
    )
    return _result(status, verdict, advice, test.pvalue, test.statistic, figure)


def _independent(values: np.ndarray, what: str, advice: str) -> dict:
    """Ljung and Box's test on ranks, which long tails do not upset."""
    count, lags = len(values), np.arange(1, min(_LAGS, len(values) // 4) + 1)
    ranks = stats.rankdata(values) - (count + 1) / 2
    found = np.array([ranks[lag:] @ ranks[:-lag] for lag in lags]) / max(ranks @ ranks, 1e-300)
    p_value = special.chdtrc(len(lags), count * (count + 2) * np.sum(found**2 / (count - lags)))
    worst, band = int(np.argmax(np.abs(found))), np.full(2, 1.96 / np.sqrt(count))
    status = status_of(p_value, abs(found[worst]) > 0.1)
    verdict = f"Successive {what} are {'correlated' if status == 'fails' else 'close to independent'}"
    verdict += f": the largest rank autocorrelation is {found[worst]:.2f}, at lag {lags[worst]}."
    layers = [
        Layer("band", "95% if independent", [0.5, lags[-1] + 0.5], (), 6, (-band, band)),
        Layer("bars", "", lags, found),
    ]
    figure = Figure(f"Autocorrelation of {what}", Scale("Lag", whole=True), Scale("Correlation"), layers)
    return _result(status, verdict, advice, p_value, abs(found[worst]), figure)


def _trend(observed: Observed) -> dict:
    log, time, length = observed.log, observed.services["time"].to_numpy(), observed.services["length"].to_numpy()
    p_value, line = stats.spearmanr(time, length).pvalue, stats.linregress(time, length)
    ends = np.quantile(time, [0, 1])
    change = line.slope * np.ptp(ends) / length.mean()
    status = status_of(p_value, abs(change) > 0.1)
    verdict = f"The mean service time {'rises' if change > 0 else 'falls'} by {abs(change):.0%} from first to last"
    verdict += {"passes": ", which is within chance.", "slight": ", which hardly matters."}.get(status, ".")
    rows = np.random.default_rng(0).permutation(len(time))[:_MOST_DOTS]
    layers = [
        Layer("dots", "", time[rows], length[rows], 4),
        Layer("line", "Trend", ends, line.intercept + line.slope * ends, 5),
    ]
    across, top = time_scale(log.time_unit, log.on_clock), max(np.quantile(length, 0.99), 1.5 * length.mean())
    figure = Figure("Service times", across, Scale("Service", length=log.time_unit), layers, {"y": (0, top)})
    advice = "One distribution will not serve the whole day. Choose a shorter window, and fit each apart."
    return _result(status, verdict, advice, p_value, abs(change), figure)


def _result(status: Status, verdict: str, advice: str, p_value: float, size: float, figure: Figure) -> dict:
    return {
        "status": status,
        "verdict": verdict,
        "advice": advice,
        "p_value": float(p_value),
        "size": float(size),
        "figure": figure,
    }
