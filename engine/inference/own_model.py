"""The user's own SimPy model as the simulator. QueueLens makes the arrivals, and the model deals with them."""

import math
import runpy
import traceback
from collections.abc import Callable, Generator, Iterator, Sequence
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

# The events that may follow each.
_NEXT = {"": ("join",), "join": ("start", "abandon"), "start": ("leave",), "abandon": ("join",), "leave": ("join",)}
_MOST_STEPS_A_CUSTOMER = 2_000


@dataclass(eq=False)
class Customer:
    """An arrival at the observed station, with their draws from the candidate; either may be infinite.

    One who never calls `join` has balked.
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
    """Runs the Python file of 'FILE' or 'FILE:function'. The function is `model` unless named."""
    path, _, name = place.rpartition(":")
    path, name = (path, name) if path and name.isidentifier() else (place, "model")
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
        self._simulator, self._length, self._resolution = simulator, model.run.length, resolution
        self._openings, self._seed, self._days, self._progress = openings, seed, iter(days), progress
        self._parts: list[np.ndarray] = []
        self._joins, self._steps, self.lost = 0, 0, 0.0

    @property
    def instants(self) -> np.ndarray:
        return np.concatenate(self._parts)

    def run(self, joins: int, most_events: int) -> bool:
        while self._joins < joins and self._steps < most_events and (day := next(self._days, None)) is not None:
            try:
                self._parts.append(self._simulate(day, joins, most_events))
            except (Cancelled, QueueLensError):
                raise
            except Exception as error:
                raise _failure(error) from error
        return self._joins >= joins

    def _simulate(self, day: int, joins: int, most_events: int) -> np.ndarray:
        import simpy

        arrivals, draws, rng = self._arrivals.draw_day(self._seed, day, self._progress, most_events)
        env = simpy.Environment()
        events: list[tuple[float, int]] = []
        customers: list[Customer] = []
        visit = self._simulator(env, rng)

        def note(kind: int) -> None:
            events.append((env.now or -1.0, kind))  # Those there at the opening came before it.
            self._joins += kind == 0 and env.now > 0

        def door(draws: Iterator[tuple[float, float]] = draws) -> Generator[Any, Any, None]:
            for _ in range(rng.choice(self._openings)):
                env.process(visit(Customer(math.inf, next(draws)[1], note)))
            for time in arrivals:
                yield env.timeout(max(time - env.now, 0))
                customers.append(Customer(*next(draws), note))
                env.process(visit(customers[-1]))

        env.process(door())
        steps = 0
        while env.peek() < self._length and self._joins < 2 * joins:
            env.step()
            self._progress.check()
            if (steps := steps + 1) > _MOST_STEPS_A_CUSTOMER * (len(arrivals) + 1_000):
                raise ValueError("time does not move on. Look for a loop that never waits")
        self._steps += len(arrivals)
        self.lost += sum(not customer._last for customer in customers)
        times, kinds = np.array(events).reshape(-1, 2).T
        if self._resolution:
            times = np.floor(times / self._resolution + 1e-9) * self._resolution
        instants = instants_of(times, kinds.astype(int), self._length if env.peek() >= self._length else env.now)
        instants["day"] = day
        return instants


def _failure(error: BaseException) -> QueueLensError:
    while error.__cause__:  # SimPy raises a copy of what a process raised.
        error = error.__cause__
    ours = (str(Path(__file__).parents[1]), "<frozen")
    frames = [f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith(ours)]
    frames = [frame for frame in frames if "site-packages" not in frame.filename]
    where = f" at line {frames[-1].lineno} of {Path(frames[-1].filename).name}" if frames else ""
    return QueueLensError(
        f"Your simulator failed{where}: {type(error).__name__}: {error}. Mend it; the manual has a worked example.",
        "simulator",
    )
