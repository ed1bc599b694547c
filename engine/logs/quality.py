"""What is odd about a log's rows. They are pointed out and kept, unless the recipe says to drop them."""

from functools import partial

import numpy as np
import pandas as pd

from engine.cautions import Caution
from engine.logs.draft import Draft
from engine.logs.log import TIMES, services, waits
from engine.logs.per_customer import flag
from engine.logs.timing import Timing
from engine.model.units import SECONDS, format_length

_STEPS = (3600, 1800, 900, 600, 300, 60, 30, 15, 10, 6, 5, 1, 0.1, 0.01, 0.001)


def resolution_of(frame: pd.DataFrame, unit: str) -> float:
    """The tick of the log's clock, or 0 if it has none."""
    times = frame[[time for time in (*TIMES, "time") if time in frame]].iloc[:: len(frame) // 20_000 + 1]
    values = times.to_numpy().ravel()
    values = values[~np.isnan(values)]
    steps = {step / SECONDS[unit] for step in _STEPS} | {1, 0.1, 0.01, 0.001, 0.0001}
    for step in sorted(steps, reverse=True):
        ticks = values / step
        if np.mean(np.abs(ticks - np.round(ticks)) < 1e-4) > 0.995 and (step <= 1 or len(set(values)) > 9):
            return step
    return 0.0


def check_visits(draft: Draft, timing: Timing, frame: pd.DataFrame, resolution: float) -> pd.DataFrame:
    """Returns the visits that are kept."""
    for check in (partial(_duplicates, resolution=resolution), _outliers):
        draft.progress.check()
        check(draft, frame)
        frame = frame if draft.in_use[frame.index].all() else frame[draft.in_use[frame.index]]
    _overlaps(draft, frame, resolution)
    _coarse_clock(draft, frame, resolution, timing.unit)
    _minutes_and_seconds(draft, timing)
    return frame


def _duplicates(draft: Draft, frame: pd.DataFrame, resolution: float) -> None:
    if "customer" not in draft.roles and resolution > services(frame).mean() / 10:
        return  # On so coarse a clock, different customers often have the same times.
    tied = frame[frame["start"].fillna(frame["arrival"]).duplicated(keep=False)]
    if len(tied):
        # Without customer numbers, two who were turned away together look the same.
        tied = tied[tied["start"].notna() | ("customer" in draft.roles)]
        tied = tied[tied["leave"] != tied["arrival"]]
        flag(draft, "duplicates", tied.index[tied.duplicated()].to_numpy(), "a duplicate of an earlier row")


def _outliers(draft: Draft, frame: pd.DataFrame) -> None:
    """Far beyond all but a few of the others, as when an hour is mistyped."""
    measures = {"wait": waits(frame), "service": services(frame)}
    if "wrap_up" in frame:
        measures["wrap-up"] = frame["wrap_up"]
    for what, lengths in measures.items():
        far = np.zeros(len(frame), bool)
        for rows in frame.groupby("station", observed=True).indices.values():
            values = lengths.to_numpy()[rows]
            known = values[values > 0]
            if len(known) >= 8:
                beyond = len(known) - 1 - min(len(known) // 50 + 1, 30)
                far[rows] = values > 8 * np.partition(known, beyond)[beyond]
        message = f"the {what} is far longer than the others, perhaps from a mistyped hour"
        flag(draft, "outliers", frame.index[far].to_numpy(), message)


def _overlaps(draft: Draft, frame: pd.DataFrame, resolution: float) -> None:
    if "server" not in draft.roles:
        return
    known = (frame["server"].notna() & (frame["server"] != "") & frame["end"].notna()).to_numpy()
    server = np.zeros(len(frame), np.int64)
    for label in ("day", "station", "server"):
        server = server * (len(frame[label].cat.categories) + 1) + frame[label].cat.codes.to_numpy()
    server, start, end = server[known], frame["start"].to_numpy()[known], frame["end"].to_numpy()[known]
    order = np.argsort(start, kind="stable")
    order = order[np.argsort(server[order], kind="stable")]
    overlap = np.minimum(end[order][:-1], end[order][1:]) - start[order][1:]
    draft.point_out(
        "overlaps",
        frame.index[known][order][1:][(np.diff(server[order]) == 0) & (overlap > 2 * resolution + 1e-9)].to_numpy(),
        "the service starts while its server still has another customer",
        advice="Check those times, unless servers do take several at once or are interrupted.",
    )


def _coarse_clock(draft: Draft, frame: pd.DataFrame, resolution: float, unit: str) -> None:
    typical = services(frame).mean()
    if resolution > typical / 5:
        draft.warn(
            f"The time stamps are coarse: to the nearest {format_length(resolution, unit)}, while a service "
            f"takes about {format_length(typical, unit)}. Short waits and the order of events are uncertain.",
            "coarse",
        )


def _minutes_and_seconds(draft: Draft, timing: Timing) -> None:
    for role, name in draft.roles.items():
        if role in timing.times and (role in ("wait", "service") or not timing.on_clock):
            column = draft.column(role).cells[:5000]
            _, mark, fractions = np.strings.partition(np.strings.replace(column, b",", b"."), b".")
            fractions = fractions[(mark == b".") & np.strings.isdigit(fractions)]
            fractions = fractions[np.strings.rstrip(fractions, b"0") != b""]
            # By chance, twelve fractions would all be under .60 once in 400 times.
            fits = len(fractions) >= 12 and len(set(fractions)) >= 6 and np.strings.str_len(fractions).max() == 2
            if fits and np.all(fractions < b"6"):
                draft.warn(
                    Caution(
                        f"No value in '{name}' has a fraction of .60 or more, so it may hold minutes.seconds, "
                        "where 1.30 means a minute and a half. It is read as decimals.",
                        "If that is wrong, write it as 1:30.",
                    ),
                    "minutes_seconds",
                )
