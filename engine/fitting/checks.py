"""McNickle's checks of a queueing model's assumptions. A check fails only if the departure is both real and large."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from engine.figures import Figure, Layer, Scale, time_scale
from engine.fitting.observed import Observed
from engine.fitting.p_values import centred_ranks, spearman_p_value, uniformity
from engine.fitting.steadiness import SMALL_CHANGE, Stretch, steadiness
from engine.model.units import SECONDS, format_number

Status = Literal["passes", "slight", "fails", "unknown"]

# Fewer values than this show too little to test or to fit.
FEWEST = 20
_SIGNIFICANCE = 0.05
_Z_95 = 1.96
# A long log makes any departure significant, so a check fails only past these sizes.
_LARGE_DISTANCE = 0.04
_LARGE_CORRELATION = 0.1
_LARGE_TREND = 0.1
_LAGS = 10
# The Poisson test's blocks are short enough for a steady rate, but hold enough arrivals to show their spacing.
_BLOCK_SECONDS = 1800
_FEWEST_IN_A_BLOCK = 12
_MOST_IN_A_BLOCK = 40
# Added to a day's count and to its expectation, which draws the factor of a thin day towards 1.
_PRIOR_ARRIVALS = 10
# More points than these only make a figure slower to draw.
_MOST_LINE_POINTS = 400
_MOST_DOTS = 1_500


@dataclass(frozen=True, eq=False)
class Check:
    """The result of testing one assumption.

    Attributes:
        status: A departure that is real but too small to matter is 'slight'. With too little data it is 'unknown'.
        advice: What to do if the check fails.
        size: How large the departure is, on the scale that the `verdict` names.
        stretches: The parts of the day within which the rate is steady. Only the check of steady arrivals has them.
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
    """Yield all five checks, always in the same order."""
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
    if p_value >= _SIGNIFICANCE:
        return "passes"
    return "fails" if large else "slight"


_ON_BUNCHING = (
    "Look for bunching from upstream, busy spells, or people who come only when the line is short. Formulas will "
    "misjudge the waits, so use a model from the log, and estimate demand to allow for balking."
)
_ON_PACE = (
    "Look for servers who hurry when the line is long, or a mix of customers or staff that changes. Fit classes or "
    "shorter windows apart, and expect waits to vary more than a model says."
)


def _steady(observed: Observed) -> dict:
    """Return the fields of the `Check` for a steady rate. Its size is the highest rate over the lowest."""
    log = observed.log
    p_value, stretches = steadiness(observed)
    rates = np.array([stretch.rate for stretch in stretches])
    hourly = 3600 / SECONDS[log.time_unit]
    ratio = rates.max() / max(rates.min(), rates.max() / 1e3)  # Finite even if a stretch has no arrivals.
    # The cumulative test is weak against a short rush, which a change point finds.
    status = "fails" if ratio >= SMALL_CHANGE else status_of(p_value, large=False)
    times = np.sort(observed.arrivals["time"].to_numpy())
    rows = np.unique(np.linspace(0, len(times) - 1, _MOST_LINE_POINTS).astype(int))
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
    """Return the rate at each arrival, for its stretch and its day. A changing rate would pass for correlation."""
    day, time = observed.arrivals["day"].to_numpy(), observed.arrivals["time"].to_numpy()
    begins, ends = np.array([[stretch.begins, stretch.ends] for stretch in stretches]).T
    rates = np.array([stretch.rate for stretch in stretches])
    opens, closes = observed.spans[:, :1], observed.spans[:, 1:]
    open_time = np.maximum(np.minimum(closes, ends) - np.maximum(opens, begins), 0)  # Of shape (days, stretches).
    counts = np.bincount(day, minlength=len(open_time))
    day_factors = (counts + _PRIOR_ARRIVALS) / (open_time @ rates + _PRIOR_ARRIVALS)
    return day_factors[day] * rates[np.maximum(np.searchsorted(begins, time, "right") - 1, 0)]


def _poisson(observed: Observed) -> dict:
    """Return the fields of the `Check` for Poisson arrivals. Its size is Kolmogorov's distance.

    This is Lewis's test, as Kim and Whitt apply it: within short blocks, where the rate hardly changes, Poisson
    arrivals are uniform. Durbin's transformation of their spacings makes the test sensitive to the shape of the gaps.
    """
    uniforms, exponentials = _transformed_spacings(_blocks(observed))
    distance, p_value = uniformity(uniforms)
    status = status_of(p_value, distance > _LARGE_DISTANCE)
    verdict = _poisson_verdict(status, uniforms, observed.gaps.values)
    advice = (
        "Formulas that begin with M do not hold. Put the fitted gaps into a model, or use the G/G/c approximation. If "
        "people balk, joins look more regular than arrivals, so estimate demand first."
    )
    grid = np.linspace(0, 5, 101)
    layers = [
        Layer("line", "Observed", grid, np.searchsorted(np.sort(exponentials), grid) / len(exponentials)),
        Layer("dashes", "Poisson", grid, -np.expm1(-grid), 1),
    ]
    figure = Figure(
        "Gaps between arrivals",
        Scale("Gap, over the mean gap at the time"),
        Scale("Cumulative share", percent=True),
        layers,
    )
    return _result(status, verdict, advice, p_value, distance, figure)


def _blocks(observed: Observed) -> list[np.ndarray]:
    """Cut each day into equal blocks. Return for each that has arrivals how far through it they came, from 0 to 1."""
    day, time = observed.arrivals["day"].to_numpy(), observed.arrivals["time"].to_numpy()
    opens = observed.spans[day, 0]
    day_lengths = np.ptp(observed.spans, axis=1)[day]
    mean_gap = observed.time / len(time)
    usual_length = _BLOCK_SECONDS / SECONDS[observed.log.time_unit]
    block_length = np.clip(usual_length, _FEWEST_IN_A_BLOCK * mean_gap, _MOST_IN_A_BLOCK * mean_gap)
    blocks_a_day = np.maximum(np.round(day_lengths / block_length), 1)
    block, place = np.divmod(np.clip((time - opens) / day_lengths, 0, 1 - 1e-12) * blocks_a_day, 1)
    firsts = np.flatnonzero(np.diff(day * blocks_a_day.max() + block, prepend=-1))
    return np.split(place, firsts[1:])


def _transformed_spacings(blocks: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return the blocks' spacings in two forms, which for Poisson arrivals are uniform and standard exponential."""
    uniforms, exponentials = [], []
    for block in blocks:
        spacings = np.sort(np.diff(block, prepend=0, append=1))
        uniforms.append(np.cumsum(np.arange(len(spacings), 0, -1) * np.diff(spacings, prepend=0))[:-1])
        exponentials.append(-len(block) * np.log1p(-np.minimum(spacings, 1 - 1e-12)))
    return np.concatenate(uniforms), np.concatenate(exponentials)


def _poisson_verdict(status: Status, uniforms: np.ndarray, gaps: np.ndarray) -> str:
    """Return the test's result beside the gaps' CV, with a reason where the two seem to disagree."""
    cv = gaps.std(ddof=1) / gaps.mean()
    margin = _Z_95 / np.sqrt(len(gaps))
    low, high = 1 / (1 + margin), 1 / (1 - margin)
    cv_is_usual = low <= cv <= high
    on_cv = f"The gaps' CV is {cv:.2f}; a steady Poisson stream gives {low:.2f} to {high:.2f}."
    if status == "fails":
        shape = "burstier" if np.mean(uniforms) < 0.5 else "more regular"
        reason = " It is their shape that differs." if cv_is_usual else ""
        return f"Arrivals are {shape} than Poisson. {on_cv}{reason}"
    reason = "" if cv_is_usual else " A change of rate or a lull moves it."
    return f"Arrivals are close to Poisson at each moment. {on_cv}{reason}"


def _independent(values: np.ndarray, what: str, advice: str) -> dict:
    """Return the fields of a `Check` by Ljung and Box's test. It is on ranks, which long tails do not upset."""
    count = len(values)
    lags = np.arange(1, min(_LAGS, count // 4) + 1)
    ranks = centred_ranks(values)
    correlations = np.array([ranks[lag:] @ ranks[:-lag] for lag in lags]) / max(ranks @ ranks, 1e-300)
    p_value = special.chdtrc(len(lags), count * (count + 2) * np.sum(correlations**2 / (count - lags)))
    worst = int(np.argmax(np.abs(correlations)))
    band = np.full(2, _Z_95 / np.sqrt(count))
    status = status_of(p_value, abs(correlations[worst]) > _LARGE_CORRELATION)
    verdict = f"Successive {what} are {'correlated' if status == 'fails' else 'close to independent'}"
    verdict += f": the largest rank autocorrelation is {correlations[worst]:.2f}, at lag {lags[worst]}."
    layers = [
        Layer("band", "95% if independent", [0.5, lags[-1] + 0.5], (), 6, (-band, band)),
        Layer("bars", "", lags, correlations),
    ]
    figure = Figure(f"Autocorrelation of {what}", Scale("Lag", whole=True), Scale("Correlation"), layers)
    return _result(status, verdict, advice, p_value, abs(correlations[worst]), figure)


def _trend(observed: Observed) -> dict:
    """Return the fields of the `Check` for a trend in service. Its size is the change over a day, over the mean."""
    log = observed.log
    time, length = observed.services["time"].to_numpy(), observed.services["length"].to_numpy()
    p_value = spearman_p_value(time, length)
    line = np.polynomial.Polynomial.fit(time, length, 1)
    ends = np.quantile(time, [0, 1])
    change = (line(ends[1]) - line(ends[0])) / length.mean()
    status = status_of(p_value, abs(change) > _LARGE_TREND)
    verdict = f"The mean service time {'rises' if change > 0 else 'falls'} by {abs(change):.0%} from first to last"
    verdict += {"passes": ", which is within chance.", "slight": ", which hardly matters."}.get(status, ".")
    rows = np.random.default_rng(0).permutation(len(time))[:_MOST_DOTS]
    layers = [
        Layer("dots", "", time[rows], length[rows], 4),
        Layer("line", "Trend", ends, line(ends), 5),
    ]
    across = time_scale(log.time_unit, log.on_clock)
    top = max(np.quantile(length, 0.99), 1.5 * length.mean())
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
