"""The queue that a till never saw, from the starts and ends of service alone."""

from collections.abc import Iterator

import numpy as np

from engine.cautions import Caution
from engine.errors import QueueLensError
from engine.estimate import Estimate
from engine.estimators.congestion import congestion
from engine.estimators.results import Estimated, Quantity, of_draws, require_within
from engine.figures import Figure, Layer, Scale, time_scale
from engine.logs import Log
from engine.model.units import format_number
from engine.progress import Progress

_DRAWS, _LONGEST_PERIOD = 200, 5_000


def from_transactions(
    log: Log,
    servers: int | None = None,
    tolerance: float = 0.0,
    station: str | None = None,
    seed: int = 1,
    progress: Progress | None = None,
) -> Estimated:
    """Someone who starts within `tolerance` of the end that freed their server is taken to have waited.

    With no `servers`, each day has the number that its handovers show. Any arrivals in the log are not used.
    """
    require_within(100_000, 1, servers=servers)
    require_within(least=0, tolerance=tolerance)
    if "start" not in log.records:
        raise QueueLensError("This needs each customer's start and end of service. Choose another estimator.")
    rows, unit = log.at(station), log.time_unit
    rows = (
        rows.assign(end=rows["leave"].fillna(rows["end"]))
        .dropna(subset=["start", "end"])
        .sort_values(["day", "start"], kind="stable")
    )
    if rows.empty:
        raise QueueLensError("No customer has both a start and an end of service. Check the columns' roles.")
    progress, rng = progress or Progress(), np.random.default_rng(abs(seed))
    starts, waits, queue = rows["start"].to_numpy(), np.zeros((3, len(rows))), np.zeros(len(rows))
    pauses, counts = _pauses(rows["day"].cat.codes.to_numpy(), starts, rows["end"].to_numpy(), servers, tolerance)
    waited, totals, longest = pauses <= tolerance + 1e-9, np.zeros(_DRAWS), 0
    for first, end in _runs(waited):
        progress.report("transactions", first, len(rows))
        if (longest := max(longest, end - first)) > _LONGEST_PERIOD:
            raise QueueLensError(
                f"The servers are never free for over {_LONGEST_PERIOD:,} customers, which is more than this "
                "can follow. Lower the tolerance, or check the number of servers.",
                "tolerance",
            )
        times = starts[first:end] - starts[first - 1]
        found = congestion(times, _DRAWS, rng, progress)
        drawn = np.sort(times - found.draws, axis=0)
        waits[:, first:end] = times - found.arrivals, drawn[int(0.025 * _DRAWS) - 1], drawn[-int(0.025 * _DRAWS)]
        queue[first:end] = found.arrived - np.arange(end - first)
        totals += np.sum(times - found.draws, axis=1)
    quantities = {
        "mean_wait": Quantity("Mean wait", of_draws(totals / len(rows), waits[0].mean()), unit),
        "p_wait": Quantity("Had to wait", Estimate(float(waited.mean())), percent=True),
    }
    if log.shape == "visits":
        observed = Estimate(float((rows["start"] - rows["arrival"]).mean()))
        quantities["observed_mean_wait"] = Quantity("Mean wait in the log, which was not used", observed, unit)
    assumptions = (
        "Arrivals are Poisson, at a rate that is steady within each spell of congestion. They are served in "
        "order, nobody leaves the line, and a server never rests while someone waits."
    )
    customers = [
        {"row": row, "wait": Estimate(*wait)} for row, wait in zip(rows["row"].tolist(), waits.T.tolist(), strict=True)
    ]
    warnings = _warnings(pauses, tolerance, float((rows["end"] - rows["start"]).mean()), counts, longest, unit)
    day = (rows["day"] == rows["day"].iloc[int(np.argmax(queue))]).to_numpy()
    figure = _figure(log, str(rows["day"][day].iloc[0]), starts[day], queue[day], rows["arrival"].to_numpy()[day])
    return Estimated(quantities, figure, assumptions, warnings, {"servers": max(counts), "customers": customers})


def _pauses(
    days: np.ndarray, starts: np.ndarray, ends: np.ndarray, servers: int | None, tolerance: float
) -> tuple[np.ndarray, list[int]]:
    """With c servers, the k-th to start takes the server that the (k − c)-th end freed."""
    pauses, counts = np.full(len(starts), np.inf), []
    for rows in np.split(np.arange(len(days)), np.flatnonzero(np.diff(days)) + 1):
        freed = np.sort(ends[rows])
        at_once = np.arange(1, len(rows) + 1) - np.searchsorted(freed, starts[rows] + 1e-9, "right")
        most = max(int(at_once.max()), 1)
        # A few overlaps may be slips of the pen. The true count is the one at which starts follow ends.
        options = range(most, max(int(np.quantile(at_once, 0.85, method="lower")), 1) - 1, -1)
        handovers = [np.sum(np.abs(starts[rows[c:]] - freed[: len(rows) - c]) <= tolerance + 1e-9) for c in options]
        counts.append(count := servers or options[int(np.argmax(handovers))])
        pauses[rows[count:]] = starts[rows[count:]] - freed[: max(len(rows) - count, 0)]
    return pauses, counts


def _runs(marked: np.ndarray) -> Iterator[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).tolist()
    return zip(edges[::2], edges[1::2], strict=True)


def _warnings(
    pauses: np.ndarray, tolerance: float, service: float, counts: list[int], longest: int, unit: str
) -> list[str]:
    warnings: list[str] = []
    idle = pauses[np.isfinite(pauses) & (pauses > tolerance + 1e-9)] - tolerance
    # Idle spells are exponential, so short ones beyond that share are servers pausing between customers.
    short = service / max(counts) / 3
    if len(idle) >= 20 and np.mean(idle <= short) > 0.15 - np.expm1(
        -short / (np.mean(idle[idle > short] - short) if np.any(idle > short) else np.inf)
    ):
        suggested = tolerance + np.quantile(idle[idle <= short], 0.95)
        warnings.append(
            Caution(
                "Servers seem to pause between customers, which hides the queue, as this assumes that they never "
                "rest while someone waits.",
                f"Try a tolerance of {format_number(suggested, 2)} {unit}.",
            )
        )
    if np.mean(pauses < -1e-9) > 0.01:
        warnings.append(
            Caution(f"More are often in service than the {max(counts)} servers assumed.", "Check that number.")
        )
    if min(counts) < max(counts):
        warnings.append(
            f"The days have {min(counts)} to {max(counts)} servers. Each is taken to keep its number all day."
        )
    if longest > max(0.3 * len(pauses), 30):
        warnings.append(
            f"One spell of congestion has {longest:,} customers. The rate is hardly steady for so long, and waits are "
            "understated if most came early, as in a rush."
        )
    return warnings


def _figure(log: Log, day: str, starts: np.ndarray, queue: np.ndarray, arrivals: np.ndarray) -> Figure:
    """The queue climbs to each start, and drops by one there."""
    heights = np.column_stack([queue, np.maximum(queue - 1, 0)]).ravel()
    layers = [Layer("line", "Expected", np.repeat(starts, 2), heights)]
    if log.shape == "visits":
        seen = np.searchsorted(np.sort(arrivals), starts - 1e-9) - np.arange(len(starts))
        layers.insert(0, Layer("line", "In the log", starts, np.maximum(seen, 0), 1))
    title = f"The queue on {'day ' if day.isdigit() else ''}{day}" if len(log.days) > 1 else "The queue"
    return Figure(title, time_scale(log.time_unit, log.on_clock), Scale("Waiting"), layers)
