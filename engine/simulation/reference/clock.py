"""A SimPy environment in which simultaneous events have a fixed order."""

import heapq
from collections.abc import Callable
from enum import IntEnum

import simpy
from simpy.events import EventPriority


class Rank(IntEnum):
    """The order of events at one instant; then comes the order of scheduling. SimPy uses 0 and 1 itself."""

    SERVICE_END = 2
    CHANGE_OF_COUNT = 3
    RENEGE = 4
    ARRIVAL = 5


class Timer(simpy.Event):
    """Happens at a time on the clock. A timeout takes a delay, and adding that back would round it."""

    def __init__(self, clock: "Clock", time: float, rank: Rank) -> None:
        super().__init__(clock)
        self.time, self.rank, self.cancelled = time, rank, False
        self._ok, self._value = True, None


class Clock(simpy.Environment):
    def at(self, time: float, rank: Rank, action: Callable[[], None] | None = None) -> Timer:
        """A timer for a process to wait on, or one that calls `action`."""
        timer = Timer(self, time, rank)
        if action is not None:
            timer.callbacks.append(lambda _: action())
        heapq.heappush(self._queue, (time, EventPriority(rank), next(self._eid), timer))
        return timer

    def next_timer(self) -> Timer | None:
        """Deal with SimPy's own events and with cancelled timers, and return the timer that is due next."""
        while self._queue:
            event = self._queue[0][3]
            if not isinstance(event, Timer):
                self.step()
            elif event.cancelled:
                heapq.heappop(self._queue)
            else:
                return event
        return None
