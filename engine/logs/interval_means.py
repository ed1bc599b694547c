"""The lengths in a report of totals, such as waits and handle times, as means in seconds."""

import re

import numpy as np

from engine.cautions import Caution
from engine.logs.draft import Draft
from engine.logs.interval_counts import decimal_marks, is_a_sum_by_layout
from engine.logs.recipe import Role
from engine.logs.stamps import DAY, Stamps
from engine.logs.total_roles import MEANS
from engine.logs.vocabulary import header_unit, plain
from engine.model.units import SECONDS, UNIT_NAMES

__all__ = ["means_of"]

_OF_THE_ANSWERED = r"\basa\b|speed|answer|\bans ?time|handled|served"
_SAYS_MEAN = r"\b(avg|ave?|average|mean|asa|aht|att|ata|per|moyen\w*|medio|promedio)\b|mittl|durchschn"
_SAYS_SUM = r"\b(total|tot|sum|summe|gesamt\w*)\b"
_LONGEST_SECONDS = 1e12
# The growth of a length with its count, on log scales, is 1 for a sum and about 0 for a mean.
_SUM_SLOPE = 0.6
_SUM_CORRELATION = 0.7
# That growth can be judged only from this many rows, whose largest count is this many times their smallest.
_FEWEST_ROWS = 8
_LEAST_RANGE = 1.5
# Mean services under the first are in minutes, and under the second are a spreadsheet's fractions of a day.
_LONGEST_IN_MINUTES = 20
_LONGEST_IN_DAYS = 0.05


def means_of(draft: Draft, counts: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return each of the log's `WEIGHTS` for each row, or NaN where the report does not give it."""
    roles, unknown = draft.roles, np.full(draft.length, np.nan)
    wait_is_of_the_answered = "wait" in roles and re.search(_OF_THE_ANSWERED, plain(roles["wait"])) is not None
    served = np.where(np.isnan(counts["answered"]), counts["offered"], counts["answered"])
    sizes = dict.fromkeys(MEANS, served)
    sizes["abandon_wait"] = counts["gave_up"]
    sizes["wait"] = served if wait_is_of_the_answered else counts["offered"]
    means = dict.fromkeys(MEANS, unknown) | _columns_as_means(draft, sizes)
    service, handle = _service_and_handle(draft, means)
    return {
        "wait": unknown if wait_is_of_the_answered else means["wait"],
        "answer_wait": means["wait"] if wait_is_of_the_answered else unknown,
        "abandon_wait": means["abandon_wait"],
        "service": service,
        "handle": handle,
    }


def _columns_as_means(draft: Draft, sizes: dict[Role, np.ndarray]) -> dict[Role, np.ndarray]:
    """Return each column of lengths as a mean in seconds. `sizes` are the customers that each one covers."""
    roles = [role for role in MEANS if role in draft.roles]
    stamps = {role: Stamps(draft.column(role)) for role in roles}
    values = {role: _as_written(draft, role, stamps[role]) for role in roles}
    verdicts = {role: _is_a_sum(draft, role, values[role], sizes[role]) for role in roles}
    # A column that cannot tell is taken to be like the most telling one.
    usual_verdict = next((verdicts[role] for role in ("handle", "service", "wait") if role in roles), None)
    means = {}
    for role in roles:
        mean = values[role]
        is_sum = usual_verdict if verdicts[role] is None else verdicts[role]
        if is_sum:
            draft.guesses.append(f"'{draft.roles[role]}' is a sum, and is divided by its count.")
            mean = mean / np.maximum(sizes[role], 1e-9)
        means[role] = np.where(sizes[role] == 0, np.nan, mean)
    without_unit = [role for role in roles if stamps[role].kind == "number" and not header_unit(draft.roles[role])]
    seconds = _plain_seconds(draft, means, without_unit)
    return means | {role: means[role] * seconds for role in without_unit}


def _service_and_handle(draft: Draft, means: dict[Role, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Service is talk and hold, and handle time is service and wrap-up. Either may follow from the other."""
    roles, wrap_up = draft.roles, np.nan_to_num(means["wrap_up"])
    if "service" not in roles:
        return np.maximum(means["handle"] - wrap_up, 0), means["handle"]
    service = means["service"] + np.nan_to_num(means["hold"])
    if "handle" not in roles and "wrap_up" in roles:
        return service, service + wrap_up
    return service, means["handle"]


def _as_written(draft: Draft, role: Role, stamps: Stamps) -> np.ndarray:
    """Return seconds, or plain numbers if the header gives no unit. A bad value does not cost the row its counts."""
    name, unit = draft.roles[role], header_unit(draft.roles[role])
    numbers = max((stamps.number(mark) for mark in decimal_marks(draft)), key=lambda own: np.isfinite(own).sum())
    if not draft.recipe.decimal and draft.table.separator == "," and "," in stamps.numbers:
        numbers = np.where(np.isnan(stamps.number(".")), numbers, stamps.number("."))
    if stamps.kind == "number":
        values = numbers * (unit or 1)
    else:
        in_hours = unit == SECONDS["h"] or draft.recipe.time_unit == "h" or name.lower().endswith(("hh:mm", "hh:mm)"))
        values = np.where(numbers == 0, 0.0, stamps.duration(in_hours))
    bad = (np.isnan(values) & ~stamps.blank) | (values < 0) | (values > _LONGEST_SECONDS)
    draft.point_out(
        "call_parts", np.flatnonzero(bad & draft.in_use), f"'{name}' is not a length of time", "It is taken as empty."
    )
    return np.where(bad, np.nan, values)


def _is_a_sum(draft: Draft, role: Role, values: np.ndarray, sizes: np.ndarray) -> bool | None:
    """Decide by the layout, or the header, or else the values. Return None if none of them tells."""
    words = plain(draft.roles[role])
    if is_a_sum_by_layout(draft, role):
        return True
    if re.search(_SAYS_MEAN, words):
        return False
    if re.search(_SAYS_SUM, words):
        return True
    if role in ("wait", "abandon_wait"):  # A mean wait grows with the count too.
        return None
    rows = draft.in_use & (values > 0) & (sizes > 0)
    log_counts, log_lengths = np.log(sizes[rows]), np.log(values[rows])
    if rows.sum() < _FEWEST_ROWS or np.ptp(log_counts) < np.log(_LEAST_RANGE):
        return None
    if not np.ptp(log_lengths):
        return False
    slope = np.polyfit(log_counts, log_lengths, 1)[0]
    return bool(slope > _SUM_SLOPE and np.corrcoef(log_counts, log_lengths)[0, 1] > _SUM_CORRELATION)


def _plain_seconds(draft: Draft, means: dict[Role, np.ndarray], roles: list[Role]) -> float:
    """Return the seconds in the unit of the plain numbers."""
    if given := draft.recipe.time_unit or (draft.layout and draft.layout.unit):
        return SECONDS[given]
    if not roles:
        return 1.0
    telling = [role for role in roles if role in ("handle", "service")]
    values = np.concatenate([means[role][means[role] > 0] for role in telling or roles])
    typical = np.median(values) if len(values) else np.inf
    if typical < _LONGEST_IN_DAYS:
        seconds, name = DAY, "fractions of a day"
    else:
        unit = "min" if telling and typical < _LONGEST_IN_MINUTES else "s"
        seconds, name = SECONDS[unit], UNIT_NAMES[unit]
    draft.warn(Caution(f"Plain numbers are taken as {name}, by a guess.", "If not, set --time-unit."))
    return seconds
