"""Telling a report of totals from a log of visits, and guessing what its columns are."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from engine.logs.column_profiles import MOMENTS, ON_A_CLOCK, ColumnProfile, counts_up
from engine.logs.interval_texts import is_of_months, split_ranges
from engine.logs.recipe import ROLES, Role
from engine.logs.table import Table
from engine.logs.vocabulary import header_unit, is_unit, plain

__all__ = ["COUNTS", "MEANS", "guess_totals", "is_a_share", "says_totals"]

COUNTS: tuple[Role, ...] = ("offered", "answered", "gave_up")
MEANS: tuple[Role, ...] = ("wait", "abandon_wait", "service", "hold", "wrap_up", "handle")

_THINGS = (
    r"calls|contacts|customers|patients|tickets|chats|orders|people|persons|visits|visitors|interactions|cases|"
    r"attendances|requests|incidents|anrufe|llamadas|appels|chiamate|kunden|clientes"
)
_LOST = (
    r"aband|\baban\b|\babn|\blost\b|missed|gave up|\blwbs\b|dropped|unanswered|reneg|verloren|aufgelegt|perdid|perdus"
)
_OF_TIME = (
    r"time|duration|\bdur\b|wait|speed|\b(asa|aht|att|acw|ata)\b|delay|talk|hold|wrap|length|zeit|dauer|tiempo|temps|"
    r"\b(avg|average|mean) (aband\w*|handle|answer|queue)$"
)
# Look-alikes: parts of a count, extremes, targets and other traffic.
_OTHER = (
    r"within|\b(in|under|over|after|before) \d|service level|\bsl[a]?\b|\bmax|longest|shortest|minimum|\bshort\b|"
    r"outbound|outgoing|forecast|planned|target|transfer|overflow|\bivr\b|in (queue|line)|required|occupancy|"
    r"\bid\b|median|callback|repeat|unique|previous|prior"
)
# The first that a header matches gives its role. For each role, an earlier pattern beats a later one.
_LENGTH_NAMES = (
    ("abandon_wait", rf"{_LOST}|\bata\b"),
    ("wrap_up", r"wrap|\bacw|after (call|contact)|nachbe|nacharb"),
    ("handle", r"\baht\b|handl|bearbeit|\btmo\b|\bdmt\b"),
    ("wait", r"\basa\b|speed|answer|\bans ?time"),
    ("wait", r"wait|queue|delay|warte|espera|attente"),
    ("hold", r"\bhold"),
    ("service", r"talk|\batt\b|\bacd ?time|gesprach|conversa|interaction"),
    ("service", r"service|duration|length|consult|dauer"),
)
_COUNT_NAMES = (
    ("agents", r"agents|staff|servers|\bftes?\b|headcount|tellers|operators|doctors|counters|mitarbeiter|agentes"),
    ("gave_up", _LOST),
    (
        "answered",
        r"answered|handled|served|connected|completed|\bacd ?calls|\bseen\b|angenommen|atendid|traites|repondus",
    ),
    ("offered", r"offered|presented|queued|angeboten|ofrecid|presentes"),
    ("offered", r"incoming|inbound|received|entered|arrivals|volume|demand|eingehend|entrant|recibid|recus"),
    ("offered", rf"^((total|number|no|nr|num|n|count|sum|all|of|anzahl) ?)*({_THINGS})( (count|total|per \w+))?$"),
    ("offered", r"^((call|contact|customer|patient|visit|ticket|arrival) )?(count|total)$|^(n|anzahl|frequency)$"),
)
_WHEN = r"interval|period|slot|hour|time|start|from|bucket|stunde|uhrzeit|hora|heure|^t$"
_A_LENGTH = (
    r"duration|length|staff|online|logged|avail|aux|idle|max|longest|\bavg\b|average|mean|total|wait|talk|hold|queue|"
    r"handl|wrap|answer|aband"
)
_DAY = r"^(day|weekday|day of( the)? week|dow|week|tag|jour|dia)( (no|number|nr|name))?$"
_QUEUE = r"queue|skill|split|\bcsq\b|station|\bteam\b|group|line\b|department|branch|\bsite\b|hospital|warteschl"
_FIVE_MINUTES = 300


def says_totals(roles: Mapping[Role, str]) -> bool:
    return any(roles.get(role) for role in COUNTS)


def is_a_share(name: str) -> bool:
    return (
        "%" in name or re.search(r"\brate\b|percent|\bpct\b|\bratio\b|quote|\btasa\b|\btaux\b", plain(name)) is not None
    )


def guess_totals(
    table: Table, given: Mapping[Role, str], profiles: Mapping[str, ColumnProfile], is_expected: bool = False
) -> dict[Role, str] | None:
    """Return the roles if a row totals an interval, as the user has said or as the data shows. Otherwise None.

    With `is_expected`, a column named as a count is enough.
    """
    roles: dict[str, str] = {role: table.column(name, "map").name for role, name in given.items() if name}
    is_told = says_totals(given)
    if not is_told and ("offered" in given or roles.keys() & {"arrival", "start", "event", "queue_length"}):
        return None
    if begins := roles.pop("start", None) or roles.pop("arrival", None):
        roles.setdefault("time", begins)
    # A recipe from the wizard has every column that it wants.
    closed = (
        set(ROLES) if is_told and roles.keys() & {"time", "date", "day"} and roles.keys() & set(MEANS) else set(given)
    )

    def assign(role: str, name: str) -> None:
        if role not in closed and role not in roles and name not in roles.values():
            roles[role] = name

    for _, role, name in sorted(filter(None, map(_named, profiles.values())), key=lambda found: found[0]):
        assign(role, name)
    if not roles.keys() & {"offered", "answered"} and not is_told:
        return None
    closed = set(given)
    for role, name in _when(table, {name: own for name, own in profiles.items() if name not in roles.values()}):
        assign(role, name)
    for name, profile in profiles.items():
        if re.search(_QUEUE, plain(name)) and not re.search(_OF_TIME, plain(name)) and profile.kind == "text":
            assign("station", name)
    if not (is_told or is_expected) and not _holds(roles, profiles):
        return None
    return {role: roles[role] for role in ROLES if role in roles}


def _named(profile: ColumnProfile) -> tuple[int, str, str] | None:
    """Return how well the column's name fits a role, the role, and the name."""
    words = plain(profile.name)
    if re.search(_OTHER, words) or re.search(r"[<>≤≥]", profile.name):
        return None
    if is_a_share(profile.name) or any(word.endswith("%") for word in profile.words):
        return (len(_COUNT_NAMES), "gave_up", profile.name) if re.search(_LOST, words) else None
    is_length = bool(re.search(_OF_TIME, words) or header_unit(profile.name)) and not re.search(r"\bper \w+$", words)
    if is_length and profile.kind in ("number", "clock", "duration"):
        names = _LENGTH_NAMES
    elif profile.kind == "number" and not np.any(profile.values < 0):
        names = _COUNT_NAMES  # type: ignore[assignment]
    else:
        return None
    return next(((place, role, profile.name) for place, (role, own) in enumerate(names) if re.search(own, words)), None)


def _when(table: Table, spare: Mapping[str, ColumnProfile]) -> list[tuple[str, str]]:
    """Return the columns that may place a row in time, the likeliest first."""
    found: list[tuple[int, str, str]] = []
    for name, profile in spare.items():
        words, is_range = plain(name), split_ranges(profile.sample) is not None
        ends = re.search(r"\b(end|ending|to|until|stop|bis)\b", words)
        is_midnight = profile.kind == "datetime" and not np.any(profile.values % 86400 > 0)
        if profile.kind == "date" or is_midnight or is_of_months(profile.sample, name):
            found.append((2 if ends else 1, "date", name))
        elif profile.kind in ON_A_CLOCK or is_range:
            is_length = re.search(_A_LENGTH, words)
            found += [] if is_length else [(1 if re.search(_WHEN, words) else 2, "end" if ends else "time", name)]
        elif re.search(_DAY, words):
            found.append((3, "day", name))
        elif profile.kind == "number" and (profile.named == "date" or words.endswith("date")):
            found.append((3, "date", name))
        elif profile.kind == "number" and re.search(_WHEN, words) and not re.search(_A_LENGTH, words):
            is_first = len(words.split()) <= 3 or is_unit(words.split()[-1])
            found += [(4, "time", name)] if is_first else []
        elif words in ("end s", "end min", "year") and profile.kind == "number":
            found.append((5, "date" if words == "year" else "end", name))
    roles = [(role, name) for _, role, name in sorted(found, key=lambda entry: entry[0])]
    return [(role, name) for role, name in roles if role != "day" or all(own != "date" for own, _ in roles)]


def _holds(roles: Mapping[str, str], profiles: Mapping[str, ColumnProfile]) -> bool:
    """Counts must not be flags, serial numbers or clocks, and each row must be an interval of its own."""
    counts = {role: profiles[roles[role]] for role in COUNTS if role in roles}
    main = counts.get("offered") or counts["answered"]
    values = main.values[~np.isnan(main.values)]
    is_rising = len(values) >= 12 and np.mean(np.diff(values) >= 0) > 0.95 and values[-1] > values[0]
    is_a_clock = ((len(values) > 3 and counts_up(main)) or is_rising) and not _is_growth(roles, profiles, values)
    if values.max(initial=0) <= 1 or is_a_clock:
        return False
    if "offered" in counts and "answered" in counts and np.mean(counts["answered"].values > main.values) > 0.4:
        return False
    others = [own for name, own in profiles.items() if name not in roles.values()]
    if any(own.named in MOMENTS and own.kind in ("number", *ON_A_CLOCK) and _is_off_the_grid(own) for own in others):
        return False
    if any(
        _is_off_the_grid(profiles[roles[role]])
        for role in roles.keys() & {"time"}
        if profiles[roles[role]].kind != "number"
    ):
        return False
    keys = [profiles[roles[role]] for role in ("date", "day", "time", "end") if role in roles]
    if len(counts) > 1 or "time" in roles or not roles.keys() & {"date", "day"}:
        return bool(keys) or not any(own.kind in ON_A_CLOCK for own in others)
    keys += [own for own in profiles.values() if own.kind == "text" and 0 < len(own.words) <= len(values) / 3]
    return bool(pd.DataFrame({own.name: own.sample.cells for own in keys}).duplicated().mean() < 0.1)


def _is_growth(roles: Mapping[str, str], profiles: Mapping[str, ColumnProfile], values: np.ndarray) -> bool:
    """Counts that keep rising are still counts if each has its own date, unless they rise as a running total would."""
    has_own_dates = "date" in roles and not pd.Series(profiles[roles["date"]].sample.cells).duplicated().any()
    return has_own_dates and bool(np.median(values) < values[0] * len(values) / 4)


def _is_off_the_grid(profile: ColumnProfile) -> bool:
    """Intervals start at round times, or at even steps. Customers do not."""
    values = profile.values[~np.isnan(profile.values)]
    if profile.kind == "number":
        return len(values) >= 12 and bool(np.mean(np.diff(values) > 0) > 0.9)
    steps = np.diff(np.unique(values))
    is_even = len(steps) > 2 and not np.any(values % 60) and np.mean(steps == np.median(steps)) > 0.9
    return bool(len(values) and np.mean(values % _FIVE_MINUTES == 0) < 0.95 and not is_even)
