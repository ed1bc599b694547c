"""Who was present, busy and away through each day, and the shrinkage that this implies."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Array, require_shape
from engine.figures import Figure, Layer, Scale, time_scale
from engine.fitting.presence import time_in
from engine.fitting.site import Site
from engine.logs.profiles import period_edges

STATES = ("Serving", "Ringing or wrapping up", "Free", "Away")
_SERVING, _BETWEEN, _FREE, _AWAY = range(len(STATES))
# Quarter hours in a day of 24 hours, but fewer in a long log, so that the table stays small.
_MOST_PERIODS = 96
_MOST_CELLS = 20_000


@dataclass(frozen=True, eq=False)
class Attendance:
    """Times are in the log's unit.

    Attributes:
        edges: The limits of the periods, as times of day.
        counts: The mean number of servers in each of the `STATES`, of shape (days, states, periods).
        times: Each of the `servers`' time in each state over the whole log, of shape (servers, states).
    """

    time_unit: str
    on_clock: bool
    days: tuple[str, ...]
    edges: Array
    counts: Array
    servers: tuple[str, ...]
    times: Array

    def __post_init__(self) -> None:
        require_shape(self.counts, len(self.days), len(STATES), len(self.edges) - 1)
        require_shape(self.times, len(self.servers), len(STATES))

    @property
    def shrinkage(self) -> float:
        """The share of shifts that was spent away. Leave, training, and breaks that nobody missed do not show."""
        totals = self.counts.sum(axis=0) @ np.diff(self.edges)
        return float(totals[_AWAY] / max(totals.sum(), 1e-300))

    @property
    def occupancy(self) -> float:
        """The share of the time at work that was spent on customers."""
        totals = self.counts.sum(axis=0) @ np.diff(self.edges)
        return float((totals[_SERVING] + totals[_BETWEEN]) / max(totals[:_AWAY].sum(), 1e-300))

    @property
    def summary(self) -> str:
        return (
            f"Servers were away for at least {self.shrinkage:.0%} of their shifts, and busy for {self.occupancy:.0%} "
            "of the rest. A plan counts only those at work."
        )

    def figure(self, day: str | None = None) -> Figure:
        """Return the states stacked through one day, or with None through the mean of the days open at each time."""
        if day is None:
            counts = self.counts.sum(axis=0) / np.maximum(np.count_nonzero(self.counts.sum(axis=1), axis=0), 1)
        else:
            counts = self.counts[self.days.index(day)]
        stacked = np.cumsum(counts, axis=0)
        colours = (0, 4, 2, 1)
        # The tallest is drawn first, so that each state shows above those before it.
        layers = [
            Layer("histogram", STATES[n], self.edges, stacked[n], colours[n]) for n in reversed(range(len(STATES)))
        ]
        title = "Servers through an average day" if day is None else f"Servers through {day}"
        return Figure(title, time_scale(self.time_unit, self.on_clock), Scale("Servers"), layers)


def attendance_of(site: Site) -> Attendance | None:
    """Return None unless the log names its servers."""
    presence, log, days = site.presence, site.log, site.calendar.days
    if presence is None or presence.present is None or presence.away is None:
        return None
    calls, (first, last) = presence.calls, site.calendar.edges[[0, -1]]
    most = max(min(_MOST_PERIODS * (last - first) / site.day_length, _MOST_CELLS / len(days)), 12) * 1.001
    edges = np.unique(
        np.clip(period_edges(first, last, log.time_unit, log.on_clock, min(most, _MOST_PERIODS)), first, last)
    )
    serving = np.array([calls.start, calls.leave])[:, calls.served]
    taken = np.array([presence.taken, presence.freed])[:, calls.served]
    spells = serving, taken, presence.present, presence.away
    totals = np.array([time_in(own, site.midnights[:, None] + edges) / np.diff(edges) for own in spells])

    names = log.records["server"].cat.categories
    owners = calls.server[calls.served], calls.server[calls.served], presence.present_server, presence.away_server
    # Those with no name are counted at 0, and dropped.
    times = np.array(
        [
            np.bincount(who + 1, np.diff(own, axis=0)[0], len(names) + 1)[1:]
            for own, who in zip(spells, owners, strict=True)
            if who is not None
        ]
    )
    worked = np.flatnonzero(times[0])
    servers = tuple(str(names[place]) for place in worked)
    counts = _by_state(totals).transpose(1, 0, 2).round(2)
    return Attendance(log.time_unit, log.on_clock, days, edges, counts, servers, _by_state(times[:, worked]).T.round(3))


def attendance_of_teams(teams: Iterable[Site]) -> Attendance | None:
    """Return that of several teams on one calendar. Each is away only while its own queues wait."""
    parts = [own for own in map(attendance_of, teams) if own]
    if not parts:
        return None
    servers, times = tuple(name for own in parts for name in own.servers), np.vstack([own.times for own in parts])
    return replace(parts[0], counts=np.sum([own.counts for own in parts], axis=0), servers=servers, times=times)


def _by_state(totals: np.ndarray) -> np.ndarray:
    """`totals` are serving, taken, present and away. Each of the first three includes those before it."""
    serving, taken, present, away = totals
    return np.maximum([serving, taken - serving, present - taken, away], 0)
