"""Logs with a row for each event, and logs of queue-length readings."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from engine.errors import QueueLensError
from engine.logs import vocabulary
from engine.logs.draft import Draft
from engine.logs.fates import CODES
from engine.logs.log import EVENTS, Shape
from engine.logs.outcomes import ABANDONED, BALKED, SERVED, UNFINISHED
from engine.logs.per_customer import finish_visits, start_when_the_server_is_free, visits_frame
from engine.logs.stamps import Stamps
from engine.logs.timing import Timing

_KINDS = (*EVENTS, "balk", "removed")
_JOIN, _START, _ABANDON, _LEAVE, _BALK, _REMOVED = range(len(_KINDS))
# How far along a visit each kind of event is.
_STAGES = np.array([0, 1, 2, 2, 2, 2])


def records_from_events(
    draft: Draft, timing: Timing, known: Mapping[str, str] | None = None, restarts: np.ndarray | None = None
) -> tuple[Shape, pd.DataFrame]:
    """Return the visits, or the events if nobody is tracked.

    A layout may give the meanings of events that are `known` to it. Its rows are then taken to be in their true order
    within one instant. `restarts` marks the rows at which the system lost everyone who was there.
    """
    kinds, time = _kinds(draft, known or {}), timing.times["time"]
    draft.skip(np.isnan(time), "it has no time")
    tracked = "customer" in draft.roles and not _mostly_alone(draft)
    if draft.in_use.any() and not np.isin(kinds[draft.in_use], (_JOIN, _START) if tracked else _JOIN).any():
        raise QueueLensError(
            f"No event in '{draft.roles['event']}' is known to mean joining the queue. Call the events "
            f"{', '.join(EVENTS)}, or choose another column.",
            "map",
        )
    if tracked:
        return _visits(draft, timing, kinds, known is not None, restarts)
    kinds = np.where(kinds == _REMOVED, _ABANDON, kinds)
    events = pd.Categorical.from_codes(kinds, pd.Index(_KINDS[:_REMOVED], dtype=str))
    frame = pd.DataFrame({"day": timing.day, "station": draft.labels("station"), "time": time, "event": events})
    return "events", frame[draft.in_use]


def records_from_readings(draft: Draft, timing: Timing) -> tuple[Shape, pd.DataFrame]:
    column, time = draft.column("queue_length"), timing.times["time"]
    stamps = Stamps(column)
    length = np.fmax(stamps.number("."), stamps.number(","))
    draft.skip(np.isnan(time), "it has no time")
    draft.skip(
        ~((length >= 0) & (length < 1e9) & (length == np.round(length))),
        lambda place: f"'{column.text(place)[:40]}' in '{column.name}' is not a number of people",
    )
    station = draft.labels("station")
    frame = pd.DataFrame({"day": timing.day, "station": station, "time": time, "queue_length": length})
    return "readings", frame[draft.in_use]


def _kinds(draft: Draft, known: Mapping[str, str]) -> np.ndarray:
    labels = draft.labels("event")
    words, given = list(labels.categories), [word.strip().casefold() for word in draft.recipe.abandoned]
    meanings = [known.get(word.upper()) or vocabulary.meaning(word, vocabulary.EVENT_WORDS) for word in words]
    meanings = ["abandon" if word.casefold() in given else own for word, own in zip(words, meanings, strict=True)]
    kinds = np.array([_KINDS.index(meaning) if meaning in _KINDS else -1 for meaning in meanings])[labels.codes]
    draft.skip(
        kinds < 0,
        lambda place: f"'{words[labels.codes[place]][:40]}' is not a join, a start or a departure",
        faulty=False,
    )
    read = [f"{w} = {m}" for w, m in zip(words, meanings, strict=True) if m in _KINDS and w != m]
    if read:
        draft.guesses.append(f"Events: {', '.join(read[:12])}.")
    if unknown := [f"'{word}'" for word, meaning in zip(words, meanings, strict=True) if word and not meaning]:
        draft.warn(f"These events are not known, and are skipped: {', '.join(unknown[:8])}.")
    return kinds


def _mostly_alone(draft: Draft) -> bool:
    """An 'id' that differs in every row numbers the events, and an empty one numbers nothing."""
    customers = draft.labels("customer")[draft.in_use]
    distinct = len(np.unique(customers.codes))
    return bool(distinct == len(customers) or np.mean(customers == "") > 0.5)


def _visits(
    draft: Draft, timing: Timing, kinds: np.ndarray, trusts_the_rows: bool, restarts: np.ndarray | None
) -> tuple[Shape, pd.DataFrame]:
    """Each customer's events at a station, in order. A new visit begins when they go back a stage."""
    draft.skip(np.asarray(draft.labels("customer") == ""), "it has no customer")
    day_length = timing.day_length
    places = np.flatnonzero(draft.in_use)
    day, time, kind = timing.day[places], timing.times["time"][places], kinds[places]
    owner = [draft.labels(role).codes[places] for role in ("customer", "station")] + [day * (not day_length)]
    steps = np.sign(np.diff(day * day_length + time))
    if trusts_the_rows and abs(steps.sum()) > 0.9 * np.abs(steps).sum():  # The rows run forwards or backwards in time.
        order = np.lexsort((places * np.sign(steps.sum()), day * day_length + time, *owner))
    else:  # At one instant, a visit that began earlier ends before the customer's next begins.
        order = np.lexsort((_STAGES[kind], day * day_length + time, *owner))
        order = _endings_first(order, owner, day * day_length + time, _STAGES[kind])
    places, day, time, kind = places[order], day[order], time[order], kind[order]
    same = np.logical_and.reduce([np.diff(key[order], prepend=-1) == 0 for key in owner])
    opens = ~same | (np.diff(_STAGES[kind], prepend=3) <= 0)
    visit, firsts = np.cumsum(opens) - 1, places[opens]
    time = time + (day - day[opens][visit]) * day_length

    def when(*wanted: int) -> np.ndarray:
        times, rows = np.full(draft.length, np.nan), np.isin(kind, wanted)
        times[firsts[visit[rows]]] = time[rows]
        return times

    arrival, start, end = when(_JOIN), when(_START), when(_LEAVE)
    leave, starts = when(_LEAVE, _ABANDON, _REMOVED), (kind == _START).any()
    balked, removed = ~np.isnan(when(_BALK)), ~np.isnan(when(_REMOVED))
    arrival = np.where(balked & np.isnan(arrival), when(_BALK), arrival)
    unserved = np.isnan(start) & (starts | np.isnan(end))
    outcome = np.select([balked, ~unserved, removed | np.isnan(leave)], [BALKED, SERVED, UNFINISHED], ABANDONED)
    frame = visits_frame(draft, timing.day, arrival, start, np.where(unserved, np.nan, leave), leave, outcome)
    if restarts is not None and restarts.any():
        removed |= _close_at_restarts(frame, timing, restarts)
    draft.fates[removed & (frame["outcome"] == UNFINISHED)] = CODES["removed"]
    servers = np.full(draft.length, -1)
    servers[firsts[visit[kind == _START]]] = frame["server"].cat.codes.to_numpy()[places[kind == _START]]
    frame["server"] = pd.Categorical.from_codes(servers, frame["server"].cat.categories)
    shape: Shape = "visits" if (kind == _JOIN).any() else "services"
    headless = np.isnan(arrival if shape == "visits" else start)
    draft.skip(places[headless[firsts[visit]]], "the log does not have the beginning of its visit", faulty=False)
    firsts = np.sort(firsts[draft.in_use[firsts]])
    draft.point_out(
        "removed",
        firsts[removed[firsts]],
        "the system took the customer out of the line",
        "They count as unfinished.",
    )
    frame = frame.iloc[firsts]
    if not starts:
        start_when_the_server_is_free(draft, frame, np.full(len(frame), np.nan))
    return finish_visits(draft, timing, shape, frame)


def _close_at_restarts(frame: pd.DataFrame, timing: Timing, restarts: np.ndarray) -> np.ndarray:
    """Those who never left were lost at the next restart. Return which rows those are."""
    midnight = timing.day * timing.day_length
    moments = np.append(np.sort((midnight + timing.times["time"])[restarts]), np.nan)
    since = midnight + np.fmax(frame["arrival"], frame["start"]).to_numpy()
    leave = moments[np.minimum(np.searchsorted(moments, since), len(moments) - 1)] - midnight
    # One who would have been there far longer than anyone else was lost before then, in some other way.
    longest = (frame["leave"] - frame["arrival"]).max()
    lost = frame["leave"].isna().to_numpy() & (leave - frame["arrival"] <= 2 * longest).to_numpy()
    frame.loc[lost, "leave"], frame.loc[lost, "outcome"] = leave[lost], UNFINISHED
    return lost


def _endings_first(order: np.ndarray, owner: list[np.ndarray], time: np.ndarray, stage: np.ndarray) -> np.ndarray:
    """Where an ending shares its instant with a join, and closes an earlier visit, put it before the join."""
    same = np.logical_and.reduce([np.diff(key[order], prepend=-1) == 0 for key in owner])
    new_instant = ~same | (np.diff(time[order], prepend=-1) != 0)
    instant, stages = np.cumsum(new_instant) - 1, stage[order]
    person = np.cumsum(~same)
    change = (stages == 0).astype(int) - (stages == 2)
    inside = (pd.Series(change).groupby(person).cumsum().to_numpy() - change)[new_instant][instant] > 0
    rejoins = np.bincount(instant, stages == 0)[instant] > 0
    return order[np.lexsort((~(inside & rejoins & (stages == 2)), instant))]
