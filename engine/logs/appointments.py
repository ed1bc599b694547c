"""Appointments in a log. A wait runs from the later of the arrival and the appointment."""

import numpy as np
import pandas as pd

from engine.cautions import Caution
from engine.logs.draft import Draft
from engine.logs.fates import NO_SHOW
from engine.logs.timing import Timing
from engine.model.units import convert

__all__ = ["set_apart_no_shows", "waiting_from_the_later", "with_appointments"]

# Most people come within this many hours of their appointment. A time that is further off is when they booked.
_NEAR_HOURS = 2


def set_apart_no_shows(draft: Draft, timing: Timing) -> None:
    if (booked := timing.times.get("appointment")) is not None:
        others = [own for role, own in timing.times.items() if role in ("arrival", "start", "end", "leave")]
        draft.skip(~np.isnan(booked) & np.isnan(others).all(axis=0) & bool(others), NO_SHOW.reason, faulty=False)


def with_appointments(draft: Draft, timing: Timing, visits: pd.DataFrame) -> pd.DataFrame:
    """Return the visits with `appointment` and `came`, and with `arrival` moved to when each wait began."""
    if not {"appointment", "arrival"} <= timing.times.keys():
        return visits
    ahead = pd.Series((timing.times["appointment"] - timing.times["arrival"])[visits.index], visits.index)
    name = draft.roles["appointment"]
    if not ahead.abs().median() <= convert(_NEAR_HOURS, "h", timing.unit):
        draft.warn(f"The times in '{name}' are far from the arrivals, so they are not taken as appointments.")
        return visits
    draft.warn(
        Caution(
            f"A wait runs from the arrival or from the appointment in '{name}', whichever is later.",
            "To count from the arrival, give no column that role (--map appointment=).",
        )
    )
    return waiting_from_the_later(visits, (visits["arrival"] + ahead).round(6))


def waiting_from_the_later(visits: pd.DataFrame, booked: pd.Series) -> pd.DataFrame:
    came = visits["arrival"]
    began = np.fmin(np.fmax(came, booked), visits["start"].fillna(visits["leave"]))
    return visits.assign(arrival=began, appointment=booked, came=came.where(booked.notna()))
