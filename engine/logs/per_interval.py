"""Reports with a row for each interval: how many came, were answered and gave up, and the mean lengths."""

import re

import numpy as np
import pandas as pd

from engine.cautions import Caution
from engine.errors import QueueLensError, counted
from engine.logs.cells import Column
from engine.logs.draft import Draft
from engine.logs.intervals import intervals_of, length_text
from engine.logs.log import TOTALS, WEIGHTS
from engine.logs.part_names import part_named
from engine.logs.recipe import Role
from engine.logs.stamps import DAY, Stamps
from engine.logs.timing import Timing
from engine.logs.total_roles import MEANS, is_a_share
from engine.logs.vocabulary import header_unit, plain
from engine.model.units import SECONDS, UNIT_NAMES

__all__ = ["totals_from_rows"]

_OF_THE_ANSWERED = r"\basa\b|speed|answer|\bans ?time|handled|served"
# Calls that cross the end of an interval make its counts miss a little, but not those of the whole report.
_MOST_EXCESS = 0.05
# The growth of a length with its count, on log scales, is 1 for a sum and about 0 for a mean.
_SUM_SLOPE, _FEWEST_ROWS = 0.6, 8
# Mean services under the first are in minutes, and under the second are a spreadsheet's fractions of a day.
_LONGEST_IN_MINUTES, _LONGEST_IN_DAYS = 20, 0.05


def totals_from_rows(draft: Draft) -> tuple[Timing, pd.DataFrame]:
    """Return a record for each interval at each station. Lengths are means in seconds, and NaN if not known."""
    intervals = intervals_of(draft)
    counts = _counts(draft)
    frame = pd.DataFrame(
        {
            "day": intervals.timing.day,
            "station": draft.labels("station"),
            "time": intervals.timing.times["time"],
            "length": intervals.lengths,
            **counts,
            **_means(draft, counts),
            "agents": _agents(draft, intervals.lengths),
        }
    )[["day", "station", *TOTALS]]
    frame = _with_one_row_each(draft, frame[draft.in_use])
    if len(frame):
        _check_counts(draft, frame)
        draft.guesses.insert(0, f"Each row totals an interval, by {length_text(frame['length'].median())}.")
    return intervals.timing, frame


def _number(draft: Draft, role: Role) -> np.ndarray:
    """Return a column of numbers, and skip the rows in which it has something else."""
    column = draft.column(role)
    stamps = Stamps(Column(column.name, np.strings.rstrip(column.cells, b"% ")))
    marks = draft.recipe.decimal or (",." if draft.table.separator == ";" else ".,")
    options = [stamps.number(mark) for mark in marks]
    # 1,234 calls are over a thousand, whichever mark the file has.
    is_count = role != "agents" and not is_a_share(column.name)
    values = max(options, key=lambda own: (np.isfinite(own).sum(), is_count and not np.any(own % 1 > 0)))
    draft.skip(
        (np.isnan(values) & ~stamps.blank) | (values < 0) | (values > 1e9),
        lambda place: f"'{column.text(place)[:40]}' in '{column.name}' is not a count",
    )
    return values


def _agents(draft: Draft, lengths: np.ndarray) -> np.ndarray | float:
    """A layout may have the seconds for which agents were there, in place of their number."""
    if "agents" not in draft.roles:
        return np.nan
    return _number(draft, "agents") / (lengths if _is_a_sum_by_layout(draft, "agents") else 1)


def _is_a_sum_by_layout(draft: Draft, role: Role) -> bool:
    return any(
        column is draft.column(role) for column in map(draft.table.find, draft.layout.sums if draft.layout else ())
    )


def _counts(draft: Draft) -> dict[str, np.ndarray]:
    roles, nothing = draft.roles, np.full(draft.length, np.nan)
    offered, answered, gave_up = (
        _number(draft, r) if r in roles else nothing for r in ("offered", "answered", "gave_up")
    )
    if "offered" not in roles and "answered" not in roles:
        raise QueueLensError("Totals need the number who came. Choose the column of those offered.", "map")
    draft.skip(np.isnan(offered) & np.isnan(answered) & np.isnan(gave_up), "it has no counts", faulty=False)
    answered, gave_up = (
        np.nan_to_num(own) if r in roles else own for r, own in (("answered", answered), ("gave_up", gave_up))
    )
    signed = "gave_up" in roles and np.strings.endswith(draft.column("gave_up").cells, b"%").any()
    if "gave_up" in roles and (signed or is_a_share(roles["gave_up"])):
        share = np.minimum(gave_up / (100 if signed or gave_up.max() > 1 else 1), 1)
        gave_up = np.round(offered * share if "offered" in roles else answered * share / np.maximum(1 - share, 0.01))
        draft.guesses.append(f"'{roles['gave_up']}' is the share of those offered who gave up.")
    if "offered" not in roles and "gave_up" not in roles:
        draft.warn(f"'{roles['answered']}' is taken as all who came. Any who gave up are missing from it.")
    offered = np.where(np.isnan(offered), np.nan_to_num(answered) + np.nan_to_num(gave_up), offered)
    if "answered" not in roles:
        answered = np.maximum(offered - gave_up, 0)
    elif "gave_up" not in roles and "offered" in roles:
        gave_up = np.maximum(offered - answered, 0)
        draft.warn("No column counts those who gave up, so all who were not answered are taken to have.")
    return {"offered": offered, "answered": answered, "gave_up": gave_up}


def _means(draft: Draft, counts: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    nothing, roles = np.full(draft.length, np.nan), [role for role in MEANS if role in draft.roles]
    of_the_answered = "wait" in roles and re.search(_OF_THE_ANSWERED, plain(draft.roles["wait"]))
    served = np.where(np.isnan(counts["answered"]), counts["offered"], counts["answered"])
    sizes = dict.fromkeys(MEANS, served) | {"abandon_wait": counts["gave_up"]}
    sizes["wait"] = served if of_the_answered else counts["offered"]
    stamps = {role: Stamps(draft.column(role)) for role in roles}
    values = {role: _as_written(draft, role, stamps[role]) for role in roles}
    telling = next((role for role in ("handle", "service", "wait") if role in roles), None)
    sums = {role: _is_a_sum(draft, role, values[role], sizes[role]) for role in roles}
    means = dict.fromkeys(MEANS, nothing)
    for role in roles:
        # A wait grows with the count in any case, so it follows the lengths that can tell.
        is_sum = sums[role] if sums[role] is not None else telling and sums[telling]
        if is_sum:
            draft.guesses.append(f"'{draft.roles[role]}' is a sum, and is divided by its count.")
        means[role] = np.where(
            sizes[role] == 0, np.nan, values[role] / (np.maximum(sizes[role], 1e-9) if is_sum else 1)
        )
    plain_roles = [role for role in roles if stamps[role].kind == "number" and not header_unit(draft.roles[role])]
    seconds = _plain_seconds(draft, means, plain_roles)
    means |= {role: means[role] * seconds for role in plain_roles}
    is_talk = "service" in roles and (part_named(draft.roles["service"]) == "talk" or "hold" in roles)
    service = means["service"] + np.nan_to_num(means["hold"]) * is_talk
    handle = (
        means["handle"]
        if "handle" in roles
        else service + np.nan_to_num(means["wrap_up"])
        if "wrap_up" in roles
        else nothing
    )
    return {
        "wait": nothing if of_the_answered else means["wait"],
        "answer_wait": means["wait"] if of_the_answered else nothing,
        "abandon_wait": means["abandon_wait"],
        "service": service if "service" in roles else np.maximum(handle - np.nan_to_num(means["wrap_up"]), 0),
        "handle": handle,
    }


def _as_written(draft: Draft, role: Role, stamps: Stamps) -> np.ndarray:
    """Return seconds, or plain numbers if the header gives no unit. A bad value does not cost the row its counts."""
    name, unit = draft.roles[role], header_unit(draft.roles[role])
    marks = draft.recipe.decimal or (",." if draft.table.separator == ";" else ".,")
    numbers = max((stamps.number(mark) for mark in marks), key=lambda own: np.isfinite(own).sum())
    if not draft.recipe.decimal and draft.table.separator == "," and "," in stamps.numbers:
        numbers = np.where(np.isnan(stamps.number(".")), numbers, stamps.number("."))
    if stamps.kind == "number":
        values = numbers * (unit or 1)
    else:
        in_hours = unit == SECONDS["h"] or draft.recipe.time_unit == "h" or name.lower().endswith(("hh:mm", "hh:mm)"))
        values = np.where(numbers == 0, 0.0, stamps.duration(in_hours))
    bad = (np.isnan(values) & ~stamps.blank) | (values < 0) | (values > 1e12)
    draft.point_out(
        "call_parts", np.flatnonzero(bad & draft.in_use), f"'{name}' is not a length of time", "It is taken as empty."
    )
    return np.where(bad, np.nan, values)


def _is_a_sum(draft: Draft, role: Role, values: np.ndarray, sizes: np.ndarray) -> bool | None:
    """By the layout, or the header, or else the values. None if none of them tells."""
    name = draft.roles[role]
    words = plain(name)
    if _is_a_sum_by_layout(draft, role):
        return True
    if re.search(r"\b(avg|ave?|average|mean|asa|aht|att|ata|per|moyen\w*|medio|promedio)\b|mittl|durchschn", words):
        return False
    if re.search(r"\b(total|tot|sum|summe|gesamt\w*)\b", words):
        return True
    rows = draft.in_use & (values > 0) & (sizes > 0)
    if role in ("wait", "abandon_wait") or rows.sum() < _FEWEST_ROWS or np.ptp(np.log(sizes[rows])) < np.log(1.5):
        return None
    counts, lengths = np.log(sizes[rows]), np.log(values[rows])
    return bool(
        np.ptp(lengths) and np.polyfit(counts, lengths, 1)[0] > _SUM_SLOPE and np.corrcoef(counts, lengths)[0, 1] > 0.7
    )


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
        seconds = SECONDS[unit := "min" if telling and typical < _LONGEST_IN_MINUTES else "s"]
        name = UNIT_NAMES[unit]
    draft.warn(Caution(f"Plain numbers are taken as {name}, by a guess.", "If not, set --time-unit."))
    return seconds


def _with_one_row_each(draft: Draft, frame: pd.DataFrame) -> pd.DataFrame:
    """Rows of one interval, as a report by agent or by channel has, are added up. An exact copy is not."""
    keys = ["day", "station", "time"]
    repeated = frame[frame.duplicated(keys, keep=False)]
    if repeated.empty:
        return frame
    cells = pd.DataFrame({place: own.cells[repeated.index] for place, own in enumerate(draft.table.columns)})
    copies = repeated.index[cells.duplicated().to_numpy()].to_numpy()
    draft.skip(copies, "it is a copy of an earlier row", faulty=False)
    if len(copies):
        draft.warn(f"{counted(len(copies), 'row')} repeated an earlier one exactly, and counted once.", "duplicates")
    frame = frame[draft.in_use[frame.index]].copy()
    groups = frame.groupby(keys, observed=True).ngroup()
    further = frame.index[groups.duplicated()].to_numpy()
    sizes = {name: frame[count].fillna(frame["offered"]).where(frame[name].notna()) for name, count in WEIGHTS.items()}
    for name, size in sizes.items():
        frame[name] = (frame[name] * size).groupby(groups).transform("sum") / size.groupby(groups).transform("sum")
    for name in ("offered", "answered", "gave_up", "agents"):
        frame[name] = (
            frame[name].groupby(groups).transform("sum").where(frame[name].notna().groupby(groups).transform("any"))
        )
    advice = "If they are different queues, choose that column as the station. If one is a subtotal, filter it out."
    draft.point_out("same_interval", further, "the interval is that of an earlier row", "They are added up.", advice)
    draft.skip(further, "it is added to an earlier row of its interval", faulty=False)
    return frame[draft.in_use[frame.index]]


def _check_counts(draft: Draft, frame: pd.DataFrame) -> None:
    offered, answered, gave_up = frame[["offered", "answered", "gave_up"]].sum()
    if not offered:
        raise QueueLensError(f"Every count in '{draft.table.name}' is 0. Check the columns' roles (--map).", "map")
    if answered + gave_up > (1 + _MOST_EXCESS) * offered:
        finding = f"{answered:,.0f} were answered and {gave_up:,.0f} gave up, but only {offered:,.0f} were offered."
        if answered + gave_up > 1.5 * offered:
            raise QueueLensError(f"{finding} Check the columns' roles (--map).", "map")
        draft.warn(Caution(finding, "Check whether those answered include outbound calls or transfers."), "counts")
