"""When the site is open on each weekday, and which days and stretches of a log are not typical of it."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import runs_of
from engine.errors import counted
from engine.fitting.observed import Observed
from engine.logs.profiles import period_edges
from engine.logs.selection import weekdays_of
from engine.model.units import SECONDS, convert, format_clock
from engine.model.weekdays import WEEKDAYS

FEWEST_IN_A_PERIOD = 60
_MOST_PERIODS = 96
# A log shows a week if it runs over this many dates, and has this share of those on its weekdays.
_FEWEST_DATES = 5
_LEAST_SHARE_OF_DATES = 0.6
_FEWEST_DAYS_FOR_HOURS = 3
# A half hour is closed if it has under this many arrivals a day and under this share of a typical half hour's.
_STRAY_ARRIVALS = 0.5
_STRAY_SHARE = 0.05
# It is also closed if it is this quiet and nearly nobody in it is served, as when calls ring on after hours.
_UNANSWERED_SHARE = 0.2
# Hours that hold under this share of the arrivals, and are kept on few days or lie far from the rest, are not regular.
_IRREGULAR_SHARE = 0.03
_ISLAND_SHARE = 0.01
# Nobody coming where this many were due is no chance: at a day's two ends, and at any of the many gaps within it.
_DUE_AT_AN_END = 10
_DUE_WITHIN = 20
# A day is a holiday if it is this many times quieter than its weekday's usual, and that many robust deviations below.
_HOLIDAY_RATIO = 1.6
_HOLIDAY_DEVIATIONS = 4
_MOST_LISTED = 6


@dataclass(frozen=True, eq=False)
class Calendar:
    """Times are times of day in the log's unit. Days are those of the timeline, less any that are set aside.

    Attributes:
        days: Their labels.
        weekdays: Each one's weekday, or None for all if the log shows no week.
        hours: The opening and the closing, by weekday.
        edges: The limits of the periods, of shape (periods + 1,).
        time: How long each day was open in each period, without outages, of shape (days, periods).
        joins: How many joined then, of the same shape.
        set_aside: The labels of the days that are left out, each with the reason.
        remarks: Sentences on outages, missing dates, and arrivals outside the hours.
    """

    days: tuple[str, ...]
    weekdays: tuple[str | None, ...]
    hours: dict[str | None, tuple[float, float]]
    edges: np.ndarray
    time: np.ndarray
    joins: np.ndarray
    set_aside: dict[str, str]
    remarks: tuple[str, ...] = ()

    @property
    def notes(self) -> list[str]:
        listed = _listed([f"{day} ({why})" for day, why in self.set_aside.items()])
        return [*([f"Set aside as not typical: {listed}."] if self.set_aside else []), *self.remarks]

    def days_on(self, weekday: str | None) -> np.ndarray:
        return np.array([own == weekday for own in self.weekdays])


def calendar_of(observed: Observed) -> Calendar:
    log, spans = observed.log, observed.spans
    day_length = convert(24, "h", log.time_unit)
    if not log.on_clock or len(spans) < _FEWEST_DAYS_FOR_HOURS or np.ptp(spans) > 1.5 * day_length:
        return as_recorded(observed)
    weekdays, missing = _weekdays(observed)
    slots = _Slots(observed, weekdays)
    calendar = slots.calendar()
    set_aside = _special_days(calendar) | _holidays(calendar)
    kept = np.array([day not in set_aside for day in calendar.days])
    if not kept.all():
        calendar = _Slots(observed, weekdays, kept).calendar()
    absent = [str(date) for date in missing if WEEKDAYS[date.weekday()] in calendar.hours]
    remarks = (*calendar.remarks, *([f"The log has nothing on {_listed(absent)}."] if absent else []))
    return _in_longer_periods(replace(calendar, set_aside=set_aside, remarks=remarks), log.time_unit)


def as_recorded(observed: Observed) -> Calendar:
    """Return every day as it is, in half hours, or in longer periods if those would be thin."""
    log, first, last = observed.log, observed.spans.min(), observed.spans.max()
    if log.on_clock:  # Whole minutes.
        minute = 60 / SECONDS[log.time_unit]
        first = np.floor(first / minute + 1e-6) * minute
        last = max(np.round(last / minute), first // minute + 1) * minute
    edges = _periods(first, last, len(observed.arrivals), log.time_unit, log.on_clock)
    time = _overlap(observed.spans, edges)
    days = observed.timeline.days
    return Calendar(days, (None,) * len(days), {None: (first, last)}, edges, time, _joins(observed, edges), {})


def _periods(first: float, last: float, joins: float, unit: str, on_clock: bool) -> np.ndarray:
    halves = (last - first) * SECONDS[unit] / 1800
    most = np.clip(min(joins / FEWEST_IN_A_PERIOD, halves * 1.001), 1, _MOST_PERIODS)
    inner = period_edges(first, last, unit, on_clock, most)
    margin = (inner[1] - inner[0]) / 3
    return np.array([first, *inner[(inner > first + margin) & (inner < last - margin)], last])


def _overlap(spells: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return how much of each spell lies in each period. `spells` has a row for each, with its two ends."""
    return np.maximum(np.minimum(spells[:, 1:], edges[1:]) - np.maximum(spells[:, :1], edges[:-1]), 0)


def _joins(observed: Observed, edges: np.ndarray) -> np.ndarray:
    times = np.clip(observed.arrivals["time"], edges[0], edges[-1])
    return np.histogram2d(observed.arrivals["day"], times, [np.arange(len(observed.spans) + 1), edges])[0]


def _weekdays(observed: Observed) -> tuple[tuple[str | None, ...], list[datetime.date]]:
    """Return each day's weekday if the log shows a week, and the dates within it that have no record."""
    log, days = observed.log, observed.timeline.days
    if not log.dates:
        numbers = dict(zip(log.records["day"].cat.categories, weekdays_of(log), strict=True))
        named = [numbers[day] for day in days]
        is_named = len(days) >= _FEWEST_DATES and None not in named
        return tuple(WEEKDAYS[number] if is_named and number is not None else None for number in named), []
    dates = [datetime.date.fromisoformat(day) for day in days]
    every = [min(dates) + datetime.timedelta(step) for step in range((max(dates) - min(dates)).days + 1)]
    seen = {date.weekday() for date in dates}
    due = [date for date in every if date.weekday() in seen and str(date) not in log.recipe.skip_days]
    if len(every) < _FEWEST_DATES or len(dates) < _LEAST_SHARE_OF_DATES * len(due):
        return (None,) * len(days), []
    return tuple(WEEKDAYS[date.weekday()] for date in dates), sorted(set(due) - set(dates))


class _Slots:
    """The days of a log by half hour, from which the hours are read."""

    def __init__(self, observed: Observed, weekdays: tuple[str | None, ...], kept: np.ndarray | None = None) -> None:
        log, self._observed = observed.log, observed
        self._half_hour = convert(30, "min", log.time_unit)
        first, last = observed.arrivals["time"].agg(["min", "max"]) / self._half_hour
        edges = np.arange(np.floor(first), max(np.ceil(last), np.floor(first) + 1) + 1) * self._half_hour
        self._edges = np.clip(edges, *(log.window or (-np.inf, np.inf)))
        self._places = np.arange(len(weekdays)) if kept is None else np.flatnonzero(kept)
        self._weekdays = tuple(weekdays[place] for place in self._places)
        self._joins = _joins(observed, self._edges)[self._places]
        instants, bins = observed.timeline.instants, [np.arange(len(weekdays) + 1), self._edges]
        gave_up = np.histogram2d(instants["day"], instants["time"], bins, weights=instants["abandons"])[0]
        self._gave_up = gave_up[self._places]
        times = np.split(observed.arrivals["time"].to_numpy(), np.searchsorted(observed.arrivals["day"], bins[0][1:-1]))
        self._times = [times[place] for place in self._places]

    def calendar(self) -> Calendar:
        usual = self._open_slots(np.ones(len(self._places), bool))
        time, hours = np.zeros(self._joins.shape), {}
        for weekday in sorted(set(self._weekdays), key=lambda day: WEEKDAYS.index(day) if day else 0):
            days = np.array([own == weekday for own in self._weekdays])
            is_open = self._own_or_usual(days, usual)
            hours[weekday] = self._hours(days, is_open)
            time[days] = _overlap(np.array([hours[weekday]]), self._edges) * is_open
        joins = self._joins * (time > 0)
        outages = self._take_out_outages(time, joins)
        labels = tuple(self._observed.timeline.days[place] for place in self._places)
        remarks = tuple(self._remarks(labels, outages, int(self._joins.sum() - joins.sum())))
        return Calendar(labels, self._weekdays, hours, self._edges, time, joins, {}, remarks)

    def _open_slots(self, days: np.ndarray) -> np.ndarray:
        joins, gave_up = self._joins[days], self._gave_up[days].sum(axis=0)
        total = joins.sum(axis=0)
        if not total.any():
            return np.ones(len(total), bool)
        typical = np.median(np.repeat(total, total.astype(int)))
        closed = total < min(_STRAY_ARRIVALS * len(joins), _STRAY_SHARE * typical)
        closed |= (total < _UNANSWERED_SHARE * typical) & (total - gave_up < _UNANSWERED_SHARE * total)
        seen_on = np.count_nonzero(joins, axis=0)
        seldom = ~closed & (3 * seen_on <= len(joins)) & (total >= _DUE_AT_AN_END / 2 * seen_on)
        closed |= seldom & (total[seldom].sum() <= _IRREGULAR_SHARE * total.sum())
        mean = total[np.flatnonzero(total)[0] : np.flatnonzero(total)[-1] + 1].mean()
        for run in runs_of(closed):  # In a thin log, a few half hours may be empty by chance.
            closed[run] = mean * (run.stop - run.start) >= _DUE_AT_AN_END or run.start == 0 or run.stop == len(total)
        for run in runs_of(~closed):
            closed[run] = total[run].sum() < _ISLAND_SHARE * total.sum() and closed.any()
        return ~closed if not closed.all() else np.ones(len(total), bool)

    def _own_or_usual(self, days: np.ndarray, usual: np.ndarray) -> np.ndarray:
        """A weekday is shut at a usual time only if enough were due then for their absence to tell."""
        own, everyone = self._open_slots(days), self._joins.sum(axis=0)
        share = self._joins[days].sum() / max(everyone.sum(), 1)
        for run in runs_of(usual & ~own):
            own[run] = share * everyone[run].sum() < _DUE_AT_AN_END + 3 * self._joins[days, run].sum()
        return own

    def _hours(self, days: np.ndarray, is_open: np.ndarray) -> tuple[float, float]:
        """Return the ends of the open half hours, or to five minutes where a part of one is clearly empty."""
        first, last = np.flatnonzero(is_open)[[0, -1]]
        opens, closes = self._edges[first], self._edges[last + 1]
        times = np.concatenate([self._times[place] for place in np.flatnonzero(days)])
        times, step = times[(times >= opens) & (times <= closes)], self._half_hour / 6
        if not len(times):
            return float(opens), float(closes)
        earliest, latest = np.floor(times.min() / step) * step, np.ceil(times.max() / step) * step
        # The rate near an end, but no more than the day's mean: the first arrival alone shows no rate.
        after, before = (
            min(np.count_nonzero(np.abs(times - end) < self._half_hour), len(times) / is_open.sum()) / self._half_hour
            for end in (earliest, latest)
        )
        if after * (earliest - opens) >= _DUE_AT_AN_END:
            opens = earliest
        if before * (closes - latest) >= _DUE_AT_AN_END:
            closes = latest
        return float(opens), float(closes)

    def _take_out_outages(self, time: np.ndarray, joins: np.ndarray) -> list[tuple[int, float, float]]:
        """Remove from `time` each stretch in which many were due and nobody came. Return their days and ends.

        Those due are the stretch's usual share of the day's own arrivals, so a thin day never has an outage.
        """
        outages, mean_gap = [], time.sum() / max(joins.sum(), 1)
        for day, times in enumerate(self._times):
            alike = joins[[own == self._weekdays[day] for own in self._weekdays]]
            # The lower of the weekday's own share and everyone's, so that a weekday's quiet hours are no outage.
            counts = [own.sum(axis=0) * (time[day] > 0) for own in (alike, joins)]
            expected = joins[day].sum() * np.min([own / max(own.sum(), 1) for own in counts], axis=0)
            moments = np.concatenate([self._edges[:1], np.clip(times, *self._edges[[0, -1]]), self._edges[-1:]])
            due = np.diff(np.interp(moments, self._edges, np.append(0, np.cumsum(expected))))
            limits = np.full(len(due), float(_DUE_WITHIN))
            limits[[0, -1]] = _DUE_AT_AN_END
            for gap in np.flatnonzero(due > limits):
                lost = _overlap(moments[None, gap : gap + 2], self._edges)[0]
                open_slots = np.flatnonzero(time[day] * lost)
                time[day] = np.maximum(time[day] - lost, np.minimum(time[day], mean_gap) * (joins[day] > 0))
                ends = self._edges[[open_slots[0], open_slots[-1] + 1]]
                outages.append((day, max(moments[gap], ends[0]), min(moments[gap + 1], ends[1])))
        return outages

    def _remarks(self, labels: tuple[str, ...], outages: list[tuple[int, float, float]], strays: int) -> Iterator[str]:
        seconds = SECONDS[self._observed.log.time_unit]
        if outages:
            clocks = [[format_clock(round(time * seconds / 60) * 60) for time in ends] for _, *ends in outages]
            listed = _listed(
                [f"{labels[day]} from {a} to {b}" for (day, _, _), (a, b) in zip(outages, clocks, strict=True)]
            )
            yield f"Nobody came for a long stretch, which is left out as an outage or a closure: {listed}."
        if strays:
            share = strays / self._joins.sum()
            yield f"Left out, as they came outside the usual hours: {counted(strays, 'arrival')}, or {share:.1%}."


def _special_days(calendar: Calendar) -> dict[str, str]:
    """Return the days of a weekday that is open in few of the weeks, or that has only a trickle of arrivals."""
    daily = {weekday: calendar.joins[calendar.days_on(weekday)].sum(axis=1) for weekday in calendar.hours}
    weeks, busiest = max(map(len, daily.values())), max(counts.mean() for counts in daily.values())
    closed = [
        day for day, counts in daily.items() if 3 * len(counts) <= weeks or counts.mean() < _ISLAND_SHARE * busiest
    ]
    days = zip(calendar.days, calendar.weekdays, strict=True)
    return {day: "usually closed on that weekday" for day, weekday in days if weekday in closed}


def _holidays(calendar: Calendar) -> dict[str, str]:
    """Return the days that are far quieter than their weekday's usual, over the time that they were open."""
    joins = calendar.joins.sum(axis=1)
    rates = calendar.joins.sum(axis=0) / np.maximum(calendar.time.sum(axis=0), 1e-300)
    levels = np.log((joins + 0.5) / (calendar.time @ rates + 0.5))
    shortfalls = np.zeros(len(joins))
    for day, weekday in enumerate(calendar.weekdays):
        others = calendar.days_on(weekday) & (np.arange(len(joins)) != day)
        shortfalls[day] = np.median(levels[others]) - levels[day] if others.any() else 0.0
    usual = joins * np.exp(shortfalls) + 0.5
    deviation = np.maximum(1.48 * np.median(np.abs(shortfalls)), 1 / np.sqrt(usual))
    quiet = np.flatnonzero(shortfalls > np.maximum(_HOLIDAY_DEVIATIONS * deviation, np.log(_HOLIDAY_RATIO)))
    return {calendar.days[day]: f"{joins[day]:,.0f} came where about {usual[day]:,.0f} usually do" for day in quiet}


def _in_longer_periods(calendar: Calendar, unit: str) -> Calendar:
    """Return it from the first opening to the last closing, with thin half hours joined. Closed ones stay apart."""
    first, last = min(ends[0] for ends in calendar.hours.values()), max(ends[1] for ends in calendar.hours.values())
    slots, is_open = calendar.edges, calendar.time > 0
    used = np.flatnonzero(is_open.any(axis=0))
    inside = slice(used[0], used[-1] + 1)
    wanted = _periods(slots[inside.start], slots[inside.stop], calendar.joins.sum(), unit, True)
    by_weekday = np.array([is_open[calendar.days_on(weekday)].any(axis=0) for weekday in calendar.hours])[:, inside]
    reopens = np.append(True, (by_weekday[:, 1:] != by_weekday[:, :-1]).any(axis=0))
    starts = np.flatnonzero(reopens | np.isclose(slots[inside, None], wanted).any(axis=1))
    time, joins = (np.add.reduceat(table[:, inside], starts, axis=1) for table in (calendar.time, calendar.joins))
    return replace(calendar, edges=np.array([first, *slots[inside][starts[1:]], last]), time=time, joins=joins)


def _listed(entries: list[str]) -> str:
    more = f"; and {len(entries) - _MOST_LISTED} more" if len(entries) > _MOST_LISTED else ""
    return "; ".join(entries[:_MOST_LISTED]) + more
