"""The log's own arrivals, sent past the servers who were there on each day.

Service, patience and the time between calls are drawn from the model. So
this tests the mechanism that a plan relies on, on days of different staffing and with nothing tuned.
"""

import numpy as np

from engine.fitting.comparison import Comparison, DayComparison
from engine.fitting.proof import comparison_of
from engine.fitting.servers import seen_while_waiting
from engine.fitting.site import Site
from engine.fitting.tallies import JOINS, TIME, hours_of, logged_sums, on_threads, ratios, simulated_sums
from engine.model import Model, Run, Source
from engine.model.network import Schedule
from engine.progress import Progress
from engine.simulation.compiling import wait_until_compiled
from engine.simulation.days import PreparedModel

_VISITS, _FEWEST_RUNS, _MOST_RUNS, _RESAMPLES = 800_000, 4, 40, 400


def replay(site: Site, model: Model, seed: int, threads: int | None, progress: Progress) -> Comparison | None:
    """Return the replay beside the log, or None if the log does not track customers. `model` is of that site."""
    if site.presence is None:
        return None
    log, timeline = site.log, site.observed.timeline
    edges = hours_of(log, timeline)
    logged = logged_sums(log, site.observed.station, timeline, edges)
    runs = int(np.clip(_VISITS / max(timeline.joins, 1), _FEWEST_RUNS, _MOST_RUNS))
    days = _Days(site, model)
    wait_until_compiled(progress)

    def work(places: range, inner: Progress) -> np.ndarray:
        day_model, origin = days.model(places.start)
        visits = PreparedModel(day_model).run((seed, places.start), range(runs), inner, keep_visits=True).visits
        sums = simulated_sums(visits, range(runs), edges, 1.0, origin)
        sums[:, TIME] = logged[places.start, TIME]
        return sums[None]

    progress.report("Replaying the log")
    simulated = on_threads(work, [range(day, day + 1) for day in range(len(logged))], threads, progress)
    expected, rng = simulated.mean(axis=1), np.random.default_rng(abs(seed))
    resampled = np.zeros((_RESAMPLES, *logged.shape[1:]))
    for day in simulated:
        resampled += day[rng.integers(runs, size=_RESAMPLES)]
    by_day = tuple(
        DayComparison(label, int(seen[JOINS].sum()), ratios(seen)[:, -1], ratios(own)[:, -1])
        for label, seen, own in zip(timeline.days, logged, expected, strict=True)
    )
    return comparison_of(log, edges, logged, expected.sum(axis=0), resampled, by_day=by_day)


class _Days:
    """Makes a model of each of the log's days."""

    def __init__(self, site: Site, model: Model) -> None:
        assert site.presence is not None
        self._site, self._model, self._presence, self._calls = site, model, site.presence, site.presence.calls
        labels = site.log.records.loc[self._calls.rows, "class"].astype(str).str.strip().to_numpy()
        shares = model.shares(model.sources[0])
        self._kinds = np.where(np.isin(labels, list(shares)), labels, max(shares, key=shares.__getitem__))
        station = model.stations[0]
        self._follows_the_log = station.staff_variation is not None
        if self._follows_the_log and self._presence.available is None:
            groups = np.zeros(len(site.calendar.days), int)
            self._counts = seen_while_waiting(site.seen.timeline, site.calendar.edges, groups).counts

    def model(self, day: int) -> tuple[Model, float]:
        """Return the model of one day, and the time of day of its 0. It starts early if the day opened with a queue."""
        model, midnight = self._model, self._site.midnights[day]
        opens, closes = self._site.observed.spans[day]
        origin = min(opens, model.opens) - model.run.lead_in
        own = slice(*np.searchsorted(self._calls.arrival, [midnight + origin - 1e-9, midnight + closes]))
        times, kinds = np.maximum(self._calls.arrival[own] - midnight - origin, 0), self._kinds[own]
        station = model.stations[0]
        sources = [
            Source(name=f"Arrivals {kind}", to=(station.name,), class_shares={kind: 1.0} if kind else None).model_copy(
                update={"times": tuple(times[kinds == kind].tolist())}
            )
            for kind in model.class_names
        ]
        shift = model.opens - origin
        changes = {
            "servers": self._servers(day, origin, closes),
            "service_by_time": station.service_by_time and tuple((t + shift, f) for t, f in station.service_by_time),
            **dict.fromkeys(("servers_by_weekday", "staff_variation", "balk_threshold", "balk_wait", "retry")),
        }
        parts = {"sources": tuple(sources), "stations": (station.model_copy(update=changes),)}
        return model.model_copy(update={**parts, "run": Run(length=closes - origin, drain=True)}), origin

    def _servers(self, day: int, origin: float, closes: float) -> Schedule:
        site, model = self._site, self._model
        if not self._follows_the_log:
            roster = model.stations[0].schedule_on(site.calendar.weekdays[day])
            times, counts = (
                np.array([time + model.opens for time, _ in roster]),
                np.array([count for _, count in roster]),
            )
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
        times, steps = (
            np.concatenate([begins, ends[ends < closes]]),
            np.repeat([1, -1], [len(begins), (ends < closes).sum()]),
        )
        order = np.argsort(times, kind="stable")
        return np.append(origin, times[order]), np.append(0, np.cumsum(steps[order]))
