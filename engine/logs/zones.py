"""Offsets from UTC and clock changes. A record keeps its wall-clock time, and its lengths are real time."""

import datetime

import numpy as np
import pandas as pd

from engine.cautions import Caution
from engine.logs.draft import Draft
from engine.logs.stamps import DAY, Stamps


def offsets_of_unix_times(draft: Draft, seconds: np.ndarray) -> np.ndarray:
    """From the recipe's time zone, or from another column that has the same moments in local time."""
    if zone := draft.recipe.zone():
        return _offsets(seconds, zone)
    for column in draft.table.columns:
        if Stamps(column.take(np.arange(min(draft.length, 50)))).kind == "datetime":
            stamps = Stamps(column)
            ahead = stamps.date("") * DAY + stamps.clock - seconds
            offsets = np.round(ahead / 900) * 900
            sound = (np.abs(ahead - offsets) < 60) & (np.abs(offsets) <= 14 * 3600)
            if sound.mean() > 0.9:
                draft.guesses.append(f"Unix times are put on the local clock that '{column.name}' shows.")
                return pd.Series(offsets).where(sound).ffill().bfill().to_numpy()
    draft.warn(Caution("The times are Unix times, and are shown in UTC.", "For local hours, set --time-zone."))
    return np.zeros(len(seconds))


def on_one_clock(
    draft: Draft, times: list[np.ndarray], offsets: list[np.ndarray], dates: np.ndarray
) -> tuple[list[np.ndarray], np.ndarray]:
    """Each row's times on the clock of its first, so that a clock change adds nothing to a wait."""
    zone = draft.recipe.zone()
    if all(np.isnan(offset).all() for offset in offsets):
        if zone is None:
            return times, dates
        offsets = _offsets_of_wall_times(times, dates, zone)
    known = [np.where(np.isnan(time), np.nan, offset) for time, offset in zip(times, offsets, strict=True)]
    own = pd.DataFrame(np.column_stack(known)).bfill(axis=1)[0].to_numpy()
    first = pd.DataFrame(np.column_stack(times)).bfill(axis=1)[0].to_numpy()
    utc = dates * DAY + first - own
    local = _offsets(utc, zone) if zone else _site_offsets(draft, utc, own)
    days = np.nan_to_num(np.floor((first + np.nan_to_num(local - own)) / DAY) - np.floor(first / DAY))
    shifted = [time + np.nan_to_num(local - offset) - days * DAY for time, offset in zip(times, known, strict=True)]
    return shifted, dates + days


def _site_offsets(draft: Draft, utc: np.ndarray, own: np.ndarray) -> np.ndarray:
    """Offsets that change with the seasons are the site's own. Ones that jump about are several clocks'."""
    in_order = own[np.argsort(utc)][: np.count_nonzero(~np.isnan(utc))]
    if not len(in_order):
        return own
    changes = np.count_nonzero(np.diff(in_order))
    if changes <= 1 + (np.nanmax(utc) - np.nanmin(utc)) / (100 * DAY) and np.ptp(in_order) <= 3600:
        if changes:
            draft.warn("The clocks change during the log. Waits and services across the change are real time.")
        return own
    usual = float(pd.Series(in_order).mode()[0])
    draft.warn(f"The times have several offsets from UTC. All are put on the commonest, {usual / 3600:+g} h.")
    return np.full(len(own), usual)


def _offsets(utc: np.ndarray, zone: datetime.tzinfo) -> np.ndarray:
    sound = (utc > -5e9) & (utc < 7e9)
    moments = pd.to_datetime(np.where(sound, utc, 0).astype(np.int64), unit="s")
    ahead = moments.tz_localize("UTC").tz_convert(zone).tz_localize(None) - moments
    return np.where(sound, ahead.total_seconds(), np.nan)


def _offsets_of_wall_times(times: list[np.ndarray], dates: np.ndarray, zone: datetime.tzinfo) -> list[np.ndarray]:
    """A time in the repeated hour is in its first pass, unless that would put it before the one before."""
    offsets, latest = [], np.full(len(dates), -np.inf)
    for time in times:
        wall = dates * DAY + time
        before, after = _offsets(wall - DAY, zone), _offsets(wall + DAY, zone)
        fits_after = _offsets(wall - after, zone) == after
        fits_before = (_offsets(wall - before, zone) == before) & (wall - before >= latest)
        offsets.append(np.where(fits_after & ~fits_before, after, before))
        latest = np.fmax(latest, wall - offsets[-1])
    return offsets
