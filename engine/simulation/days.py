"""Running days of a model on the calling thread, for an analysis that needs more than `simulate` reports."""

from dataclasses import dataclass

import numpy as np

from engine.model import Model
from engine.model.week import arrivals_a_day
from engine.progress import Progress
from engine.simulation.kernel.machine import Machine
from engine.simulation.kernel.tables import build_tables
from engine.simulation.results import total
from engine.simulation.visits import Visits

# Room is reserved for this many visits for each expected arrival, so that a busy batch with redials seldom has to grow.
_VISIT_HEADROOM = 1.5


@dataclass(frozen=True)
class Tally:
    """A station's sums over the days of a run, leaving out the warm-up. Times are in the model's unit.

    Attributes:
        arrivals: Customers who reached the station, whether or not they joined.
        balked: Those who chose not to join.
        rejected: Those who found the waiting room full.
        abandoned: Those who joined and then reneged.
        served: Those who were served and left.
        no_wait: Those whose service started as they arrived.
        waits: Waits that ended, in service or in reneging.
        wait_time: The sum of those waits.
        service_time: The work done for the `served`.
        blocked_time: The time for which the `served` held a server after their service.
        queue_area: The integral of the number waiting, up to the run's length.
        work_area: The same of the number of servers who ring, serve or wrap up.
        blocked_area: The same of the number blocked.
        overtime_area: The same of the number of servers who are occupied beyond the schedule.
        extra_staff_area: The same of the servers drawn for the day less the usual ones, where the staff vary.
        exits: Customers who left the network from here, served.
        network_time: The sum of their times since entering the network.
    """

    arrivals: float
    balked: float
    rejected: float
    abandoned: float
    served: float
    no_wait: float
    waits: float
    wait_time: float
    service_time: float
    blocked_time: float
    queue_area: float
    work_area: float
    blocked_area: float
    overtime_area: float
    extra_staff_area: float
    exits: float
    network_time: float


@dataclass(frozen=True, eq=False)
class SimulatedDays:
    """What some days of a model left behind.

    Attributes:
        tallies: Records with the fields of `Tally`, of shape (stations, classes). `results.total` sums such records.
        overrun: How long the days lasted past the run's length, in all, in the model's unit.
        visits: Every visit but those of a lead-in, if they were to be kept, and otherwise none.
        team_tallies: The work, overtime and extra staff of each of the model's teams, of shape (teams,).
    """

    tallies: np.ndarray
    overrun: float
    visits: Visits
    team_tallies: np.ndarray

    def tally(self, station: int) -> Tally:
        """Return the sums over all classes at one station, given as an index into `Model.stations`."""
        sums = total(self.tallies, axis=1)[station]
        return Tally(**{name: float(sums[name]) for name in sums.dtype.names})


class PreparedModel:
    """A runnable model, translated once for the kernel. Threads can share it, and it can be pickled.

    With `balanced_days`, each source's day factors are spread evenly over that many days, which leaves less noise in an
    average over them than drawing the factors does.
    """

    def __init__(self, model: Model, balanced_days: int = 0) -> None:
        self._tables = build_tables(model, balanced_days=balanced_days)
        self._daily_arrivals = arrivals_a_day(model)

    def run(self, seed: object, days: range, progress: Progress, *, keep_visits: bool = False) -> SimulatedDays:
        """Simulate the days in turn.

        Args:
            seed: Any value with a stable `repr`, such as an integer or a tuple of names and integers.
            days: The days' numbers. A day's random numbers depend only on `seed` and on its own number.
            progress: Checked for cancellation as the run goes.
            keep_visits: Whether to record every visit, as well as the tallies.
        """
        machine = Machine(self._tables, seed, days, progress, keeps_visits=keep_visits, names_servers=False)
        if keep_visits:
            machine.expect_visits(int(_VISIT_HEADROOM * len(days) * self._daily_arrivals))
        machine.run()
        visits = Visits(self._tables.without_lead_in(machine.visits))
        return SimulatedDays(machine.tallies, machine.overrun, visits, machine.team_tallies)
