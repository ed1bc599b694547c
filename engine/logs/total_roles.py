"""Telling a report of totals from a log of visits, and guessing what its columns are."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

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
# A spreadsheet's numbers for the days from 1954 to 2119, and the Unix time of 2001.
_DAY_NUMBERS = (20_000, 80_000)
_EARLIEST_UNIX_TIME = 1e9
# Fewer rows than this may rise throughout by chance.
_FEWEST_TO_RISE = 12
# In a real report, those answered seldom exceed those offered, and few rows share all that places them.
_MOST_ROWS_WITH_EXCESS = 0.4
_MOST_ROWS_REPEATED = 0.1


class _Candidate(NamedTuple):
    """A role that a column may have. Of two for one role, that of the lower `rank` is taken."""

    rank: int
    role: str
    column: str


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
    is_complete = is_told and roles.keys() & {"time", "date", "day"} and roles.keys() & set(MEANS)

    def assign(role: str, name: str) -> None:
        if role not in given and role not in roles and name not in roles.values():
            roles[role] = name

    if not is_complete:
        for _, role, name in _best_first(map(_by_name, profiles.values())):
            assign(role, name)
    if not roles.keys() & {"offered", "answered"} and not is_told:
        return None
    placing = _best_first(_as_a_time(own) for name, own in profiles.items() if name not in roles.values())
    has_dates = any(candidate.role == "date" for candidate in placing)
    for _, role, name in placing:
        if not (role == "day" and has_dates):
            assign(role, name)
    for name, profile in profiles.items():
        if re.search(_QUEUE, plain(name)) and not re.search(_OF_TIME, plain(name)) and profile.kind == "text":
            assign("station", name)
    if not (is_told or is_expected) and not _looks_like_totals(roles, profiles):
        return None
    return {role: roles[role] for role in ROLES if role in roles}


def _best_first(candidates: Iterable[_Candidate | None]) -> list[_Candidate]:
    return sorted(filter(None, candidates), key=lambda candidate: candidate.rank)


def _by_name(profile: ColumnProfile) -> _Candidate | None:
    """Return the count or the length that the column's name says it is."""
    words = plain(profile.name)
    if re.search(_OTHER, words) or re.search(r"[<>≤≥]", profile.name):
        return None
    if is_a_share(profile.name) or any(word.endswith("%") for word in profile.words):
        return _Candidate(len(_COUNT_NAMES), "gave_up", profile.name) if re.search(_LOST, words) else None
    is_length = bool(re.search(_OF_TIME, words) or header_unit(profile.name)) and not re.search(r"\bper \w+$", words)
    patterns: tuple[tuple[str, str], ...] = ()
    if is_length and profile.kind in ("number", "clock", "duration"):
        patterns = _LENGTH_NAMES
    elif profile.kind == "number" and not np.any(profile.values < 0):
        patterns = _COUNT_NAMES
    for rank, (role, pattern) in enumerate(patterns):
        if re.search(pattern, words):
            return _Candidate(rank, role, profile.name)
    return None


def _as_a_time(profile: ColumnProfile) -> _Candidate | None:
    """Return how the column may place a row in time. Dates and clock times rank above names and plain numbers."""
    name, words = profile.name, plain(profile.name)
    says_end = re.search(r"\b(end|ending|to|until|stop|bis)\b", words)
    says_when, says_length = re.search(_WHEN, words), re.search(_A_LENGTH, words)
    is_midnight = profile.kind == "datetime" and not np.any(profile.values % 86400 > 0)
    if profile.kind == "date" or is_midnight or is_of_months(profile.sample, name):
        return _Candidate(2 if says_end else 1, "date", name)
    if profile.kind in ON_A_CLOCK or split_ranges(profile.sample) or (says_when and _holds_round_stamps(profile)):
        return None if says_length else _Candidate(1 if says_when else 2, "end" if says_end else "time", name)
    if re.search(_DAY, words):
        return _Candidate(3, "day", name)
    if profile.kind != "number":
        return None
    if profile.named == "date" or words.endswith("date"):
        return _Candidate(3, "date", name)
    if says_when and not says_length:
        is_plain_name = len(words.split()) <= 3 or is_unit(words.split()[-1])
        return _Candidate(4, "time", name) if is_plain_name else None
    if words in ("end s", "end min", "year"):
        return _Candidate(5, "date" if words == "year" else "end", name)
    return None


def _looks_like_totals(roles: Mapping[str, str], profiles: Mapping[str, ColumnProfile]) -> bool:
    others = [own for name, own in profiles.items() if name not in roles.values()]
    moments = [own for own in others if own.named in MOMENTS and own.kind in ("number", *ON_A_CLOCK)]
    if "time" in roles and profiles[roles["time"]].kind != "number":
        moments.append(profiles[roles["time"]])
    if not _are_counts(roles, profiles) or any(map(_is_off_the_grid, moments)):
        return False
    placing = [profiles[roles[role]] for role in ("date", "day", "time", "end") if role in roles]
    if not placing:
        return not any(own.kind in ON_A_CLOCK for own in others)
    if len(roles.keys() & set(COUNTS)) > 1 or "time" in roles or not roles.keys() & {"date", "day"}:
        return True
    # One count beside a date could be a log of parties, but then the dates would repeat within each queue.
    most_queues = np.count_nonzero(~np.isnan(_main_count(roles, profiles).values)) / 3
    placing += [own for own in profiles.values() if own.kind == "text" and 0 < len(own.words) <= most_queues]
    repeated = pd.DataFrame({own.name: own.sample.cells for own in placing}).duplicated()
    return bool(repeated.mean() < _MOST_ROWS_REPEATED)


def _main_count(roles: Mapping[str, str], profiles: Mapping[str, ColumnProfile]) -> ColumnProfile:
    return profiles[roles.get("offered") or roles["answered"]]


def _are_counts(roles: Mapping[str, str], profiles: Mapping[str, ColumnProfile]) -> bool:
    """A column that is named as a count may yet be a flag, a serial number or a clock."""
    main = _main_count(roles, profiles)
    values = main.values[~np.isnan(main.values)]
    is_a_flag = values.max(initial=0) <= 1
    is_serial = len(values) > 3 and counts_up(main) and values[-1] != values[0]
    # The last row may be a total, so it shows no rise.
    is_rising = len(values) >= _FEWEST_TO_RISE and np.mean(np.diff(values) >= 0) > 0.95 and values[-2] > values[0]
    if is_a_flag or ((is_serial or is_rising) and not _is_growth(roles, profiles, values)):
        return False
    answered = profiles[roles["answered"]] if "answered" in roles else main
    return bool(np.mean(answered.values > main.values) <= _MOST_ROWS_WITH_EXCESS)


def _is_growth(roles: Mapping[str, str], profiles: Mapping[str, ColumnProfile], values: np.ndarray) -> bool:
    """Counts that keep rising are still counts if each has its own date, unless they rise as a running total would."""
    has_own_dates = "date" in roles and not pd.Series(profiles[roles["date"]].sample.cells).duplicated().any()
    return has_own_dates and bool(np.median(values) < values[0] * len(values) / 4)


def _holds_round_stamps(profile: ColumnProfile) -> bool:
    """Return whether its plain numbers are a spreadsheet's dates with times, or Unix times, on whole five minutes."""
    values = profile.values[~np.isnan(profile.values)]
    if profile.kind != "number" or not len(values):
        return False
    if _DAY_NUMBERS[0] < values.min() <= values.max() < _DAY_NUMBERS[1] and np.any(values % 1):
        return not np.any(np.round(values * 86400) % _FIVE_MINUTES)
    return bool(values.min() > _EARLIEST_UNIX_TIME) and not np.any(values % _FIVE_MINUTES)


def _is_off_the_grid(profile: ColumnProfile) -> bool:
    """Intervals start at round times, or at even steps. Customers do not."""
    values = profile.values[~np.isnan(profile.values)]
    if profile.kind == "number":
        is_rising = len(values) >= _FEWEST_TO_RISE and bool(np.mean(np.diff(values) > 0) > 0.9)
        return is_rising and not _holds_round_stamps(profile)
    steps = np.diff(np.unique(values))
    is_even = len(steps) > 2 and not np.any(values % 60) and np.mean(steps == np.median(steps)) > 0.9
    return bool(len(values) and np.mean(values % _FIVE_MINUTES == 0) < 0.95 and not is_even)
