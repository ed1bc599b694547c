"""The identities that any sound record obeys (McNickle's section 7). A failure points at the data, not the queue."""

from collections.abc import Iterator

import numpy as np
from scipy.special import stdtr

from engine.figures import Figure, Layer, Scale
from engine.fitting.checks import FEWEST, Check, Status, status_of
from engine.fitting.observed import Observed
from engine.fitting.servers import fixed_servers
from engine.logs.log import waits
from engine.model.units import format_length, format_number

_BATCHES = 20
# The two sides of an identity agree if they differ by under this share, and the check fails from that share on.
_AGREES = 0.03
_DISAGREES = 0.1
# A smaller gap than this between the share of arrivals and the share of time is too small to matter.
_LARGE_GAP = 0.03
# A clock is coarse if a mean service lasts fewer ticks than this.
_FEWEST_TICKS = 5
_ON_EDGES = (
    "Many visits cross the edges of the window, or have lost a time. Widen the window so that it starts and ends "
    "quiet, and read the Quality tab on the Data page."
)


def self_checks(observed: Observed) -> Iterator[Check]:
    log = observed.log
    instants, durations = observed.timeline.instants, observed.timeline.durations
    if log.shape == "visits" and len(observed.arrivals) >= FEWEST:
        visits = log.at(observed.station)
        rate = len(visits) / observed.time
        queue = durations @ instants["waiting"] / observed.time
        pair = {"Mean queue": queue, "Rate × mean wait": rate * np.nan_to_num(waits(visits).mean())}
        yield _identity("littles_law", "Little's law", pair, "Customers waiting")
    if len(observed.arrivals) >= FEWEST and len(observed.services) >= FEWEST:
        load = observed.services["length"].sum() / observed.time
        busy = durations @ instants["serving"] / observed.time
        pair = {"Mean in service": busy, "Rate × mean service": load}
        single = instants["serving"].max() == 1
        more = f" So the server is idle {1 - busy:.0%} of the time, where theory has {1 - load:.0%}." if single else ""
        yield _identity("busy_time", "Busy time", pair, "Servers busy", more)
    if len(observed.arrivals) >= FEWEST and instants["starts"].any():
        yield _arrivals_see_time_averages(observed)
    if len(observed.services) >= FEWEST:
        yield _recording(observed)


def _identity(name: str, title: str, pair: dict[str, float], scale: str, more: str = "") -> Check:
    """Return the check that the two values of `pair`, which is keyed by their labels, are equal."""
    (one, first), (other, second) = pair.items()
    size = abs(first - second) / max(first, second, 1e-9)
    verdict = f"{one} is {format_number(first)}, and {other.lower()} is {format_number(second)}.{more}"
    figure = Figure(title, Scale("", names=list(pair)), Scale(scale), [Layer("bars", "", [0, 1], [first, second])])
    status: Status = "passes" if size < _AGREES else "slight" if size < _DISAGREES else "fails"
    return Check(name, title, status, verdict, _ON_EDGES, size=size, figure=figure)


def _arrivals_see_time_averages(observed: Observed) -> Check:
    """At one server this is the paper's check that the share who do not wait is the share of time idle."""
    instants, durations = observed.timeline.instants, observed.timeline.durations
    servers = fixed_servers(observed.timeline)
    free = (instants["waiting"] == 0) & (instants["serving"] < (servers or np.inf))
    joins = np.append(instants["joins"][1:], 0)  # Arrivals find the state that the instant before left.
    passed = np.cumsum(durations) / observed.time
    of_time, of_arrivals = durations @ free / observed.time, joins @ free / joins.sum()
    # Arrivals less their expected number are a martingale, so batches of them are close to independent.
    surplus = (joins - durations * joins.sum() / observed.time) * (free - of_time)
    batches = np.bincount(np.minimum(passed * _BATCHES, _BATCHES - 1).astype(int), surplus, _BATCHES)
    error = batches.std(ddof=1) / np.sqrt(_BATCHES)
    p_value = float(2 * stdtr(_BATCHES - 1, -abs(batches.mean()) / error)) if error > 1e-9 else 1.0
    state = "a server free" if servers else "the line empty"
    chance = ", and the gap is within chance" if p_value >= 0.05 else ""
    layers = [Layer("bars", "", [0, 1], [of_arrivals, of_time])]
    return Check(
        "no_wait",
        "Chance of no wait",
        status_of(p_value, abs(of_arrivals - of_time) > _LARGE_GAP),
        f"{of_arrivals:.0%} of arrivals find {state}, which it is {of_time:.0%} of the time. These should be "
        f"equal{chance}.",
        "More than their share suggests balking or booked times: estimate demand. Fewer suggests rushes or groups.",
        p_value,
        abs(of_arrivals - of_time),
        Figure(
            f"Finding {state}", Scale("", names=["Of arrivals", "Of the time"]), Scale("Share", percent=True), layers
        ),
    )


def _recording(observed: Observed) -> Check:
    log = observed.log
    lengths = observed.services["length"].to_numpy()
    decimals = [finding.message for finding in log.findings if finding.kind == "minutes_seconds"]
    coarse = log.resolution > lengths.mean() / _FEWEST_TICKS
    verdict = "The times are fine enough, and show no sign of minutes and seconds typed as decimals."
    if coarse:
        tick = format_length(log.resolution, log.time_unit)
        verdict = f"The clock ticks every {tick}, which is coarse beside the service times."
    grid = np.linspace(0, max(np.quantile(lengths, 0.95), 1e-9), 600)
    layers = [Layer("line", "", grid, np.searchsorted(np.sort(lengths), grid, "right") / len(lengths))]
    return Check(
        "recording",
        "Times as recorded",
        "fails" if decimals else "slight" if coarse else "passes",
        decimals[0] if decimals else verdict,
        "Flat steps in this curve are times that never occur. Mend the file's times, or record them more finely.",
        figure=Figure(
            "Service times", Scale("Service", length=log.time_unit), Scale("Cumulative share", percent=True), layers
        ),
    )
