"""What a log shows of one station as a place of work: its calendar, its time between calls, and who was there."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.errors import QueueLensError
from engine.fitting import opening_hours
from engine.fitting.calls import calls_of, midnights
from engine.fitting.classes import with_missing_classes_drawn
from engine.fitting.handover import Handover, handover_of
from engine.fitting.observed import Observed, observe
from engine.fitting.opening_hours import Calendar
from engine.fitting.presence import Presence, presence_of
from engine.logs import Log, select
from engine.model.units import convert


@dataclass(frozen=True, eq=False)
class Site:
    """Days are those of the calendar. A log that does not track customers has no `handover` and no `presence`.

    Attributes:
        observed: The station as the log has it, without the days that are set aside.
        seen: The same as the servers saw it: a service lasts from the ringing to the end of the wrap-up.
        servers: Their number, if the user gave it.
        undrawn: The log as it was, if it had no class for those who did not wait, so that theirs were drawn.
    """

    observed: Observed
    seen: Observed
    calendar: Calendar
    servers: int | None
    handover: Handover | None = None
    presence: Presence | None = None
    undrawn: Log | None = None

    @property
    def classes_drawn(self) -> bool:
        return self.undrawn is not None

    @property
    def log(self) -> Log:
        return self.observed.log

    @property
    def at_once(self) -> int:
        """How many customers a server holds at once."""
        return self.presence.calls.at_once if self.presence else 1

    @property
    def has_appointments(self) -> bool:
        return "appointment" in self.log.records and bool(
            self.log.at(self.observed.station)["appointment"].notna().any()
        )

    @property
    def day_length(self) -> float:
        return convert(24, "h", self.log.time_unit)

    @cached_property
    def midnights(self) -> np.ndarray:
        """Where each day begins on the time axis of `presence`."""
        return midnights(self.log)[self.log.records["day"].cat.categories.get_indexer(self.calendar.days)]


def site_of(
    log: Log,
    station: str | None,
    servers: int | None,
    *,
    ring: float | None = None,
    wrap_up: float | None = None,
    as_recorded: bool = False,
    calendar: Calendar | None = None,
) -> Site:
    """`ring` and `wrap_up` are means that the user gave. With `as_recorded`, the log is taken at face value.

    A `calendar` is that of a log with the same days and hours, of which this is a part.
    """
    if log.shape in ("services", "readings"):
        shows = "no arrivals" if log.shape == "services" else "only queue lengths"
        raise QueueLensError(f"This log has {shows}, so no model can be built from it. Draw one, or give one.", "model")
    for name, mean in (("ring", ring), ("wrap_up", wrap_up)):
        if mean is not None and log.shape != "visits":
            message = (
                "This log does not track customers, so time between calls is part of its service. Leave this empty."
            )
            raise QueueLensError(message, name)
    require_lengths(ring=ring, wrap_up=wrap_up)
    observed = observe(log, station, servers)
    if not len(observed.arrivals):
        raise QueueLensError("Nobody joins this station in the window. Choose another station or window.")
    if calendar is None:
        calendar = opening_hours.as_recorded(observed) if as_recorded else opening_hours.calendar_of(observed)
    if set(calendar.set_aside) & set(log.days):
        observed = observe(without_days(log, tuple(calendar.set_aside)), observed.station, servers)
    if as_recorded or log.shape != "visits":
        return Site(observed, observed, calendar, servers)
    calls = calls_of(observed.log, observed.station)
    handover = handover_of(calls, ring, wrap_up)
    undrawn = None
    if relabelled := with_missing_classes_drawn(observed.log, observed.station, handover.longest_ring):
        undrawn = observed.log
        observed, calls = observe(relabelled, observed.station, servers), replace(calls, log=relabelled)
    presence = presence_of(calls, handover)
    has_time_between = handover.ring.mean.value or handover.wrap_up.mean.value
    seen = observe(presence.as_servers_saw_it, observed.station, servers) if has_time_between else observed
    return Site(observed, seen, calendar, servers, handover, presence, undrawn)


def require_lengths(**means: float | None) -> None:
    for name, mean in means.items():
        if mean is not None and not 0 <= mean < math.inf:
            raise QueueLensError(f"That time cannot be {mean:g}. Give 0 or more, such as 45s.", name)


def without_days(log: Log, days: tuple[str, ...]) -> Log:
    return select(log, log.recipe.replace(skip_days=(*log.recipe.skip_days, *days)))
