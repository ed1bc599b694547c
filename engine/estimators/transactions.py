"""The queue that a till never saw, from the starts and ends of service alone."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.cautions import Caution
from engine.errors import QueueLensError
from engine.estimate import Estimate
from engine.estimators.balking_congestion import congestion_with_balking
from engine.estimators.congestion import congestion
from engine.estimators.handovers import Handovers, handovers_of
from engine.estimators.results import Estimated, Quantity, of_draws, require_within
from engine.figures import Figure, Layer, Scale, time_scale
from engine.logs import Log
from engine.model import Distribution, parse_distribution
from engine.model.network import Schedule
from engine.model.units import convert, format_length, parse_clock, parse_duration
from engine.progress import Progress

_DRAWS, _LONGEST_PERIOD = 200, 5_000
# With balking, the line is followed up to this length.
_LONGEST_LINE = 80
# A rate of 0 stands for this share of the highest, so that a stray customer then is not impossible.
_LEAST_RATE = 1e-3
# Above this many for each customer served, those who give up bias the waits by more than their interval.
_FEW_GAVE_UP = 0.01


@dataclass(frozen=True, eq=False)
class _Inferred:
    """`waits` has each customer's and its interval, `totals` and `balked` have draws, and `queue` is at each start."""

    waits: np.ndarray
    totals: np.ndarray
    queue: np.ndarray
    balked: np.ndarray
    longest: int


def from_transactions(
    log: Log,
    servers: int | None = None,
    tolerance: float = 0.0,
    station: str | None = None,
    seed: int = 1,
    progress: Progress | None = None,
    schedule: str | Schedule | None = None,
    rates: str | Schedule | None = None,
    balk_threshold: str | Distribution | None = None,
) -> Estimated:
    """Someone who starts within `tolerance` of the end that freed their server is taken to have waited.

    Args:
        log: Any arrivals in it are not used.
        servers: Their number. With neither this nor a `schedule`, the handovers show it, as it changes through the day.
        tolerance: The longest pause between customers. With 0, one is looked for.
        station: By default the log's first.
        seed: Fixes the draws behind the intervals.
        progress: Can cancel.
        schedule: The servers by time of day, as rows of a time and a count, or like '08:00=2, 12:00=3'.
        rates: The rate of arrivals likewise, in any unit, as only its shape is used.
        balk_threshold: The number waiting at which a customer balks, such as 'tri(1, 3, 6)'.
    """
    require_within(100_000, 1, servers=servers)
    require_within(least=0, tolerance=tolerance)
    if servers and schedule:
        raise QueueLensError("Give the servers or their schedule, and not both.", "schedule")
    rows, unit = _services(log, station), log.time_unit
    staff, shape = _rows(schedule, unit, "schedule"), _rows(rates, unit, "rates")
    if staff and any(count % 1 for _, count in staff):
        raise QueueLensError("A count of servers is not a whole number. Round it.", "schedule")
    days, starts, ends = rows["day"].cat.codes.to_numpy(), rows["start"].to_numpy(), rows["end"].to_numpy()
    found = handovers_of(days, starts, ends, staff or servers, tolerance, unit)
    clock = _Clock(shape, starts.min(), ends.max())
    joining = _joining(balk_threshold)
    inferred = _inferred(
        days, starts, ends, found, clock, joining, np.random.default_rng(abs(seed)), progress or Progress()
    )

    waits = inferred.waits
    quantities = {
        "mean_wait": Quantity("Mean wait", of_draws(inferred.totals / len(rows), waits[0].mean()), unit),
        "p_wait": Quantity("Had to wait", Estimate(float(found.waited.mean())), percent=True),
    }
    if joining is not None:
        quantities["balked"] = Quantity("Balked", of_draws(inferred.balked))
    if log.shape == "visits":
        observed = Estimate(float((rows["start"] - rows["arrival"]).mean()))
        quantities["observed_mean_wait"] = Quantity("Mean wait in the log, which was not used", observed, unit)
    rate = "has the shape given" if shape else "is steady within each spell of congestion"
    assumptions = (
        f"Arrivals are Poisson, at a rate that {rate}. They are served in order, nobody who joins leaves the line, and "
        "a server rests for no longer than the pause while someone waits. "
        "A wait at a free server, such as ringing, cannot be seen."
    )
    customers = [
        {"row": row, "wait": Estimate(*wait)} for row, wait in zip(rows["row"].tolist(), waits.T.tolist(), strict=True)
    ]
    warnings = list(_warnings(found, tolerance, inferred.longest, bool(shape), unit))
    if (left := int((log.at(station)["outcome"] == "abandoned").sum())) > _FEW_GAVE_UP * len(rows):
        warnings.append(
            Caution(
                f"{left:,} customers in the log gave up, and the method assumes that nobody does. It overstates the "
                "waits of those who stayed.",
                "Use the log's own waits.",
            )
        )
    day = (rows["day"] == rows["day"].iloc[int(np.argmax(inferred.queue))]).to_numpy()
    figure = _figure(
        log, str(rows["day"][day].iloc[0]), starts[day], inferred.queue[day], rows["arrival"].to_numpy()[day]
    )
    details = {"servers": max(found.servers), "pause": found.pause, "customers": customers}
    return Estimated(quantities, figure, assumptions, warnings, details)


def _services(log: Log, station: str | None) -> pd.DataFrame:
    if "start" not in log.records:
        raise QueueLensError("This needs each customer's start and end of service. Choose another estimator.")
    rows = log.at(station)
    rows = rows.assign(end=rows["leave"].fillna(rows["end"])).dropna(subset=["start", "end"])
    if rows.empty:
        raise QueueLensError("No customer has both a start and an end of service. Check the columns' roles.")
    return rows.sort_values(["day", "start"], kind="stable")


def _rows(given: str | Schedule | None, unit: str, field: str) -> Schedule | None:
    """Read rows such as '08:00=2, 12:00=3'. The first also holds before its time."""
    if not given:
        return None
    try:
        if isinstance(given, str):
            pairs = [[part.strip() for part in row.split("=")] for row in given.replace(";", ",").split(",")]
            given = tuple(
                (convert(parse_clock(time), "s", unit) if ":" in time else parse_duration(time, unit), float(value))
                for time, value in pairs
            )
        if all(0 <= value < 1e9 for _, value in given) and any(value for _, value in given):
            return tuple(sorted((float(time), float(value)) for time, value in given))
    except (ValueError, QueueLensError):
        pass
    raise QueueLensError(f"Cannot read the {field}. Write times and numbers, like 08:00=2, 12:00=3.", field)


def _joining(threshold: str | Distribution | None) -> np.ndarray | None:
    try:
        threshold = parse_distribution(threshold) if isinstance(threshold, str) else threshold
    except QueueLensError as error:
        raise QueueLensError(str(error), "balk_threshold") from None
    if threshold is None:
        return None
    chances = 1 - threshold.cdf(np.arange(_LONGEST_LINE))
    return np.append(chances[: np.count_nonzero(chances > 1e-9)], 0)


class _Clock:
    """It runs at the rate of arrivals, which makes them steady: Bertsimas and Servi's extension."""

    def __init__(self, rates: Schedule | None, first: float, last: float) -> None:
        rates = rates or ((first, 1.0),)
        times, values = np.transpose(rates)
        self._times = np.unique([first, *times[(times > first) & (times < last)], last + 1])
        own = values[np.maximum(np.searchsorted(times, self._times[:-1], "right") - 1, 0)] / values.max()
        self._due = np.append(0, np.cumsum(np.maximum(own, _LEAST_RATE) * np.diff(self._times)))
        self.is_steady = np.ptp(own) == 0

    def due(self, times: np.ndarray) -> np.ndarray:
        return np.interp(times, self._times, self._due)

    def time(self, due: np.ndarray) -> np.ndarray:
        return np.interp(due, self._due, self._times)


def _inferred(
    days: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    found: Handovers,
    clock: _Clock,
    joining: np.ndarray | None,
    rng: np.random.Generator,
    progress: Progress,
) -> _Inferred:
    waits, queue, totals, balked = np.zeros((3, len(starts))), np.zeros(len(starts)), *np.zeros((2, _DRAWS))
    due, periods = clock.due(starts), list(_runs(found.waited))
    if (longest := max((end - first for first, end in periods), default=0)) > _LONGEST_PERIOD:
        raise QueueLensError(
            f"The servers are never free for over {_LONGEST_PERIOD:,} customers, which is more than this can follow. "
            "Lower the tolerance, or check the number of servers.",
            "tolerance",
        )
    if joining is not None:
        rate, tails = _rate_when_free(days, due, clock.due(ends), found)
        balked += rng.poisson(rate * (1 - joining[0]) * tails, _DRAWS)
    for first, end in periods:
        progress.report("transactions", first, len(starts))
        origin, own = due[first - 1], starts[first:end]
        expected = None
        if joining is None:
            plain = congestion(due[first:end] - origin, _DRAWS, rng, progress)
            arrivals = clock.time(origin + plain.draws)
            expected = clock.time(origin + plain.arrivals) if clock.is_steady else None
        else:
            drawn = congestion_with_balking(rate * (due[first:end] - origin), joining, _DRAWS, rng, progress)
            arrivals, balked = clock.time(origin + drawn.draws / rate), balked + drawn.balked
        each = np.sort(np.maximum(own - arrivals, 0), axis=0)
        mean = each.mean(axis=0) if expected is None else np.maximum(own - expected, 0)
        waits[:, first:end] = mean, each[int(0.025 * _DRAWS) - 1], each[-int(0.025 * _DRAWS)]
        queue[first:end] = np.searchsorted(np.sort(arrivals, axis=None), own, "right") / _DRAWS - np.arange(end - first)
        totals += np.sum(own - arrivals, axis=1)
    return _Inferred(waits, totals, queue, balked, longest)


def _rate_when_free(days: np.ndarray, starts: np.ndarray, ends: np.ndarray, found: Handovers) -> tuple[float, float]:
    """Return the rate of those who did not wait, and the time with all busy and nobody yet in the line."""
    free = tails = 0.0
    for rows, most in zip(
        np.split(np.arange(len(days)), np.flatnonzero(np.diff(days)) + 1), found.servers, strict=True
    ):
        own, waited, freed = starts[rows], found.waited[rows], np.sort(ends[rows])
        # The servers at work are those in service at the latest handover, or else the first.
        latest = np.maximum.accumulate(np.where(waited, np.arange(len(rows)), np.argmax(waited)))
        is_full = found.in_service[rows] >= (found.in_service[rows][latest] if waited.any() else most)
        until_an_end = np.append(freed, own[-1])[np.searchsorted(freed, own + 1e-9)] - own
        gaps = np.diff(own)[~waited[1:]]
        busy = np.clip((until_an_end * is_full)[:-1][~waited[1:]], 0, gaps)
        free, tails = free + np.sum(gaps - busy), tails + np.sum(busy)
    if (count := np.count_nonzero(~found.waited) - len(found.servers)) < 10 or not free > 0:
        raise QueueLensError(
            "Balking needs the rate of arrivals, and too few came at a free server to show it. Leave it out.",
            "balk_threshold",
        )
    return float(count / free), float(tails)


def _runs(marked: np.ndarray) -> Iterator[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).tolist()
    return zip(edges[::2], edges[1::2], strict=True)


def _warnings(found: Handovers, tolerance: float, longest: int, has_rates: bool, unit: str) -> Iterator[str]:
    most = max(found.servers)
    if found.pause > tolerance:
        yield Caution(
            f"Servers seem to pause for up to {format_length(found.pause, unit)} between customers, so a start "
            "within that of an end is taken as a wait.",
            "If the pause is longer, give it.",
        )
    if np.mean(found.in_service > most) > 0.01 and not found.vary:
        yield Caution(f"More are often in service than the {most} servers assumed.", "Check that number.")
    if found.vary:
        yield Caution(
            "The number of servers changes through the day. A start that follows an end is taken as a wait, and the "
            "wait for a server who comes on duty may be missed.",
            "Give their schedule if you know it.",
        )
    elif min(found.servers) < most:
        yield f"The days have {min(found.servers)} to {most} servers. Each is taken to keep its number all day."
    if longest > max(0.3 * len(found.waited), 15) and not has_rates:
        yield Caution(
            f"One spell of congestion has {longest:,} customers. The rate is hardly steady for so long, and waits are "
            "understated if most came early, as in a rush.",
            "Give the rates by time of day if you know their shape.",
        )


def _figure(log: Log, day: str, starts: np.ndarray, queue: np.ndarray, arrivals: np.ndarray) -> Figure:
    """The queue climbs to each start, and drops by one there."""
    heights = np.column_stack([queue, np.maximum(queue - 1, 0)]).ravel()
    layers = [Layer("line", "Expected", np.repeat(starts, 2), heights)]
    if log.shape == "visits":
        seen = np.searchsorted(np.sort(arrivals), starts - 1e-9) - np.arange(len(starts))
        layers.insert(0, Layer("line", "In the log", starts, np.maximum(seen, 0), 1))
    title = f"The queue on {'day ' if day.isdigit() else ''}{day}" if len(log.days) > 1 else "The queue"
    return Figure(title, time_scale(log.time_unit, log.on_clock), Scale("Number waiting"), layers)
