"""The log's own arrivals, sent past the servers who were there on each day.

Service, patience and the time between calls are drawn from the model. So this tests the mechanism that a plan relies
on, on days of different staffing and with nothing tuned.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from engine.fitting.comparison import Comparison, DayComparison
from engine.fitting.network import Network
from engine.fitting.proof import comparison_of
from engine.fitting.servers import seen_while_waiting
from engine.fitting.site import Site
from engine.fitting.tallies import (
    JOINS,
    QUEUE_AREA,
    TIME,
    WAIT,
    hours_of,
    logged_sums,
    on_threads,
    ratios,
    simulated_sums,
)
from engine.logs import Log
from engine.model import Model, Run, Source, Team
from engine.model.network import Schedule
from engine.model.teams import teams_at_work
from engine.progress import Progress
from engine.simulation.compiling import wait_until_compiled
from engine.simulation.days import PreparedModel

# Each day is run often enough to make about this many visits in all, within these limits.
_VISITS = 800_000
_FEWEST_RUNS = 4
_MOST_RUNS = 40
# The ranges come from this many logs, each made of one run of every day.
_RESAMPLES = 400
# The log's arrivals are those who joined, redials included, so nobody balks or redials again.
_NO_HIDDEN_DEMAND = {"balk_threshold": None, "balk_wait": None, "retry": None}


def replay(site: Site, model: Model, seed: int, threads: int | None, progress: Progress) -> Comparison | None:
    """Return the replay beside the log, or None if the log does not track customers. `model` is of that site."""
    if site.presence is None:
        return None
    name = model.stations[0].name
    rows = site.log.records.loc[site.presence.calls.rows]
    days = _Days(site, model, rows.assign(station=name), {name: site})
    return _replayed(days, site.log, [site.observed.station], seed, threads, progress)[None]


def replay_of_every_queue(
    network: Network, model: Model, seed: int, threads: int | None, progress: Progress
) -> dict[str | None, Comparison]:
    """Return the replay of each station, and under None that of them all. The model routes those who go on."""
    assert network.whole.presence is not None
    rows = network.log.records.loc[network.whole.presence.calls.rows]
    is_routed = rows.index.isin(network.journeys.origin.index)
    doors = rows["station"].astype(str).where(~is_routed, "")
    days = _Days(network.whole, model, rows.assign(station=doors), network.staff)
    return _replayed(days, network.log, [station.name for station in model.stations], seed, threads, progress)


def _replayed(
    days: "_Days", log: Log, stations: Sequence[str], seed: int, threads: int | None, progress: Progress
) -> dict[str | None, Comparison]:
    """Return the comparison of all stations together under None and, if there are several, of each by its name.

    `stations` has the log's name for each of the model's.
    """
    timeline = days.site.observed.timeline
    edges = hours_of(log, timeline)
    logged = np.stack([logged_sums(log, name, timeline, edges) for name in stations])
    if len(stations) > 1:  # The timeline is the whole site's, and a queue's waits add up to its own area.
        logged[:, :, QUEUE_AREA] = logged[:, :, WAIT]
    runs = int(np.clip(_VISITS / max(timeline.joins, 1), _FEWEST_RUNS, _MOST_RUNS))
    wait_until_compiled(progress)

    def work(places: range, inner: Progress) -> np.ndarray:
        """Return the sums of one day's runs, of shape (1, stations, runs, 6, periods)."""
        day_model, origin = days.model(places.start)
        visits = PreparedModel(day_model).run((seed, places.start), range(runs), inner, keep_visits=True).visits
        return simulated_sums(visits, len(stations), range(runs), edges, 1.0, origin)[None]

    def comparison(chosen: slice) -> Comparison:
        """Return the comparison of the chosen stations together."""
        seen = logged[chosen].sum(axis=0)  # Of shape (days, 6, periods).
        runs_by_day = simulated[:, chosen].sum(axis=1)  # Of shape (days, runs, 6, periods).
        # The stations share their open time, so it does not add up.
        seen[:, TIME] = logged[0, :, TIME]
        runs_by_day[:, :, TIME] = logged[0, :, None, TIME]
        expected = runs_by_day.mean(axis=1)
        rng = np.random.default_rng(abs(seed))
        resampled = np.zeros((_RESAMPLES, *seen.shape[1:]))
        for day in runs_by_day:
            resampled += day[rng.integers(runs, size=_RESAMPLES)]
        by_day = tuple(
            DayComparison(label, int(sums[JOINS].sum()), ratios(sums)[:, -1], ratios(mean)[:, -1])
            for label, sums, mean in zip(timeline.days, seen, expected, strict=True)
        )
        return comparison_of(log, edges, seen, expected.sum(axis=0), resampled, by_day=by_day)

    progress.report("Replaying the log")
    simulated = on_threads(work, [range(day, day + 1) for day in range(len(timeline.days))], threads, progress)
    each: dict[str | None, Comparison] = {
        name: comparison(slice(place, place + 1)) for place, name in enumerate(stations) if len(stations) > 1
    }
    return {None: comparison(slice(None)), **each}


class _Days:
    """Makes a model of each of the log's days.

    `visits` are the rows of the site's calls, with the model's station at which each comes in, or an empty string.
    `staff` has what each of the model's teams saw.
    """

    def __init__(self, site: Site, model: Model, visits: pd.DataFrame, staff: Mapping[str, Site]) -> None:
        assert site.presence is not None
        self.site = site
        self._model = model
        self._arrivals = site.presence.calls.arrival
        self._doors = visits["station"].to_numpy(str)
        self._kinds = visits["class"].astype(str).str.strip().to_numpy()
        self._doors_and_kinds = []
        for door, shares in {source.to[0]: model.shares(source) for source in model.sources}.items():
            # A class that the model lacks becomes the commonest at that door.
            is_unknown = (self._doors == door) & ~np.isin(self._kinds, list(shares))
            self._kinds = np.where(is_unknown, max(shares, key=shares.__getitem__), self._kinds)
            self._doors_and_kinds += [(door, kind) for kind in shares]
        self._rosters = {team.name: _Roster(staff[team.name], team, model.opens) for team in teams_at_work(model)}

    def model(self, day: int) -> tuple[Model, float]:
        """Return the model of one day, and the time of day of its 0. It starts early if the day opened with a queue."""
        model = self._model
        opens, closes = self.site.observed.spans[day]
        origin = min(opens, model.opens) - model.run.lead_in

        def staffed(name: str) -> dict[str, object]:
            servers = self._rosters[name].on(day, origin, closes)
            return {"servers": servers, "servers_by_weekday": None, "staff_variation": None}

        stations = []
        for station in model.stations:
            changes: dict[str, object] = dict(_NO_HIDDEN_DEMAND)
            if rows := station.service_by_time:
                changes["service_by_time"] = tuple((time + model.opens - origin, factor) for time, factor in rows)
            if not station.teams:
                changes |= staffed(station.name)
            stations.append(station.model_copy(update=changes))
        parts = {
            "sources": self._sources(day, origin, closes),
            "stations": tuple(stations),
            "teams": tuple(team.model_copy(update=staffed(team.name)) for team in model.teams),
            "run": Run(length=closes - origin, drain=True),
        }
        return model.model_copy(update=parts), origin

    def _sources(self, day: int, origin: float, closes: float) -> tuple[Source, ...]:
        """Return a source for each door and class, with the day's own arrival times, counted from `origin`."""
        midnight = self.site.midnights[day]
        today = slice(*np.searchsorted(self._arrivals, [midnight + origin - 1e-9, midnight + closes]))
        times = np.maximum(self._arrivals[today] - midnight - origin, 0)
        doors, kinds = self._doors[today], self._kinds[today]
        sources = []
        for door, kind in self._doors_and_kinds:
            source = Source(name=f"{door} {kind}", to=(door,), class_shares={kind: 1.0} if kind else None)
            own_times = times[(doors == door) & (kinds == kind)]
            sources.append(source.model_copy(update={"times": tuple(own_times.tolist())}))
        return tuple(sources)


class _Roster:
    """How many of one team were there on each day. `opens` is the time of day of the model's 0."""

    def __init__(self, site: Site, team: Team, opens: float) -> None:
        assert site.presence is not None
        self._site = site
        self._team = team
        self._opens = opens
        self._presence = site.presence
        if team.staff_variation and self._presence.available is None:
            groups = np.zeros(len(site.calendar.days), int)
            self._counts = seen_while_waiting(site.seen.timeline, site.calendar.edges, groups).counts / team.at_once

    def on(self, day: int, origin: float, closes: float) -> Schedule:
        """Return the day's rows of a time, counted from `origin`, and the number of servers from then on."""
        site = self._site
        if self._team.staff_variation is None:
            times, counts = np.transpose(self._team.schedule_on(site.calendar.weekdays[day]))
            times = times + self._opens
        elif self._presence.available is None:
            # Rounding carries over from one period to the next, which keeps the mean.
            times = site.calendar.edges[:-1]
            counts = np.maximum(np.diff(np.round(np.cumsum(self._counts[day])), prepend=0), 1)
        else:
            times, counts = self._present(site.midnights[day], origin, closes)
        times = np.append(origin, times[1:]) - origin
        rows = dict(zip(np.maximum(times, 0).tolist(), counts.astype(int).tolist(), strict=True))
        rows[max(rows)] = max(rows[max(rows)], 1)  # Someone finishes the queue.
        return tuple(rows.items())

    def _present(self, midnight: float, origin: float, closes: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the times at which the number who are available changes, and the number from each."""
        assert self._presence.available is not None
        begins, ends = self._presence.available - midnight
        near = (ends > origin) & (begins < closes)
        begins, ends = begins[near], ends[near]
        ends = ends[ends < closes]  # Those who are there at closing stay to finish the queue.
        times = np.concatenate([begins, ends])
        steps = np.repeat([1, -1], [len(begins), len(ends)])
        order = np.argsort(times, kind="stable")
        return np.append(origin, times[order]), np.append(0, np.cumsum(steps[order]))
