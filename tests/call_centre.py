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


def counter(seed, days=20, rate=100, agents=lambda hour: 7, joins=None, redial=0.0, withheld=0.0, times=None):
    """The export of a site that hides its demand, and its true numbers of customers and of attempts.

    It is open from 09:00 to 17:00. `joins(waiting, agents)` is the chance of joining when nobody is free, and
    `times(rng)` gives a day's first attempts if they are not Poisson. Those who are lost may redial 5 minutes later.
    """
    rng, rows, customers, attempts = np.random.default_rng(seed), [], 0, 0
    for day in range(days):
        firsts = times(rng) if times else rng.uniform(0, 28_800, rng.poisson(8 * rate))
        due = sorted((time, customers + n) for n, time in enumerate(firsts) if 0 <= time < 28_800)
        customers, ready, line = customers + len(due), [0.0] * 40, []
        while due:
            now, caller = heapq.heappop(due)
            attempts, line, count = attempts + 1, [until for until in line if until > now], agents(9 + now // 3600)
            agent = min(range(count), key=ready.__getitem__)
            start, lost_at, end = max(ready[agent], now), now, np.nan
            if start == now or joins is None or rng.random() < joins(len(line), count):
                lost_at = now + rng.exponential(300)
                line.append(min(start, lost_at))
                if start <= lost_at:
                    end = ready[agent] = start + rng.gamma(2, 120)
                number = "Anonymous" if caller % 10 < 10 * withheld else f"+44 7700 9{caller + 10**6 * day:08}"
                served = start <= lost_at
                rows.append((day, now, start if served else np.nan, end if served else lost_at, number))
            if np.isnan(end) and rng.random() < redial and (again := lost_at + rng.gamma(2, 150)) < 28_800:
                heapq.heappush(due, (again, caller))
    table = pd.DataFrame(rows, columns=["day", "Arrival", "Answered", "Ended", "Caller"])
    opening = pd.Timestamp(MONDAY) + pd.to_timedelta(table.pop("day"), "D") + pd.Timedelta("9h")
    for time in ("Arrival", "Answered", "Ended"):
        table[time] = opening + pd.to_timedelta(np.floor(table[time]), "s")
    return table.assign(Outcome=np.where(table["Answered"].isna(), "Abandoned", "Answered")), customers, attempts


def log_of(table):
    return read_log([Pasted(table.to_csv(index=False))])
