"""What must hold of a set of roles, tested on a sample of the rows before the roles are believed."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from engine.logs.column_profiles import MOMENTS, ON_A_CLOCK, ColumnProfile, lead_of, move_together
from engine.logs.part_names import PARTS, part_named
from engine.logs.recipe import Role
from engine.logs.vocabulary import plain

__all__ = ["Fault", "first_fault"]

_FEWEST_ROWS = 8
# Real logs have their share of bad rows, so times are out of order only if this many are.
_MOST_OUT_OF_ORDER = 0.4
_NEARLY_ALL = 0.95
# Seconds in the units that a plain length may have. The last is for 5:30, which a profile reads as hours and minutes.
_UNITS = (1, 60, 3600, 0.001, 86400, 1 / 60)


@dataclass(frozen=True)
class Fault:
    """The column cannot have that role, for a reason that follows 'as'. It may have another `instead`."""

    role: str
    column: str
    reason: str
    instead: str = ""

    @property
    def text(self) -> str:
        return f"'{self.column}' is not the {self.role.replace('_', '-')}, as {self.reason}."


def first_fault(
    roles: Mapping[Role, str], profiles: Mapping[str, ColumnProfile], given: Collection[str], only_stamps: bool = False
) -> Fault | None:
    """Return the first thing that the data refutes, among the roles that are not `given`.

    With `only_stamps`, what the lengths mean is known, and only the moments are tested.
    """
    columns: dict[str, ColumnProfile] = {role: profiles[name] for role, name in roles.items()}
    spare = [profile for name, profile in profiles.items() if name not in roles.values()]
    checks = (_of_kinds(columns), _of_order(columns), _of_sums(columns), _of_durations(columns, spare))
    return next(
        (fault for faults in checks[: 2 if only_stamps else None] for fault in faults if fault.role not in given), None
    )


def _moments(columns: Mapping[str, ColumnProfile]) -> dict[str, ColumnProfile]:
    return {role: columns[role] for role in MOMENTS if role in columns and columns[role].kind != "blank"}


def _of_kinds(columns: Mapping[str, ColumnProfile]) -> Iterator[Fault]:
    moments = _moments(columns)
    for role, profile in list(moments.items())[:1]:
        values = profile.values[profile.values > 0]
        is_short = profile.kind == "clock" and len(values) >= 2 * _FEWEST_ROWS and np.quantile(values, 0.9) < 3600
        if is_short and 0.3 < np.mean(np.diff(values) > 0) < 0.7 and np.median(values) < 0.3 * values.max() + 300:
            yield Fault(role, profile.name, "it holds lengths, and not times of day")
    if any(profile.kind in ON_A_CLOCK for profile in moments.values()):
        for role, profile in moments.items():
            values = profile.values[profile.values > 0]
            # A spreadsheet may give some columns as its day numbers, or as fractions of a day.
            is_serial = (values < 1.2) | ((values > 20_000) & (values < 80_000))
            if profile.kind == "number" and len(values) and is_serial.mean() < _NEARLY_ALL:
                yield Fault(role, profile.name, "it holds plain numbers beside times of day")


def _of_order(columns: Mapping[str, ColumnProfile]) -> Iterator[Fault]:
    for (early, first), (late, second) in combinations(_moments(columns).items(), 2):
        # The bank and others name the leaving of the line, which is before the end of service.
        if (late == "leave" and early != "arrival") or (first.kind == "number") != (second.kind == "number"):
            continue
        lead = lead_of(first, second, without_zeros=True)
        if len(lead) < _FEWEST_ROWS:
            continue
        faults = [
            Fault(early, first.name, f"it comes after '{second.name}'"),
            Fault(late, second.name, f"it comes before '{first.name}'"),
        ]
        unnamed = [fault for fault in faults if columns[fault.role].named != fault.role]
        if np.mean(lead < 0) > _MOST_OUT_OF_ORDER:
            yield from (*unnamed, *faults[::-1])
        elif first.kind == "number" and not move_together([first, second]):
            yield from (
                Fault(fault.role, fault.column, "it does not move with the other times")
                for fault in unnamed
                if columns[fault.role].named == "time"
            )


def _of_sums(columns: Mapping[str, ColumnProfile]) -> Iterator[Fault]:
    """Lengths must fit between the stamps."""
    service, last = columns.get("service"), columns.get("end") or columns.get("leave")
    first = columns.get("arrival") or columns.get("start")
    if not (service and first and last) or len(columns.keys() & {"arrival", "start", "wait", *PARTS}) > 1:
        return
    span = lead_of(first, last, keep_gaps=True)
    rows = (span > 0) & (service.values > 0)
    if rows.sum() < _FEWEST_ROWS:
        return
    tick = 0.0 if first.kind == "number" else 60.0 if not np.any(span[rows] % 60) else 2.0
    lengths = [service.values[rows] * unit for unit in _UNITS]
    equals = [np.mean(np.abs(own - span[rows]) <= tick + 0.01 * span[rows]) for own in lengths]
    if "arrival" in columns and max(equals) >= _NEARLY_ALL and "service" not in plain(service.name):
        yield Fault("service", service.name, "it is the whole stay, with any wait")
    unserved = np.count_nonzero((span > tick) & (service.values == 0))
    fits = np.mean(lengths[0] <= span[rows] + tick) >= _NEARLY_ALL
    if "start" in columns and unserved > 1 and fits and max(equals) < _NEARLY_ALL:
        yield Fault("start", first.name, "the service begins later, and those with none have one too", "arrival")


def _of_durations(columns: Mapping[str, ColumnProfile], spare: list[ColumnProfile]) -> Iterator[Fault]:
    """A plain 'duration' often runs from the arrival, and so has the wait in it."""
    service = columns.get("service")
    if service is None or part_named(service.name) or not {"duration", "dur"} & set(plain(service.name).split()):
        return
    whole, lengths = Fault("service", service.name, "it has the wait in it", "stay"), service.values
    for talk in spare:
        if part_named(talk.name) == "talk" and talk.kind == service.kind and not np.any(talk.values > lengths + 1):
            yield whole
    if columns.keys() & {"end", "leave"}:
        return
    if "wait" in columns and columns["wait"].kind == service.kind:
        waits = columns["wait"].values
        unserved = (waits > 0) & (np.abs(lengths - waits) <= 1e-9)
    elif {"arrival", "start"} <= columns.keys() and columns["arrival"].kind in ON_A_CLOCK:
        waits = lead_of(columns["arrival"], columns["start"], keep_gaps=True)
        unserved = np.isnan(columns["start"].values) & (lengths > 0)
    else:
        return
    if unserved.sum() >= max(3, 0.01 * len(lengths)) and np.mean(lengths < waits - 1) < 0.005:
        yield whole
