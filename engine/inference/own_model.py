"""The user's own SimPy model as the simulator. QueueLens makes the arrivals, and the model deals with them."""

import math
import runpy
import traceback
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from engine.errors import Cancelled, QueueLensError
from engine.logs.log import EVENTS
from engine.logs.timeline import instants_of
from engine.model import Model
from engine.progress import Progress
from engine.simulation.arrivals import ArrivalProcess

# The events that may follow each of a customer's events. The empty string is before the first.
_NEXT = {"": ("join",), "join": ("start", "abandon"), "start": ("leave",), "abandon": ("join",), "leave": ("join",)}
_JOIN = EVENTS.index("join")
# A day with more SimPy steps than this for each arrival is taken for an endless loop. So many spare arrivals are
# counted too, to allow for the model's own processes on a quiet day.
_MOST_STEPS_A_CUSTOMER = 2_000
_SPARE_CUSTOMERS = 1_000
# A day is cut short only at this multiple of the joins wanted, so that most days are whole.
_JOIN_OVERSHOOT = 2
# The time given to events at the opening. Those customers came before it, and are its first state.
_BEFORE_OPENING = -1.0
# In ticks of the log's clock. Without it, rounding error could put a time that is on a tick into the tick before.
_TICK_TOLERANCE = 1e-9


@dataclass(eq=False)
class Customer:
    """An arrival at the observed station. One who never calls `join` has balked.

    Attributes:
        balk_threshold: The number waiting at which they would not join, drawn from the candidate. It may be infinite.
        patience: The longest that they would wait, in the log's time unit, drawn likewise. It may be infinite.
    """

    balk_threshold: float
    patience: float
    _note: Callable[[int], None] = field(repr=False)
    _last: str = ""

    def join(self) -> None:
        """Joins the line, even if only to start at once."""
        self._record("join")

    def start(self) -> None:
        """Leaves the line for a server."""
        self._record("start")

    def abandon(self) -> None:
        """Leaves the line unserved."""
        self._record("abandon")

    def leave(self) -> None:
        """Frees the server."""
        self._record("leave")

    def _record(self, event: str) -> None:
        if event not in _NEXT[self._last]:
            allowed = " or ".join(f"{name}()" for name in _NEXT[self._last])
            raise ValueError(f"a customer called {event}() where {allowed} must come next")
        self._last = event
        self._note(EVENTS.index(event))


# Called once a day with a SimPy environment and a numpy generator. It returns the process of one customer.
Simulator = Callable[[Any, np.random.Generator], Callable[[Customer], Generator[Any, Any, Any]]]


def load_simulator(place: str) -> Simulator:
    """Run a Python file and return its simulator. `place` is 'FILE:function', or 'FILE' for the function `model`."""
    path, _, name = place.rpartition(":")
    if not (path and name.isidentifier()):  # There is no colon, or it is that of a Windows drive.
        path = place
        name = "model"
    if not Path(path).is_file():
        raise QueueLensError(f"The file '{path}' does not exist. Give a Python file, as in desk.py or desk.py:model.")
    try:
        found = runpy.run_path(path).get(name)
    except Exception as error:
        raise _failure(error) from error
    if not callable(found):
        raise QueueLensError(
            f"'{path}' has no function '{name}'. Define {name}(env, rng), or name another after a colon."
        )
    return found


class OwnRun:
    """A `simulators.Run` in the user's own model.

    Args:
        simulator: The user's function.
        model: The study's model with a candidate in it. It gives the arrivals, the draws and the day's length.
        station: The name of the observed station.
        openings: Numbers present at the start of a day. Each day draws one of them.
        resolution: The tick of the log's clock, in the model's time unit, to which times are rounded down. 0 is exact.
        seed: Fixes the random numbers.
        days: The numbers of the days that may be simulated.
        progress: Checked for cancellation.

    Attributes:
        lost: How many have arrived and never joined.
    """

    def __init__(
        self,
        simulator: Simulator,
        model: Model,
        station: str,
        openings: Sequence[int],
        resolution: float,
        seed: object,
        days: range,
        progress: Progress,
    ) -> None:
        self._arrivals = ArrivalProcess(model, station)
        self._simulator = simulator
        self._length = model.run.length
        self._resolution = resolution
        self._openings = openings
        self._seed = seed
        self._days = iter(days)
        self._progress = progress
        self._instants_by_day: list[np.ndarray] = []
        self._joins = 0
        self._arrived = 0
        self.lost = 0.0

    @property
    def instants(self) -> np.ndarray:
        """The station's history so far, in the form of `Timeline.instants`."""
        return np.concatenate(self._instants_by_day)

    def run(self, joins: int, most_events: int) -> bool:
        """Simulate days until they run out, `joins` have joined or `most_events` have arrived, in all.

        Returns whether that many have joined.
        """
        while self._joins < joins and self._arrived < most_events:
            day = next(self._days, None)
            if day is None:
                break
            try:
                self._instants_by_day.append(self._simulate(day, joins, most_events))
            except (Cancelled, QueueLensError):
                raise
            except Exception as error:
                raise _failure(error) from error
        return self._joins >= joins

    def _simulate(self, day: int, joins: int, most_events: int) -> np.ndarray:
        """Run one day of the user's model, and return its instants."""
        import simpy

        arrival_times, traits, rng = self._arrivals.draw_day(self._seed, day, self._progress, most_events)
        env = simpy.Environment()
        events: list[tuple[float, int]] = []
        customers: list[Customer] = []
        visit = self._simulator(env, rng)

        def note(kind: int) -> None:
            events.append((env.now or _BEFORE_OPENING, kind))
            if kind == _JOIN and env.now > 0:
                self._joins += 1

        def door() -> Generator[Any, Any, None]:
            for _ in range(rng.choice(self._openings)):
                _, patience = next(traits)  # Those there at the opening have already joined, and cannot balk.
                env.process(visit(Customer(math.inf, patience, note)))
            for time in arrival_times:
                yield env.timeout(max(time - env.now, 0))
                threshold, patience = next(traits)
                customer = Customer(threshold, patience, note)
                customers.append(customer)
                env.process(visit(customer))

        env.process(door())
        steps_left = _MOST_STEPS_A_CUSTOMER * (len(arrival_times) + _SPARE_CUSTOMERS)
        while env.peek() < self._length and self._joins < _JOIN_OVERSHOOT * joins:
            env.step()
            self._progress.check()
            steps_left -= 1
            if steps_left < 0:
                raise ValueError("time does not move on. Look for a loop that never waits")
        self._arrived += len(arrival_times)
        self.lost += sum(not customer._last for customer in customers)
        end = self._length if env.peek() >= self._length else env.now
        return self._as_instants(events, day, end)

    def _as_instants(self, events: list[tuple[float, int]], day: int, end: float) -> np.ndarray:
        """Return the instants of a day that ran until `end`, from pairs of a time and an index into `EVENTS`."""
        times, kinds = np.array(events).reshape(-1, 2).T
        if self._resolution:
            times = np.floor(times / self._resolution + _TICK_TOLERANCE) * self._resolution
        instants = instants_of(times, kinds.astype(int), end)
        instants["day"] = day
        return instants


def _failure(error: BaseException) -> QueueLensError:
    """Return one message for an error in the user's code, with the last line of theirs that ran."""
    while error.__cause__:  # SimPy raises a copy of what a process raised.
        error = error.__cause__
    ours = (str(Path(__file__).parents[1]), "<frozen")
    where = ""
    for frame in traceback.extract_tb(error.__traceback__):
        if not frame.filename.startswith(ours) and "site-packages" not in frame.filename:
            where = f" at line {frame.lineno} of {Path(frame.filename).name}"
    return QueueLensError(
        f"Your simulator failed{where}: {type(error).__name__}: {error}. Mend it; the manual has a worked example.",
        "simulator",
    )
