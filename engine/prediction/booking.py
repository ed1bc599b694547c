"""Rules for booking a clinic's appointments, compared on patients' waits against idle time and overtime."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.errors import QueueLensError, choices
from engine.estimate import Estimate, ratio_of
from engine.model import Model, Source
from engine.model.describing import counts_while_open
from engine.model.problems import require_runnable
from engine.model.units import format_round_length
from engine.model.week import days_of, on_weekday
from engine.prediction.runs import drained, in_batches
from engine.progress import Progress
from engine.simulation.days import SimulatedDays

__all__ = ["BookingRules", "Rule", "RuleResult", "compare_booking_rules"]

# The lengths of slot that are tried, as multiples of today's.
_SLOT_FACTORS = (0.8, 0.9, 1.0, 1.1)
# The numbers of a server's slots that are booked for one time.
_BLOCKS = (2, 3, 4)
# A gap between appointments of this many usual ones is a break, which every rule keeps.
_BREAK = 3
# Overbooking adds these shares of the places. The first becomes the share of no-shows, if there are that many.
_OVERBOOKING = (0.05, 0.2)
# Each rule is simulated for about this many appointments, within the bounds on days.
_VISITS = 300_000
_FEWEST_DAYS, _MOST_DAYS = 200, 10_000


@dataclass(frozen=True)
class Rule:
    """`family` is one of 'As booked now', 'Slot length', 'Two at the start', 'Blocks' and 'Overbooking'."""

    family: str
    title: str
    times: tuple[float, ...]


@dataclass(frozen=True)
class RuleResult:
    """For a day, in the model's unit. `idle` is for each server, until the last patient has left."""

    rule: Rule
    seen: Estimate
    mean_wait: Estimate
    idle: Estimate
    overtime: Estimate


@dataclass(frozen=True)
class BookingRules:
    """The first result is of the model's own book."""

    source: str
    time_unit: str
    days: int
    results: tuple[RuleResult, ...]
    warnings: tuple[str, ...]

    @property
    def better(self) -> list[RuleResult]:
        """Those that see as many as today, with clearly shorter waits or less lost time, and are worse in neither."""
        today = self.results[0]
        found = []
        for own in self.results[1:]:
            pairs = [(getattr(own, name), getattr(today, name)) for name in ("mean_wait", "idle", "overtime")]
            no_worse = own.seen.high >= today.seen.low and all(new.low <= old.high for new, old in pairs)
            if no_worse and any(new.high < old.low for new, old in pairs):
                found.append(own)
        return found


def compare_booking_rules(
    model: Model,
    source: str | None = None,
    *,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
) -> BookingRules:
    """Simulate each rule for one source of appointments, by default the first, on the same random numbers."""
    progress = progress or Progress()
    require_runnable(model)
    booked = {own.name: own for own in model.sources if own.booking}
    if not booked:
        raise QueueLensError(
            "The model has no appointments. Give a source listed times, and mark them as booked.", "model"
        )
    if source is not None and source not in booked:
        raise QueueLensError(f"The model has no appointments called '{source}'. {choices(source, booked)}", "source")
    own = booked[source or next(iter(booked))]
    day = next((day for day in days_of(model) if day.arrivals(own)), days_of(model)[0])
    station = model.station(own.to[0])
    model = drained(on_weekday(model, day.weekday))
    times = np.array([time for time in own.times or () if day.opens <= time < day.closes])
    if len(np.unique(times)) < 2:
        raise QueueLensError(
            f"'{own.name}' has under two times of day, so there is no rule to compare. Add some.", "source"
        )
    servers = max(counts_while_open([day], station)) * station.at_once
    if math.isinf(servers) or station.teams:
        raise QueueLensError(
            f"Idle time needs a number of servers of its own at '{station.name}'. Give it one.", "model"
        )
    rules = list(_rules(own, times, round(servers), model.time_unit, day.closes))
    days = int(np.clip(_VISITS / len(times), _FEWEST_DAYS, _MOST_DAYS))
    meter = _Meter(model.stations.index(station), day.servers[station.name], day.opens, day.closes, station.at_once)
    results: list[RuleResult] = []
    for rule in rules:
        progress.report("booking rules", len(results), len(rules))
        changed = model.replace(
            sources=[other.replace(times=rule.times) if other.name == own.name else other for other in model.sources]
        )
        count, seen, waited, waits, idle, overtime = np.transpose(
            in_batches(changed, days, meter, seed, threads, progress, visits=True)
        )
        results.append(
            RuleResult(
                rule,
                ratio_of(seen, count),
                ratio_of(waited, waits),
                ratio_of(idle / servers, count),
                ratio_of(overtime, count),
            )
        )
    return BookingRules(own.name, model.time_unit, days, tuple(results), (model.doubt,) if model.doubt else ())


def _rules(source: Source, times: np.ndarray, servers: int, unit: str, closes: float) -> Iterator[Rule]:
    """Each has today's sessions and, but for overbooking, as many places. The servers take their slots in turn."""
    gaps = np.diff(np.unique(times))
    sessions = np.split(times, np.flatnonzero(np.diff(times) > _BREAK * np.median(gaps)) + 1)
    # A session lasts until one more of today's gaps after its last appointment.
    usual = float(np.sum([np.ptp(own) + np.median(gaps) for own in sessions]) / len(times))

    def book(factor: float = 1.0, block: int = 1, early: int = 0, extra: float = 0.0) -> tuple[float, ...]:
        """Return the times of a book.

        Slots are `factor` times as long as today's, and `block` of them start together. All move up by `early` slots,
        but none before its session starts. A share `extra` of the places are booked twice.
        """
        found = []
        for own in sessions:
            places = np.arange(len(own))
            doubled = np.linspace(0, len(own), round(extra * len(own)), endpoint=False).astype(int)
            slots = np.maximum(np.append(places, doubled) // servers - early, 0) // block * block
            found += (own[0] + slots * servers * usual * factor).tolist()
        return tuple(sorted(min(round(time, 6), closes * (1 - 1e-9)) for time in found))

    yield Rule("As booked now", "As booked now", tuple(times.tolist()))
    for factor in _SLOT_FACTORS:
        yield Rule("Slot length", f"One every {format_round_length(servers * usual * factor, unit)}", book(factor))
    yield Rule("Two at the start", "Two at the start", book(early=1))
    for block in _BLOCKS:
        yield Rule("Blocks", f"Blocks of {block}", book(block=block))
    no_show = source.booking.no_show if source.booking else 0.0
    for extra in sorted({round(max(no_show, _OVERBOOKING[0]), 2), _OVERBOOKING[1]}):
        yield Rule("Overbooking", f"Overbook by {extra:.0%}", book(extra=extra))


@dataclass(frozen=True)
class _Meter:
    """Gives a batch's days, those seen, the sum and the number of waits, idle time, and time past the closing."""

    place: int
    schedule: tuple[tuple[float, float], ...]
    opens: float
    closes: float
    at_once: int

    def __call__(self, simulated: SimulatedDays, days: range) -> tuple[float, ...]:
        visits, tally = simulated.visits.at(self.place), simulated.tally(self.place)
        ends = np.full(len(days), self.opens)
        np.fmax.at(ends, visits.day - days.start, visits.leave)
        starts, counts = np.transpose(self.schedule)
        bounds = np.clip(np.append(starts, np.inf), self.opens, np.minimum(ends, self.closes)[:, None])
        on_duty = float(np.sum(np.diff(bounds) @ counts)) * self.at_once + tally.overtime_area
        idle = max(on_duty - tally.work_area - tally.blocked_area, 0.0)
        overtime = np.maximum(ends - self.closes, 0).sum()
        return len(days), tally.served, tally.wait_time, tally.waits, idle, float(overtime)
