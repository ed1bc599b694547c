"""The wait to announce to someone who has just joined the line, learnt from a log and scored on its later part."""

import numpy as np

from engine.errors import QueueLensError
from engine.estimate import Estimate
from engine.estimators.results import Estimated, Quantity, require_within
from engine.figures import Figure, Layer, Scale
from engine.logs import Log
from engine.logs.log import waits
from engine.model.units import format_length

_WAYS = {
    "queue_length": "the number waiting",
    "last_to_start": "the last to start",
    "head_of_line": "the head of the line",
}
_SHARES = np.array([0.5, 0.025, 0.975, 0.9])
_FEWEST, _MOST_SCORED = 60, 3_000


def announce(
    log: Log,
    waiting: int | None = None,
    last_wait: float | None = None,
    head_wait: float | None = None,
    station: str | None = None,
) -> Estimated:
    """The queue now has so many `waiting`, the last to start had waited `last_wait`, and the one at the front has
    waited `head_wait`. Any that is not given takes a usual value. An interval holds 95% of such customers' waits.
    """
    require_within(least=0, waiting=waiting, last_wait=last_wait, head_wait=head_wait)
    if log.shape != "visits":
        raise QueueLensError("This needs each customer's arrival and start of service. Choose another estimator.")
    days, signs, own = _history(log, station)
    if len(own) < _FEWEST:
        raise QueueLensError(f"This needs {_FEWEST} customers who waited and were served, and the log has {len(own)}.")
    several = len(np.unique(days)) >= 3
    later = (
        days >= np.unique(days)[2 * len(np.unique(days)) // 3] if several else np.arange(len(own)) >= 2 * len(own) // 3
    )
    scored = np.flatnonzero(later)[:: max(later.sum() // _MOST_SCORED, 1)]
    unit, now, scores, answers, warnings = log.time_unit, (waiting, last_wait, head_wait), {}, {}, []
    for (name, words), sign, given in zip(_WAYS.items(), signs, now, strict=True):
        middle, low, high, _ = _quantiles(sign[~later], own[~later], sign[scored]).T
        inside = (low <= own[scored]) & (own[scored] <= high)
        scores[name] = {"mean_error": float(np.abs(middle - own[scored]).mean()), "coverage": float(inside.mean())}
        value = float(np.quantile(sign, 0.75, method="nearest")) if given is None else given
        answers[name] = value, _quantiles(sign, own, np.array([value]))[0].tolist()
        if value > sign.max():
            warnings.append(f"The log never has {words} as high as {value:g}, so that answer is scaled up from less.")
    # The answer that comes first is the best of those that the user's own figures support.
    order = sorted(
        _WAYS, key=lambda name: (dict(zip(_WAYS, now, strict=True))[name] is None, scores[name]["mean_error"])
    )
    quantities = {}
    for name in order:
        value, (middle, low, high, _) = answers[name]
        state = f"{value:g} waiting" if name == "queue_length" else f"{_WAYS[name]} at {format_length(value, unit)}"
        quantities[name] = Quantity(f"Wait with {state}", Estimate(middle, low, high), unit)
    quantities["safe"] = Quantity("Safe to announce: 9 in 10 wait less", Estimate(answers[order[0]][1][3]), unit)
    for name in order:
        title = f"On the later {'days' if several else 'third'}, by {_WAYS[name]}"
        quantities[f"{name}_error"] = Quantity(f"{title}: mean error", Estimate(scores[name]["mean_error"]), unit)
        quantities[f"{name}_coverage"] = Quantity(
            f"{title}: in the interval", Estimate(scores[name]["coverage"]), percent=True
        )
    if scores[order[0]]["coverage"] < 0.88:
        warnings.append("The later days are unlike the earlier ones, though this assumes that they are alike.")
    if (log.at(station)["outcome"] == "abandoned").mean() > 0.05:
        warnings.append("Only those who stayed to be served show their whole wait, so long waits are understated.")
    sign = signs[list(_WAYS).index(order[0])]
    x = np.unique(np.quantile(sign, np.linspace(0, 0.99, 40), method="nearest"))
    middle, low, high, _ = _quantiles(sign, own, x).T
    layers = [Layer("band", "95% of customers", x, interval=(low, high)), Layer("line", "Median", x, middle)]
    across = (
        Scale("Number waiting", whole=True)
        if order[0] == "queue_length"
        else Scale(f"Wait of {_WAYS[order[0]]}", length=unit)
    )
    assumptions = "The customer has to wait and will stay, and the staff and the service are as they were in the log."
    return Estimated(
        quantities, Figure("The wait to expect", across, Scale("Wait", length=unit), layers), assumptions, warnings
    )


def _history(log: Log, station: str | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each who waited and was served: the day, the three signs as they arrived, and the wait."""
    visits = log.records[log.records["station"] == log.station(station)].assign(wait=waits).dropna(subset="wait")
    visits = visits.sort_values(["day", "arrival"], kind="stable")
    day, wait = visits["day"].cat.codes.to_numpy(), visits["wait"].to_numpy()
    arrival = visits["arrival"].to_numpy() + day * (2.0 * np.max(visits["arrival"].to_numpy() + wait, initial=0) + 1)
    goes, served, places = arrival + wait, visits["start"].notna().to_numpy(), np.arange(len(wait))
    queued = wait > log.resolution / 2 + 1e-9
    ahead = np.cumsum(queued) - queued - np.searchsorted(np.sort(goes[queued]), arrival, "right")
    started = np.flatnonzero(served)[np.argsort(goes[served], kind="stable")]
    last = np.append(0, wait[started])[np.searchsorted(goes[started], arrival, "right")]
    head = np.minimum(np.searchsorted(np.maximum.accumulate(goes), arrival, "right"), places)
    used = queued & served & visits.index.isin(log.selected.index)
    return day[used], np.array([np.maximum(ahead, 0), last, arrival - arrival[head]])[:, used], wait[used]


def _quantiles(signs: np.ndarray, waits: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Of the nearest cases, each scaled by a straight line to the sign in question. A row for each of `at`."""
    order = np.argsort(signs, kind="stable")
    signs, waits = signs[order], waits[order]
    slope = max(np.cov(signs, waits)[0, 1] / max(signs.var(ddof=1), 1e-300), 0)
    start = max(waits.mean() - slope * signs.mean(), waits.mean() / 10)
    ratios, half = waits / (start + slope * signs), int(min(max(100, len(signs) / 12), 1_500))
    values, places = np.unique(at, return_inverse=True)
    rows = []
    for value, first, end in zip(
        values, np.searchsorted(signs, values), np.searchsorted(signs, values, "right"), strict=True
    ):
        middle = int(np.clip((first + end) // 2, half, max(len(signs) - half, half)))
        near = ratios[min(first, middle - half) : max(end, middle + half)]
        rows.append(np.quantile(near, _SHARES, method="weibull") * (start + slope * value))
    return np.array(rows)[places]
