"""The time that a call takes from its server outside the service: the `ring` and `wrap_up` of its record."""

import numpy as np
import pandas as pd

from engine.cautions import Caution
from engine.logs.draft import Draft
from engine.logs.handling import rounding_in
from engine.logs.log import services, waits
from engine.logs.part_names import PARTS, part_named
from engine.logs.timing import Timing

# Sums and differences of times are rounded, so that 0.1 + 0.2 - 0.3 is no wrap-up.
_DECIMALS = 9


def with_ring_and_wrap_up(draft: Draft, timing: Timing, visits: pd.DataFrame) -> pd.DataFrame:
    """Return the visits with each of the two columns that the file gives for any of the served."""
    _mention_unused_columns(draft)
    lengths = {}
    if "ring" in timing.times:
        lengths["ring"] = _ring(draft, timing, visits)
    if timing.times.keys() & {"wrap_up", "handle"}:
        lengths["wrap_up"] = _wrap_up(draft, timing, visits)
    known = {name: values for name, values in lengths.items() if values.notna().any()}
    return visits.assign(**known) if known else visits


def _of_the_served(values: np.ndarray | None, visits: pd.DataFrame) -> pd.Series:
    column = pd.Series(np.nan if values is None else values[visits.index], visits.index, float)
    return column.where(visits["outcome"] == "served")


def _point_out(draft: Draft, rows: pd.Series, what: str, effect: str) -> None:
    draft.point_out("call_parts", rows.index[rows].to_numpy(), what, effect)


def _ring(draft: Draft, timing: Timing, visits: pd.DataFrame) -> pd.Series:
    ring = _of_the_served(timing.times["ring"], visits)
    wait = waits(visits).round(_DECIMALS)
    too_long = ring > wait + rounding_in(timing.unit)
    _point_out(draft, too_long, "the ringing is longer than the whole wait", "It is taken as unknown.")
    return ring.mask(ring > wait, wait).mask(too_long)


def _wrap_up(draft: Draft, timing: Timing, visits: pd.DataFrame) -> pd.Series:
    rounding = rounding_in(timing.unit)
    stated = _of_the_served(timing.times.get("wrap_up"), visits)
    if timing.wrap_up_is_moment:
        stated = (stated - visits["end"]).round(_DECIMALS)
    implied = (_of_the_served(timing.times.get("handle"), visits) - services(visits)).round(_DECIMALS)
    if "wrap_up" not in timing.times:
        if not (implied.abs() > rounding).any():
            return stated  # This handle time is just the service, and says nothing of wrap-up.
        draft.guesses.append(f"Wrap-up is '{draft.roles['handle']}' less the service.")

    ends_early = stated < -rounding
    _point_out(draft, ends_early, "the wrap-up ends before the service does", "It is taken as unknown.")
    stated = stated.mask(ends_early)
    too_short = implied < -rounding
    _point_out(draft, too_short, "the handle time is shorter than the service", "That handle time is not used.")
    implied = implied.mask(too_short)
    differs = (stated - implied).abs() > rounding
    _point_out(draft, differs, "the handle time is not the service plus the wrap-up", "That handle time is not used.")

    wrap_up = stated.fillna(implied).clip(lower=0)
    if wrap_up.notna().any():
        unknown = wrap_up.isna() & (visits["outcome"] == "served") & ~ends_early & ~too_short
        _point_out(draft, unknown, "the wrap-up is not known", "The mean wrap-up is that of the others.")
    return wrap_up


def _mention_unused_columns(draft: Draft) -> None:
    """Nothing is added to a map that has all the columns of time, so say what it passes over."""
    if not draft.recipe.map:
        return
    open_parts = [part for part in PARTS if part not in draft.roles and part not in draft.recipe.map]
    unused = [name for name in draft.table.names if part_named(name) in open_parts and name not in draft.roles.values()]
    if unused:
        draft.guesses.append(
            Caution(
                f"Not used: {', '.join(repr(name) for name in unused)}.",
                "To count ringing, hold or wrap-up, give its column that role (--map).",
            )
        )
