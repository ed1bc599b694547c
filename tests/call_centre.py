"""A small call centre that shares no code with the product, and writes the export that a switch would.

Its agents ring, wrap up and take breaks, none of which the export shows. The one who has been free longest answers.
"""

import datetime
import heapq

import numpy as np
import pandas as pd

from engine.logs import Pasted, read_log

MONDAY = datetime.date(2026, 3, 2)


def one_day(rng, opens, closes, rate, agents, talk=200, ring=0, wrap_up=0, break_chance=0, patience=400):
    """Rows of arrival, start, end and agent, in seconds. Arrivals are Poisson at `rate` an hour."""
    ready, rows = [(opens, agent) for agent in range(agents)], []
    for arrival in np.sort(rng.uniform(opens, closes, rng.poisson(rate * (closes - opens) / 3600))):
        gives_up = arrival + rng.exponential(patience)
        if (taken := max(ready[0][0], arrival)) > gives_up:
            rows.append((arrival, np.nan, gives_up, ""))
            continue
        start = taken + ring * rng.uniform(0.5, 1.5)
        end = start + rng.gamma(2, (talk(arrival) if callable(talk) else talk) / 2)
        away = rng.uniform(7, 15) * 60 * (rng.random() < break_chance) * (wrap_up / 40 if wrap_up > 60 else 1)
        rows.append((arrival, start, end, f"A{ready[0][1]}"))
        heapq.heapreplace(ready, (end + wrap_up * rng.gamma(3) / 3 + away, ready[0][1]))
    return rows


def export(day_of, days=28, seed=1, names=True):
    """`day_of(date)` gives the arguments of `one_day`, or None for a closed day. Hours are as on the clock."""
    rng, frames = np.random.default_rng(seed), []
    for date in (MONDAY + datetime.timedelta(n) for n in range(days)):
        if settings := day_of(date):
            hours = {end: 3600 * settings[end] for end in ("opens", "closes")}
            frame = pd.DataFrame(one_day(rng, **settings | hours), columns=["Arrival", "Answered", "Ended", "Agent"])
            for time in ("Arrival", "Answered", "Ended"):
                frame[time] = pd.Timestamp(date) + pd.to_timedelta(np.floor(frame[time]), "s")
            frames.append(frame)
    table = pd.concat(frames)
    table["Outcome"] = np.where(table["Answered"].isna(), "Abandoned", "Answered")
    return table if names else table.drop(columns="Agent")


def log_of(table):
    return read_log([Pasted(table.to_csv(index=False))])
