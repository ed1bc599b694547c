"""Who had to wait, from the starts and ends of service alone: those who took over a server as it came free."""

from dataclasses import dataclass

import numpy as np

from engine.errors import QueueLensError
from engine.model.network import Schedule
from engine.model.units import format_length

_SLACK = 1e-9
# One count for the whole day is kept if it explains this share of the starts that follow an end beyond chance.
_EXPLAINED = 0.9
# Servers pause if this much more of the short gaps are there than idle spells would give.
_EXCESS_OF_SHORT_GAPS = 0.15
_FEWEST_GAPS = 20
# A pause that fills over this share of what counts as a short gap may go on beyond it.
_LONGEST_PAUSE = 0.85
# With no count of servers, fewer handovers than this show nothing.
_FEWEST_HANDOVERS = 2
# Nor do handovers of which over this share would have happened by chance.
_MOST_BY_CHANCE = 0.3
# Nor do under this share of those due, which is the share of the time with every server busy.
_LEAST_OF_THOSE_DUE = 0.4


@dataclass(frozen=True, eq=False)
class Handovers:
    """The arrays are by service, in the order of day and start.

    Attributes:
        waited: Whether the customer waited.
        in_service: How many were in service once each had started.
        pause: The longest time from an end to the next start that still counts as a handover.
        servers: The most on each day.
        vary: Whether their number was found to change within a day.
    """

    waited: np.ndarray
    in_service: np.ndarray
    pause: float
    servers: list[int]
    vary: bool


def handovers_of(
    days: np.ndarray, starts: np.ndarray, ends: np.ndarray, servers: int | Schedule | None, pause: float, unit: str
) -> Handovers:
    """With a `pause` of 0, one is looked for. Raises `QueueLensError` where the times do not show who waited."""
    by_day = np.split(np.arange(len(days)), np.flatnonzero(np.diff(days)) + 1)
    each = [_Day(starts[rows], np.sort(ends[rows])) for rows in by_day]
    service = float(np.mean(ends - starts))
    pause = pause or _usual_pause(each, servers, service)
    counts = [day.count(pause) if servers is None else servers for day in each]
    waited = np.concatenate([day.waited(count, pause) for day, count in zip(each, counts, strict=True)])
    most = [count if isinstance(count, int) else int(max(n for _, n in count)) for count in counts]
    in_service, vary = np.concatenate([day.in_service for day in each]), False
    if servers is None:
        followed = np.concatenate([day.following(pause) for day in each])
        coincidence = np.mean(np.concatenate([day.by_chance(pause, service) for day in each]))
        chance, if_nobody_waited = coincidence * np.sum(~followed), coincidence * len(starts)
        if followed.sum() < if_nobody_waited + 2 * np.sqrt(if_nobody_waited * (1 - coincidence)) < len(starts) / 2:
            raise _no_handovers(pause, unit)
        if vary := bool(waited.sum() < _EXPLAINED * (followed.sum() - chance - 2 * np.sqrt(chance))):
            waited = followed
        if vary and chance > _MOST_BY_CHANCE * followed.sum():
            raise QueueLensError(
                "Services end so often that a start may follow one by chance, and the number of servers changes. So "
                "the log does not show who waited. Give the servers by time of day.",
                "schedule",
            )
    _require_handovers(each, most, waited, pause, servers is None, unit)
    return Handovers(waited, in_service, pause, most, vary)


class _Day:
    """`starts` and `ends` are each in rising order."""

    def __init__(self, starts: np.ndarray, ends: np.ndarray) -> None:
        self.starts, self.ends = starts, ends
        self.in_service = np.arange(1, len(starts) + 1) - np.searchsorted(ends, starts + _SLACK, "right")

    def gaps(self, count: int | Schedule) -> np.ndarray:
        """With c servers, the k-th to start takes the server that the (k − c)-th end freed."""
        earlier = np.arange(len(self.starts)) - self._on_duty(count)
        return np.where(earlier >= 0, self.starts - self.ends[np.clip(earlier, 0, len(self.ends) - 1)], np.inf)

    def count(self, pause: float) -> int:
        """A few overlaps may be slips of the pen. The true count is the one at which starts follow ends."""
        fewest = max(int(np.quantile(self.in_service, 0.85, method="lower")), 1)
        options = range(max(int(self.in_service.max()), 1), fewest - 1, -1)
        return max(options, key=lambda count: np.sum(np.abs(self.gaps(count)) <= pause + _SLACK))

    def waited(self, count: int | Schedule, pause: float) -> np.ndarray:
        waited = self.gaps(count) <= pause + _SLACK
        if not isinstance(count, int):  # A server who comes on duty takes someone from the line.
            for (time, after), (_, before) in zip(count[1:], count, strict=False):
                waited |= (after > before) & (self.starts >= time - _SLACK) & (self.starts <= time + pause + _SLACK)
        waited[0] = False
        return waited

    def following(self, pause: float) -> np.ndarray:
        """Return which starts follow an end that no other start has taken, whatever the number of servers.

        A start with no such end, in a run of them during which nobody went idle, is a server who came on duty.
        """
        follows, taken, ends = np.zeros(len(self.starts), bool), 0, self.ends.tolist()
        firsts = np.searchsorted(self.ends, self.starts - pause - _SLACK).tolist()
        newcomer = False
        for place, (start, first) in enumerate(zip(self.starts.tolist(), firsts, strict=True)):
            nobody_idle, taken = first <= taken, max(taken, first)
            if taken < min(place, len(ends)) and ends[taken] <= start + _SLACK:
                follows[place], taken = True, taken + 1
                follows[place - 1] |= newcomer and nobody_idle
                newcomer = False
            else:
                newcomer = place > 0 and nobody_idle and (follows[place - 1] or newcomer)
        return follows

    def by_chance(self, pause: float, service: float) -> np.ndarray:
        """Return whether each start would follow an end if the ends had all come some services later."""
        tick = np.diff(np.unique(self.ends)).min(initial=service)
        moved = self.starts + np.round(3.3 * service / tick) * tick
        return np.searchsorted(self.ends, moved + _SLACK) > np.searchsorted(self.ends, moved - pause - _SLACK)

    def due_to_wait(self, count: int) -> float:
        """Arrivals see time averages, so those who wait are the share of the time with every server busy."""
        full = np.maximum(self.ends[: max(len(self.ends) - count + 1, 0)] - self.starts[count - 1 :], 0)
        return float(len(self.starts) * full.sum() / max(self.ends[-1] - self.starts[0], _SLACK))

    def _on_duty(self, count: int | Schedule) -> np.ndarray | int:
        if isinstance(count, int):
            return count
        times, counts = np.transpose(count)
        return counts[np.maximum(np.searchsorted(times, self.starts + _SLACK) - 1, 0)].astype(int)


def _usual_pause(days: list[_Day], servers: int | Schedule | None, service: float) -> float:
    """Idle spells are exponential, so short gaps beyond that share are servers pausing between customers."""
    counts = [day.count(service / 3 / max(day.in_service.max(), 1)) if servers is None else servers for day in days]
    gaps = np.concatenate([day.gaps(count) for day, count in zip(days, counts, strict=True)])
    idle = gaps[np.isfinite(gaps) & (gaps > _SLACK)]
    if len(idle) < _FEWEST_GAPS:
        return 0.0
    short = service / max(max(day.in_service.max() for day in days), 1) / 3
    mean_idle = np.mean(idle[idle > short] - short) if np.any(idle > short) else np.inf
    if np.mean(idle <= short) <= _EXCESS_OF_SHORT_GAPS - np.expm1(-short / mean_idle):
        return 0.0
    # The pause ends where the gaps stop being commoner than those of idle spells.
    shortest = np.sort(idle[idle <= short])
    as_idle = np.sum(idle > short) * np.exp(short / mean_idle) * -np.expm1(-shortest / mean_idle)
    pause = float(shortest[np.argmax(np.arange(len(shortest)) - 1.5 * as_idle)])
    if pause > _LONGEST_PAUSE * short:
        raise QueueLensError(
            "Servers pause between customers for so long that a pause cannot be told from having nobody to serve. "
            "Give the longest pause, if you know it.",
            "tolerance",
        )
    return pause


def _require_handovers(
    days: list[_Day], most: list[int], waited: np.ndarray, pause: float, guessed: bool, unit: str
) -> None:
    due = sum(day.due_to_wait(count) for day, count in zip(days, most, strict=True))
    if waited.sum() < _LEAST_OF_THOSE_DUE * (due - 3 * np.sqrt(due)) or (guessed and waited.sum() < _FEWEST_HANDOVERS):
        raise _no_handovers(pause, unit)


def _no_handovers(pause: float, unit: str) -> QueueLensError:
    within = f"within {format_length(pause, unit)} of an end" if pause else "just as another ends"
    return QueueLensError(
        f"Hardly any service starts {within}, beyond chance, so the log does not show who waited. Either nobody did, "
        "or servers pause between customers. Give the longest pause, and the number of servers.",
        "tolerance",
    )
