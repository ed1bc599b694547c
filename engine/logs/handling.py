"""Putting a call's parts together: ringing ends the wait, and hold is part of the service.

Exports differ in whether their wait has the ringing in it, and their talk the hold. The values decide where they can.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from engine.cautions import Caution
from engine.logs.draft import Draft
from engine.logs.part_names import PARTS, part_named
from engine.logs.recipe import Role
from engine.logs.timing import Timing
from engine.model.units import SECONDS

# Sums of lengths that are each rounded to a second can miss by this much.
_ROUNDING_SECONDS = 2
# A way of adding up the columns is the export's own if this share of the rows bear it out.
_MOST_ROWS = 0.8
# A part that exceeds its supposed whole in this share of the rows is not in it. Fewer such rows are just faulty.
_TOO_OFTEN = 0.05


@dataclass(frozen=True)
class _Span:
    """What lies between the end of the wait and the stamp of the end, besides the service column."""

    hold: bool
    ring: bool
    wrap_up: bool


def rounding_in(unit: str) -> float:
    """Return by how much two sums of a call's parts may differ and still agree."""
    return _ROUNDING_SECONDS / SECONDS[unit] + 1e-9


def with_parts_joined(draft: Draft, timing: Timing) -> Timing:
    """Return the times with ringing in the wait, hold in the service, and wrap-up in neither."""
    if not timing.times.keys() & set(PARTS):
        return timing
    return replace(timing, times=_Joiner(draft, timing).join())


class _Joiner:
    def __init__(self, draft: Draft, timing: Timing) -> None:
        self.draft = draft
        self.times = dict(timing.times)
        self.rounding = rounding_in(timing.unit)
        self.minute = SECONDS["min"] / SECONDS[timing.unit]
        self.nothing = np.full(draft.length, np.nan)
        self.ring = np.nan_to_num(self._of("ring"))
        self.hold = np.nan_to_num(self._of("hold"))
        self.wrap_up = self.nothing if timing.wrap_up_is_moment else self._of("wrap_up")

    def join(self) -> dict[Role, np.ndarray]:
        if "ring" in self.times and not self.times.keys() & {"wait", "start", "end", "leave"}:
            self.times["wait"] = self.times.pop("ring")
            self.ring = np.zeros(self.draft.length)
            self.draft.guesses.append(f"No other column shows a wait, so '{self.draft.roles['ring']}' is all of it.")
        if "service" not in self.times and "handle" in self.times:
            self._service_from_handle()
        span = self._span_by_stamps()
        if span is None:
            self._prefer_the_lengths()
        elif span.wrap_up:
            self._end_before_wrap_up()
        if self.hold.any() and "service" in self.times:
            self._add_hold(span)
        if self.ring.any():
            self._add_ring(span)
        return self.times

    def _of(self, role: Role) -> np.ndarray:
        return self.times.get(role, self.nothing)

    def _name(self, role: Role) -> str:
        return f"'{self.draft.roles[role]}'"

    @property
    def _end_role(self) -> Role:
        return "end" if "end" in self.times else "leave"

    @property
    def _stamped_service(self) -> np.ndarray:
        start = self.times.get("start", self._of("arrival") + self._of("wait"))
        return self._of(self._end_role) - start

    def _service_from_handle(self) -> None:
        service = self._of("handle") - np.nan_to_num(self.wrap_up)
        unstamped = np.isnan(self._stamped_service)
        self.draft.skip(self._of("handle") < 0, "its handle time is negative")
        self.draft.skip(unstamped & (service < -self.rounding), "its handle time is shorter than its wrap-up")
        self.times["service"] = np.maximum(service, 0)
        self.times["handle"] = np.where(unstamped, np.nan, self._of("handle"))  # It has no more to tell.
        self.hold = np.zeros(self.draft.length)

    def _span_by_stamps(self) -> _Span | None:
        """Return the sum that the stamps bear out in the most rows, or None if none holds. Ties go to the usual one."""
        extra = self._stamped_service - self._of("service")
        rows = self.draft.in_use & (self._of("service") > 0) & ~np.isnan(extra)
        if not rows.any() or self._ends_are_coarse(rows):
            return None
        parts = np.array([self.hold[rows], self.ring[rows], np.nan_to_num(self.wrap_up[rows])])
        sums = list(product((True, False), (False, True), (False, True)))
        shares = [np.mean(np.abs(extra[rows] - np.array(counted) @ parts) <= self.rounding) for counted in sums]
        return _Span(*sums[int(np.argmax(shares))]) if max(shares) >= _MOST_ROWS else None

    def _ends_are_coarse(self, rows: np.ndarray) -> bool:
        """Stamps to the minute cannot test lengths to the second."""
        return not np.any(self._of(self._end_role)[rows] % self.minute) and bool(
            np.any(self._of("service")[rows] % self.minute)
        )

    def _prefer_the_lengths(self) -> None:
        """Drop a stamp of the end that is worse than the lengths, which then give the end of service."""
        talked = self.draft.in_use & (self._of("service") > 0) & ~np.isnan(self._stamped_service)
        if "service" not in self.draft.roles or not talked.any():
            return
        late = self._stamped_service - self._of("service") - self.hold > self.rounding
        if self._ends_are_coarse(talked):
            fault = "has no seconds"
        elif "start" not in self.times and np.mean(late[talked]) > 0.5:
            fault = "is later than the lengths add up to"  # By the time in the voice menu, which is no service.
        else:
            return
        self.draft.guesses.append(f"{self._name(self._end_role)} {fault}, so the lengths give the end of service.")
        for role in self.times.keys() & {"end", "leave"}:
            self.times[role] = np.where(talked, np.nan, self.times[role])

    def _end_before_wrap_up(self) -> None:
        stamp = self._of(self._end_role)
        wrap_up = np.where(self._of("service") > 0, np.nan_to_num(self.wrap_up), 0)
        self.draft.guesses.append(
            f"{self._name(self._end_role)} is after the wrap-up, so service ends that much sooner."
        )
        for role in self.times.keys() & {"end", "leave"}:
            self.times[role] = np.where(self.times[role] == stamp, stamp - wrap_up, self.times[role])

    def _add_hold(self, span: _Span | None) -> None:
        apart, evidence = self._is_hold_apart(span)
        service, hold = self._name("service"), self._name("hold")
        if apart:
            self.times["service"] = self._of("service") + np.where(self._of("service") >= 0, self.hold, 0)
        stamped = span is None and "start" in self.times and not np.isnan(self._stamped_service).all()
        said = f"{hold} is added to {service}" if apart else f"{service} has {hold} in it"
        if stamped:
            self.draft.guesses.append(f"Service runs between its stamps, which are taken to cover {hold}.")
        elif evidence:
            self.draft.guesses.append(f"{said}, {evidence}.")
        elif apart:
            self.draft.guesses.append(
                Caution(f"{said}, by a guess.", "If it is in there already, give hold no column.")
            )
        else:
            self.draft.guesses.append(Caution(f"{said}, by a guess.", "If not, give a column of talk as the service."))

    def _is_hold_apart(self, span: _Span | None) -> tuple[bool, str]:
        """Return whether the service column is talk alone, and the evidence, which is empty for a guess."""
        if span is not None:
            return span.hold, "as the time stamps show"
        talk = self._of("service")
        held = self.draft.in_use & (self.hold > self.rounding) & (talk > 0)
        if self._too_often(self.hold > talk + self.rounding, held):
            return True, "since it is often the longer of the two"
        beyond_talk = self._of("handle") - talk
        by_handle = f"as {self._name('handle')} shows" if "handle" in self.draft.roles else ""
        rest = (beyond_talk - self.wrap_up)[held]
        known = ~np.isnan(rest)
        for apart in (True, False):
            agrees = np.abs(rest - apart * self.hold[held]) <= self.rounding
            if known.any() and np.mean(agrees[known]) >= _MOST_ROWS:
                return apart, by_handle
        if self._too_often(self.hold > beyond_talk + self.rounding, held):
            return False, by_handle
        stay = self._of(self._end_role) - self._of("arrival")
        if self._too_often(talk + self.hold > stay + self.rounding, held) and not self._ends_are_coarse(held):
            return False, "as the time stamps show"
        return part_named(self.draft.roles["service"]) == "talk", ""

    def _add_ring(self, span: _Span | None) -> None:
        if not self.times.keys() & {"wait", "start"}:
            return  # The start is counted back from the end, so the ringing is before it.
        ring = self._name("ring")
        wait = self._of("start") - self._of("arrival")
        rang = self.draft.in_use & (self.ring > 0)
        start_is_early = (span is not None and span.ring) or self._too_often(wait + self.rounding < self.ring, rang)
        # A wait that has the ringing in it is never the shorter, however each was rounded.
        wait_is_short = self._too_often(self._of("wait") + self.rounding / 2 < self.ring, rang)
        if "start" in self.times and start_is_early:
            self.times["start"] = self._of("start") + self.ring
            self.draft.guesses.append(f"{self._name('start')} is when ringing began, so service starts {ring} later.")
        if "wait" not in self.times:
            return
        if start_is_early or wait_is_short:
            self.times["wait"] = self._of("wait") + np.where(self._of("wait") >= 0, self.ring, 0)
            self.draft.guesses.append(f"{ring} is added to {self._name('wait')}, which plainly leaves it out.")
        elif not {"arrival", "start"} <= self.times.keys():
            self.draft.guesses.append(f"{self._name('wait')} is taken to have {ring} in it, as it is long enough.")

    @staticmethod
    def _too_often(happens: np.ndarray, among: np.ndarray) -> bool:
        """One row alone may be a slip of the keyboard."""
        return bool(np.count_nonzero(happens & among) > max(1, _TOO_OFTEN * np.count_nonzero(among)))
