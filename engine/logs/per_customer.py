"""Logs with a row for each visit, and any sufficient mix of moments and lengths of time."""

import numpy as np
import pandas as pd

from engine.errors import QueueLensError
from engine.logs.draft import Draft
from engine.logs.fates import CODES, FATES
from engine.logs.legs import with_legs_joined
from engine.logs.log import OUTCOMES, TIMES, Shape
from engine.logs.open_visits import close_lost_visits
from engine.logs.outcomes import (
    ABANDONED,
    BALKED,
    REJECTED,
    SERVED,
    UNFINISHED,
    UNSTATED,
    settle_doubtful_words,
    stated_outcomes,
)
from engine.logs.stamps import DAY
from engine.logs.timing import Timing
from engine.logs.unseen_starts import start_when_the_server_is_free, with_unseen_starts
from engine.model.units import SECONDS

__all__ = [
    "finish_visits",
    "flag",
    "require_enough",
    "start_when_the_server_is_free",
    "visits_frame",
    "visits_from_rows",
]

# These left the line for somewhere else, so their wait ends with no service.
_DIVERTED = [CODES[name] for name in ("overflow", "voicemail", "callback", "removed")]


def require_enough(draft: Draft, refuted: str = "") -> None:
    """A visit needs a moment, and something more to say how it went. `refuted` says which guesses failed."""
    # Where there is nothing better, ringing stands in for the wait, and handle time for the service.
    roles = {{"ring": "wait", "handle": "service", "stay": "leave"}.get(role, role) for role in draft.roles}
    moments = roles & {"arrival", "start", "end", "leave"}
    ends = roles & {"end", "leave"}
    if (
        not moments
        or (len(moments | (roles & {"wait", "service"})) < 2)
        or (moments == ends and ("service" not in roles or "stay" in draft.roles))
    ):
        found = ", ".join(f"{role} is '{name}'" for role, name in draft.roles.items() if role in moments)
        raise QueueLensError(
            f"Cannot tell which columns of '{draft.table.name}' hold the arrival, the start and the end of "
            f"service{f' ({found})' if found else ''}. {refuted}"
            "Give the columns their roles, as in --map arrival=COLUMN. "
            "If a row totals an interval, choose its column of those offered. "
            f"The columns are: {', '.join(draft.table.names[:20])}.",
            "map",
        )


def visits_from_rows(draft: Draft, timing: Timing) -> tuple[Shape, pd.DataFrame]:
    nothing = np.full(draft.length, np.nan)
    arrival, start, end, leave, wait, service = (
        timing.times.get(role, nothing) for role in ("arrival", "start", "end", "leave", "wait", "service")
    )
    draft.skip((wait < 0) | (service < 0), "its wait or service time is negative")
    has_service = np.where(np.isnan(service), ~np.isnan(start) | ("start" not in draft.roles), service > 0)
    stamped = (start > arrival) | ((start >= arrival) & ~draft.is_nobody("server")) | np.isnan(arrival)
    settle_doubtful_words(draft, stamped & (_either(end, leave) > start) if "start" in draft.roles else service > 0)
    outcome = stated_outcomes(draft, has_service)
    if "service" in timing.times and "start" not in draft.roles:
        # A service of 0 stands for none if it is far commoner than the shortest real ones.
        _, counts = np.unique(service[service > 0], return_counts=True)
        zero_is_none = np.count_nonzero(service == 0) > 2 * counts[:3].max(initial=0) or "outcome" in draft.roles
        gave_up = (outcome == UNSTATED) & (np.isnan(service) | ((service == 0) & zero_is_none)) & (wait > 0)
        if "outcome" not in draft.roles:
            draft.point_out("guess", np.flatnonzero(gave_up & draft.in_use), "a wait and no service, so gave up")
        outcome = np.where(gave_up, ABANDONED, outcome)
    waited_until = _either(start, arrival + wait)
    start = _either(waited_until, _either(end, leave) - service)
    arrival = _either(arrival, start - wait)
    unserved = ((outcome > SERVED) & (outcome != UNFINISHED)) | np.isin(draft.fates, _DIVERTED)
    left = _either(_either(arrival + wait, leave), _either(end, waited_until))
    end = _either(_either(end, start + service), np.where(leave >= start, leave, np.nan))
    if "end" not in draft.roles and "start" not in draft.roles and np.isnan(start).all():
        end = leave
    leave = np.where(unserved, left, np.where(np.isnan(start) | (leave > end), _either(leave, end), end))
    leave = np.where(
        (outcome == UNFINISHED) & ~unserved & ("leave" in draft.roles), timing.times.get("leave", leave), leave
    )
    frame = visits_frame(draft, timing.day, arrival, np.where(unserved, np.nan, start), end, leave, outcome)
    shape: Shape = "visits" if timing.times.keys() & {"arrival", "wait"} else "services"
    if shape == "visits":
        draft.skip(np.isnan(arrival), "it has no arrival time")
    frame = with_legs_joined(draft, timing, frame)
    has_both = "service" in timing.times and timing.times.keys() & {"end", "leave"}
    if shape == "visits" and not timing.times.keys() & {"start", "wait"} and not has_both:
        shape = with_unseen_starts(draft, timing, frame, service)
    return finish_visits(draft, timing, shape, frame)


def visits_frame(
    draft: Draft,
    day: np.ndarray,
    arrival: np.ndarray,
    start: np.ndarray,
    end: np.ndarray,
    leave: np.ndarray,
    outcome: np.ndarray,
) -> pd.DataFrame:
    """Indexed by each row's place in the table."""
    labels = {role: draft.labels(role) for role in ("customer", "class", "station", "server")}
    times = {"arrival": arrival, "start": start, "end": end, "leave": leave}
    return pd.DataFrame({"day": day, **labels, **times, "outcome": outcome})


def finish_visits(draft: Draft, timing: Timing, shape: Shape, frame: pd.DataFrame) -> tuple[Shape, pd.DataFrame]:
    """Settle the outcomes that the times imply, and skip the rows whose times cannot be."""

    def skip(rows: pd.Series, reason: str) -> None:
        draft.skip(frame.index[rows].to_numpy(), reason)

    refused = frame["outcome"].isin([BALKED, REJECTED])
    frame.loc[refused, "leave"] = frame["arrival"]
    frame.loc[frame["start"].isna() & (frame["outcome"] != SERVED), "end"] = np.nan
    skip(frame["end"] < frame["start"], "its service ends before it starts")
    skip(frame["leave"] < frame["arrival"].where(frame["start"].isna()), "it leaves before it arrives")
    if shape == "services":
        skip(frame["start"].isna(), "it has no start of service")
        if frame["station"].nunique() > 1 and "customer" in draft.roles and frame["customer"].duplicated().any():
            shape, frame = "visits", _arrive_from_the_last_station(draft, timing, frame)
    frame = frame[draft.in_use[frame.index]]
    early = frame["start"] < frame["arrival"]
    # Sums of rounded lengths can miss by a hair, which is no fault of the log.
    flag(
        draft,
        "early_starts",
        frame.index[frame["start"] < frame["arrival"] - 1e-6].to_numpy(),
        "the start is before the arrival",
        "The arrival is moved back to the start, for a wait of 0.",
    )
    frame.loc[early, "arrival"] = frame["start"]
    frame["outcome"] = pd.Categorical.from_codes(_settled(draft, frame), pd.Index(OUTCOMES, dtype=str))
    frame = frame[draft.in_use[frame.index]]
    close_lost_visits(draft, frame, timing.day_length)
    return shape, _with_endings(draft, _on_the_day_of_arrival(frame, timing))


def _on_the_day_of_arrival(frame: pd.DataFrame, timing: Timing) -> pd.DataFrame:
    """A wait can put the arrival before the midnight of its row. With no dates, the clock then runs on past 24:00."""
    if not timing.on_clock or not (frame["arrival"] < 0).any():
        return frame
    day_length = DAY / SECONDS[timing.unit]
    days = np.floor(frame["arrival"] / day_length).fillna(0)
    if timing.labels is not None:
        return frame.assign(**{time: frame[time] - days.min() * day_length for time in TIMES})
    days = days.clip(upper=0)
    times = {time: frame[time] - days * day_length for time in TIMES}
    return frame.assign(day=frame["day"] + days.astype(np.int64), **times)


def _with_endings(draft: Draft, frame: pd.DataFrame) -> pd.DataFrame:
    """The column is there only if some visit's ending has a name of its own."""
    fates = draft.fates[frame.index]
    named = np.unique(fates[fates > UNFINISHED])
    if not len(named):
        return frame
    names = pd.Index(["", *(list(FATES)[code] for code in named)], dtype=str)
    frame = frame.copy()
    frame.insert(
        len(frame.columns) - 1, "ending", pd.Categorical.from_codes(np.searchsorted(named, fates, "right"), names)
    )
    return frame


def flag(draft: Draft, kind: str, places: np.ndarray, what: str, effect: str = "") -> None:
    """Skip the rows if the recipe says to drop their kind; otherwise point them out."""
    if kind in draft.recipe.drop:
        draft.skip(places, what, faulty=False)
    else:
        draft.point_out(kind, places, what, effect, advice=f"They can be left out (--drop {kind}).")


def _either(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(first), second, first)


def _settled(draft: Draft, frame: pd.DataFrame) -> np.ndarray:
    outcome = frame["outcome"].to_numpy()
    started, left = frame["start"].notna().to_numpy(), frame["leave"].notna().to_numpy()
    unstated = outcome == UNSTATED
    if unstated.any():
        # Someone never served gave up, if later arrivals were served; otherwise the record ended first.
        served_arrivals = frame["arrival"].where(started)
        last_served = served_arrivals.groupby([frame["day"], frame["station"]], observed=True).transform("max")
        gave_up = ~started & (left | (frame["arrival"] < last_served).to_numpy())
        ends = left.any() or not started.any()
        implied = np.where(gave_up, ABANDONED, np.where(started & (left | (not ends)), SERVED, UNFINISHED))
        if "outcome" not in draft.roles:
            draft.point_out("guess", frame.index[unstated & gave_up].to_numpy(), "no service, so gave up")
        outcome = np.where(unstated, implied, outcome)
    unknown = ((outcome == ABANDONED) & ~left) | ((outcome == SERVED) & ~started)
    draft.point_out(
        "unknown_waits",
        frame.index[unknown].to_numpy(),
        "the wait is not known",
        "They are counted, but are left out of the mean wait and the queue length.",
    )
    return outcome


def _arrive_from_the_last_station(draft: Draft, timing: Timing, frame: pd.DataFrame) -> pd.DataFrame:
    """In a log of activities, a case waits from the end of one to the start of the next."""
    markers = [name for name in frame["station"].cat.categories if name.lower() in ("start", "end")]
    marker = frame["station"].isin(markers) & (frame["start"] == frame["end"])
    rows = frame[draft.in_use[frame.index]]
    day_length = timing.day_length
    midnight = rows["day"] * day_length
    rows = rows.assign(begins=midnight + rows["start"], ends=midnight + rows["end"]).sort_values(["begins", "ends"])
    cases = [rows["customer"], rows["day"] * (not day_length)]
    ready = rows["ends"].groupby(cases, observed=True).cummax().groupby(cases, observed=True).shift()
    wait = (rows["begins"] - ready).clip(lower=0).fillna(0).round(6).reindex(frame.index)
    frame["arrival"] = frame["start"] - wait
    draft.skip(frame.index[marker].to_numpy(), "it only marks where a case starts or ends", faulty=False)
    draft.guesses.append("A case arrives at each station when its previous activity ends.")
    return frame
