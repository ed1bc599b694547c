"""One call on several rows: phones that ring together, a transfer, or several units sent to one incident."""

import numpy as np
import pandas as pd

from engine.cautions import Caution
from engine.errors import counted
from engine.logs.draft import Draft
from engine.logs.fates import CODES
from engine.logs.log import OUTCOMES, TIMES
from engine.logs.outcomes import ABANDONED, REJECTED, SERVED, UNFINISHED, UNSTATED
from engine.logs.recipe import Role
from engine.logs.timing import Timing
from engine.model.units import SECONDS

__all__ = ["with_legs_joined"]

# A leg follows on from another if it begins within this of that one's end. A redial takes longer.
_SLACK_SECONDS = 5
# A column numbers the calls only if its values seldom come back, and none of its calls has a crowd of rows.
_LEAST_VALUES_A_CALL = 0.3
_MOST_ROWS_A_VALUE = 50


def with_legs_joined(draft: Draft, timing: Timing, frame: pd.DataFrame) -> pd.DataFrame:
    """Return the visits with one row for each call at each station. The other rows are skipped.

    Rows with one `call` are joined if they touch in time. Without that role, rows are joined if they have the same
    customer and the same arrival.
    """
    roles: tuple[Role, ...] = ("call", "customer", "caller")
    role = next((role for role in roles if role in draft.roles), None)
    if role is None or (role != "call" and (draft.recipe.map.get("call") == "" or _is_the_products_own(draft))):
        return frame
    keys = np.where(draft.in_use, draft.keys(role), -1)
    repeated = (keys >= 0) & (np.bincount(keys + 1)[keys + 1] > 1)
    if not repeated.any():
        return frame
    slack = _SLACK_SECONDS / SECONDS[timing.unit] if timing.on_clock else 1e-9
    legs = _legs(frame[repeated].assign(key=keys[repeated]), timing, slack if role == "call" else None)
    was_chosen = role == "call" and "call" in draft.recipe.map
    if not (was_chosen or _numbers_the_calls(legs, single_rows=int(np.count_nonzero((keys >= 0) & ~repeated)))):
        return frame
    legs = legs[legs.duplicated("call", keep=False)]
    return frame if legs.empty else _joined(draft, frame.copy(), legs, slack, draft.roles[role])


def _numbers_the_calls(legs: pd.DataFrame, single_rows: int) -> bool:
    """`single_rows` are those whose value is on no other row, and which are therefore not among the `legs`."""
    values = len(legs.drop_duplicates(["key", "day"])) + single_rows
    calls = legs["call"].nunique() + single_rows
    return values >= _LEAST_VALUES_A_CALL * calls and values >= len(legs) / _MOST_ROWS_A_VALUE


def _is_the_products_own(draft: Draft) -> bool:
    return {"leave", "outcome"} <= draft.roles.keys() and set(draft.labels("outcome").categories) <= set(OUTCOMES)


def _legs(rows: pd.DataFrame, timing: Timing, slack: float | None) -> pd.DataFrame:
    """Return the rows with their times on one axis, and the numbers of their `call` and of its `visit` to a station.

    A row carries on the call of the one before it if it came within `slack` of that call's end so far. With no
    `slack`, it must have come at the same moment.
    """
    midnight = rows["day"] * timing.day_length
    if slack is None:  # An exact copy is a duplicate, which the user may keep or drop.
        rows = rows[~rows.duplicated()]
    rows = rows.assign(midnight=midnight, **{time: rows[time] + midnight for time in TIMES})
    # A call can pass midnight only if the days are dates. Other days each have an axis of their own.
    rows = rows.assign(came=rows["arrival"].fillna(rows["start"]), axis=0 if timing.day_length else rows["day"])
    rows = rows.dropna(subset="came").sort_values(["key", "axis", "came", "start"], kind="stable")
    owner = [rows["key"], rows["axis"]]
    if slack is None:
        reach = rows["came"].groupby(owner).shift() + 1e-9
    else:
        reach = rows[["came", "leave"]].max(axis=1).groupby(owner).cummax().groupby(owner).shift() + slack
    carries_on = rows["came"] <= reach
    call = (~carries_on).cumsum()
    # A leg that names no station is at that of its neighbour in the call.
    station = rows["station"].where(rows["station"] != "").groupby(call).ffill().groupby(call).bfill()
    rows = rows.assign(call=call, station=station.fillna(rows["station"]))
    return rows.assign(visit=rows.groupby(["call", "station"], observed=True).ngroup())


def _joined(draft: Draft, frame: pd.DataFrame, legs: pd.DataFrame, slack: float, column: str) -> pd.DataFrame:
    """Give each visit's main leg the times of the whole visit, in `frame`, and skip its other legs."""
    legs = _with_main_legs_first(legs)
    by_visit, is_main = legs.groupby("visit"), ~legs.duplicated("visit")
    is_a_transfer = _transfers(legs, slack)
    transferred_service = (legs["end"] - legs["start"]).where(is_a_transfer, 0).groupby(legs["visit"]).transform("sum")
    main = legs.assign(
        arrival=by_visit["arrival"].transform("min"),
        end=legs["end"] + transferred_service,
        leave=(legs["leave"] + transferred_service).where(legs["served"], by_visit["leave"].transform("max")),
    )[is_main]
    for time in ("arrival", "end", "leave"):
        frame.loc[main.index, time] = (main[time] - main["midnight"]).round(6)
    frame.loc[main.index, "station"] = main["station"]
    handed_on = (transferred_service > 0) & (by_visit["server"].transform("nunique") > 1)
    frame.loc[legs.index[is_main & handed_on], "server"] = np.nan  # Its length is that of several people's work.
    overflowed = legs.index[is_main & _overflowed(legs)]
    frame.loc[overflowed, "outcome"] = UNFINISHED
    draft.fates[overflowed] = CODES["overflow"]
    draft.further_rows(legs.index[~is_main].to_numpy())
    _report(draft, legs, is_main, is_a_transfer, column)
    return frame


def _with_main_legs_first(legs: pd.DataFrame) -> pd.DataFrame:
    """A visit's main leg is the first that was served, or else one that went elsewhere, or else one that rang."""
    served = (legs["outcome"] == SERVED) | ((legs["outcome"] == UNSTATED) & legs["start"].notna())
    rank = np.select([served, legs["outcome"] == UNFINISHED, legs["outcome"] != REJECTED], [0, 1, 2], 3)
    return legs.assign(served=served, rank=rank).sort_values(["visit", "rank", "start"], kind="stable")


def _transfers(legs: pd.DataFrame, slack: float) -> pd.Series:
    """Return which legs were served after the earlier ones of their visit had ended, and not beside them."""
    visit = legs["visit"]
    earlier_end = legs["end"].where(legs["served"]).groupby(visit).cummax().groupby(visit).shift()
    first_start = legs["start"].groupby(visit).transform("first")
    return legs["served"] & (legs["start"] >= earlier_end - slack) & (legs["start"] > first_start)


def _overflowed(legs: pd.DataFrame) -> pd.Series:
    """Return which legs only seem to have given up, because their call went on to another station."""
    by_call = legs.groupby("call")
    last_came = by_call["came"].transform("max")
    went_on = last_came > legs.groupby("visit")["came"].transform("max")
    rang_beside_a_served_leg = by_call["served"].transform("any") & (legs["came"] == last_came)
    unanswered = ~legs["served"] & legs["outcome"].isin([ABANDONED, UNSTATED])
    return unanswered & (went_on | rang_beside_a_served_leg)


def _report(draft: Draft, legs: pd.DataFrame, is_main: pd.Series, is_a_transfer: pd.Series, column: str) -> None:
    if is_main.all():
        return
    visits = legs.loc[~is_main, "visit"].nunique()
    draft.guesses.append(
        Caution(
            f"Rows with one '{column}' are one visit: {counted(visits, 'visit')} had {(~is_main).sum() + visits:,} "
            "rows. Such a visit was served if any of its rows was, and a transfer adds to its service.",
            "To keep each row, give 'call' no column (--map call=).",
        )
    )
    served_beside = legs["served"] & ~is_main & ~is_a_transfer & (legs["end"] > legs["start"])
    if together := legs.loc[served_beside, "visit"].nunique():
        draft.warn(
            f"{counted(together, 'visit')} took several servers at once. Each keeps the first to start, so a model "
            "counts first responders and understates the whole work.",
            "legs",
        )
