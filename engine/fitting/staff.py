"""Today's staff in a model from a log: a number, a roster for each weekday, or mean numbers that vary."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from engine.fitting.opening_hours import FEWEST_IN_A_PERIOD
from engine.fitting.pooling import places_in, pooled_weekdays
from engine.fitting.presence import time_in
from engine.fitting.servers import (
    fixed_servers,
    kept_roster,
    schedule_of,
    seen_while_waiting,
    usual_counts,
    variation_of,
    whole_servers,
)
from engine.fitting.site import Site

# Weekdays are compared by the square root of the number at work. A difference under this much in that is a change of
# shift showing through, however often it repeats: it is a third of a server among ten.
_LEAST_NOISE = 0.05


def staff_of(site: Site, demand: np.ndarray, on_call: bool = False, may_be_absent: bool = False) -> dict[str, Any]:
    """Return a station's `servers`, `servers_by_weekday`, `staff_variation` and `at_once`. `demand` is by day.

    The servers are those who were taken while someone waited. With `on_call` they are those who were available, which
    counts someone who steps out while it is quiet. That needs the servers' names. A team that `may_be_absent` has
    nobody in the periods in which it never works.
    """
    calendar = site.calendar
    timeline = site.seen.timeline
    at_once = site.at_once
    if site.servers:
        return {"servers": site.servers, "at_once": at_once}
    if fixed_servers(timeline) or not timeline.instants["waiting"].any() or timeline.joins < FEWEST_IN_A_PERIOD:
        return {"servers": math.ceil(whole_servers(timeline) / at_once), "at_once": at_once}
    staffed = seen_while_waiting(timeline, calendar.edges, places_in(calendar, [(day,) for day in calendar.hours]))
    # The log shows customers in service, of whom each server holds `at_once`.
    staffed = replace(
        staffed,
        counts=staffed.counts / at_once,
        work=staffed.work / at_once,
        most=np.ceil(staffed.most / at_once),
        time=calendar.time,
        evidence=staffed.evidence * (calendar.time > 0) + 1e-300,
    )
    if on_call and site.presence and site.presence.available is not None:
        time = time_in(site.presence.available, site.midnights[:, None] + calendar.edges)
        staffed = replace(staffed, counts=np.maximum(time / np.diff(calendar.edges), 0.5))
    groups = pooled_weekdays(calendar, np.sqrt(staffed.counts), _LEAST_NOISE)
    places = places_in(calendar, groups)
    counts = None if on_call else kept_roster(staffed, places)
    variation = None
    if counts is None:
        counts = usual_counts(staffed, places)
        variation = variation_of(staffed, places, demand)
    if may_be_absent:
        counts = counts * np.array([staffed.work[places == place].any(axis=0) for place in range(len(groups))])
    rosters = [schedule_of(calendar.edges, own) for own in counts]
    # A roster of one row that does not vary is given as a plain number.
    servers = [rows if variation or len(rows) > 1 else rows[0][1] for rows in rosters]
    by_weekday = {day: own for group, own in zip(groups, servers, strict=True) for day in group}
    longest_open = int(np.argmax(np.bincount(places, calendar.time.sum(axis=1))))
    return {
        "servers": servers[longest_open],
        "servers_by_weekday": by_weekday if len(set(servers)) > 1 else None,
        "staff_variation": variation,
        "at_once": at_once,
    }
