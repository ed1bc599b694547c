"""Guessing which columns hold a call's ring, hold, wrap-up and handle time, and what that leaves for other roles."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from engine.logs import vocabulary
from engine.logs.part_names import PARTS, names_end_of_wrap_up, part_named
from engine.logs.recipe import Role

if TYPE_CHECKING:
    from engine.logs.roles import RoleGuess

_TIME_ROLES = {"arrival", "start", "end", "leave", "wait", "service"}
# Handle time covers the service in all but faulty rows. A 'Duration' that it often does not cover includes the wait.
_NEARLY_ALL = 0.9


def with_parts(guess: RoleGuess, given: Mapping[Role, str]) -> dict[Role, str]:
    """Return every role's column, with the parts of a call where the headers name some.

    Where `given` already has all the columns of time, as a recipe from the wizard does, none is added to them.
    """
    usual = guess.complete()
    columns = _named_columns(guess)
    times = usual.keys() & _TIME_ROLES
    settled = bool(times) and times <= given.keys()
    if settled or "time" in usual or not _has_parts(columns, given):
        return usual
    chosen = _service_and_parts(guess, columns, usual, given)
    waits = _other_waits(guess, columns)
    if waits:
        chosen["wait"] = waits[0]
    hold_is_wait = "hold" in chosen and _hold_is_wait(guess, chosen, has_wait=bool(waits))
    stand_in = chosen.pop("hold") if hold_is_wait else chosen.get("ring")
    # Lengths written as 0:05:30 look like times of day, and must not be taken for moments.
    unused = [name for name, profile in guess.profiles.items() if profile.named == "service" or part_named(name)]
    unused = [name for name in unused if guess.profiles[name].named not in ("arrival", "station", "server")]
    roles = guess.again(chosen, unused)

    # With no other sign of the wait, the time for which a call rang is all of it.
    if stand_in and not _shows_wait(roles) and "wait" not in given:
        chosen = {role: name for role, name in chosen.items() if name != stand_in} | {"wait": stand_in}
        roles = guess.again(chosen, unused)
    # With nothing to split it by, the handle time is the best that is known of the service.
    if "handle" in chosen and "service" not in given and not _splits_handle(roles):
        chosen["service"] = chosen.pop("handle")
        roles = guess.again(chosen, unused)
    return roles


def _named_columns(guess: RoleGuess) -> dict[str, str]:
    """Return the first column of lengths under each name of `part_named`. A stamp may stand in for the wrap-up."""
    columns: dict[str, str] = {}
    for name, profile in guess.profiles.items():
        is_flag = set(profile.words) <= {"0", "1", ""} and len(vocabulary.plain(name).split()) == 1 and profile.words
        if (part := part_named(name)) and profile.kind in ("number", "clock", "duration") and not is_flag:
            columns.setdefault(part, name)
    # Beside talk, 'Work Time' is what follows it. Alone, it may be the whole service.
    if "work" in columns and "talk" in columns:
        columns.setdefault("wrap_up", columns["work"])
    for name, profile in guess.profiles.items():
        if names_end_of_wrap_up(name) and profile.kind in ("number", "clock", "datetime"):
            columns.setdefault("wrap_up", name)
    return columns


def _has_parts(columns: Mapping[str, str], given: Mapping[Role, str]) -> bool:
    return any(part in columns or given.get(part) for part in PARTS)


def _service_and_parts(
    guess: RoleGuess, columns: Mapping[str, str], usual: Mapping[Role, str], given: Mapping[Role, str]
) -> dict[str, str]:
    taken = {usual[role] for role in given if role in usual}
    chosen: dict[str, str] = {part: columns[part] for part in PARTS if part in columns and part not in given}
    chosen = {part: name for part, name in chosen.items() if name not in taken}
    if "service" in given:
        if part_named(given["service"]) == "handle":  # It has the hold and the wrap-up in it already.
            return {part: name for part, name in chosen.items() if part == "ring"}
        return chosen
    others = [name for name, profile in guess.profiles.items() if profile.named == "service" and not part_named(name)]
    others.sort(key=lambda name: name != usual.get("service"))
    if "handle" in columns:
        others = [name for name in others if _is_within(guess, name, columns["handle"])]
    if service := columns.get("talk", next(iter(others), None)):
        chosen["service"] = service
    return chosen


def _is_within(guess: RoleGuess, name: str, handle: str) -> bool:
    inner, outer = (guess.profiles[column].values for column in (name, handle))
    units = [vocabulary.header_unit(column) for column in (name, handle)]
    if units[0] and units[1]:
        inner = inner * units[0] / units[1]
    both = (inner > 0) & (outer > 0)
    return bool(both.any() and np.mean(inner[both] <= outer[both]) >= _NEARLY_ALL)


def _other_waits(guess: RoleGuess, columns: Mapping[str, str]) -> list[str]:
    """Return the columns that may be the wait, ringing and hold apart, the likeliest first."""
    waits = [name for name, profile in guess.profiles.items() if profile.named == "wait" and profile.kind != "blank"]
    waits = [name for name in waits if part_named(name) not in PARTS]
    waits.sort(key=lambda name: vocabulary.plain(name).split()[0] != "wait")
    # A column that is just called 'Queue' has the queue's number.
    if "queue" in columns and vocabulary.plain(columns["queue"]) != "queue":
        waits.append(columns["queue"])
    return waits


def _hold_is_wait(guess: RoleGuess, chosen: Mapping[str, str], has_wait: bool) -> bool:
    """Asterisk and others call the wait 'holdtime'. Then even those who never talked to anyone were on hold."""
    hold = guess.profiles[chosen["hold"]]
    if hold.named == "wait" and not has_wait:
        return True
    if "service" not in chosen:
        return False
    never_talked = ~(guess.profiles[chosen["service"]].values > 0)
    return bool(never_talked.any() and np.mean(hold.values[never_talked] > 0) > 0.5)


def _shows_wait(roles: Mapping[Role, str]) -> bool:
    return "wait" in roles or {"arrival", "start"} <= roles.keys()


def _splits_handle(roles: Mapping[Role, str]) -> bool:
    """Return whether the other columns tell the service from the wrap-up."""
    stamped = roles.keys() & {"start", "wait"} and roles.keys() & {"end", "leave"}
    return bool(stamped or roles.keys() & {"service", "wrap_up"})
