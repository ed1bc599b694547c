"""What the report says of a model: its stations, its sources, its week, and a run of it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from engine.fitting.appointments import notes_on_bookings
from engine.model import Distribution, Model, Station, Team
from engine.model.describing import counts_while_open, hours_text, range_text
from engine.model.teams import stations_of, teams_at_work
from engine.model.units import format_length
from engine.model.week import Day, arrivals_a_day, days_of
from engine.model.weekdays import FULL_NAMES, WEEKDAYS, alike, weekdays_text
from engine.project.analyses.simulation import results_table, teams_table, weekdays_table
from engine.project.tables import Cell, Share, Sheet
from engine.report.document import Block, Text
from engine.report.wording import balking_text, patience_text, points, rough_length, time_text
from engine.simulation import Simulation

# Beyond this many stations, a column or a row for each on every weekday would not fit on a page.
_MOST_STATIONS_BY_WEEKDAY = 3
_INPUTS = ("Service time", "Patience", "Balking")

_Input = Distribution | Mapping[str, Distribution] | None


def description(model: Model) -> Iterator[Block]:
    """Yield the model as tables, and then as a list of the settings that those have no column for."""
    yield from _station_tables(model)
    yield _sources_table(model)
    if model.run.week:
        yield _week_table(model)
    yield from points(_remarks(model))


def simulated(found: Simulation) -> Iterator[Block]:
    """Yield the main results of a run: by station, by team, and by weekday if that fits a page."""
    shown = "Station", "Arrivals", "Mean wait", "Mean queue", "Utilisation"
    if found.weekday:
        yield Text(f"These are for {FULL_NAMES[found.weekday]}s alone.")
    table = results_table(found, by_class=False)
    yield replace(table, rows=table.rows[: len(found.stations)]).only(*shown)
    if found.teams:
        yield teams_table(found)
    if found.by_weekday and len(found.stations) <= _MOST_STATIONS_BY_WEEKDAY:
        yield weekdays_table(found).only("Weekday", *(shown if len(found.stations) > 1 else shown[1:]))


def _station_tables(model: Model) -> Iterator[Sheet]:
    """Yield the stations and, where the model has any, its inputs by class, its teams, and ringing and wrap-up."""
    unit, days = model.time_unit, days_of(model)
    stations, by_class, between = [], [], []
    for station in model.stations:
        servers = ", then ".join(station.teams) or _servers(station, days)
        stations.append([station.name, servers, *_inputs(station, unit)])
        by_class += [[station.name, kind, *_inputs(station, unit, kind)] for kind in _classes(station)]
        if station.ring or station.wrap_up:
            between.append([station.name, _times(station.ring, unit), _times(station.wrap_up, unit)])
    teams = [
        [team.name, _servers(team, days), ", ".join(station.name for station in stations_of(model, team.name))]
        for team in model.teams
    ]
    yield Sheet("Stations", ["Station", "Servers", *_INPUTS], stations)
    if by_class:
        yield Sheet("By class of customer", ["Station", "Class", *_INPUTS], by_class)
    if teams:
        yield Sheet("Teams", ["Team", "Servers", "Serves"], teams)
    if between:
        yield Sheet("Between customers", ["Station", "Ringing", "Wrap-up"], between)


def _sources_table(model: Model) -> Sheet:
    rows: list[list[Cell]] = []
    for source in model.sources:
        if source.rates:
            pattern = (
                "at random, by weekday and time of day" if source.rates_by_weekday else "at random, by time of day"
            )
        elif source.booking:
            pattern = "by appointment"
        elif source.interarrival:
            pattern = f"gaps of {time_text(source.interarrival, model.time_unit)}"
        else:
            pattern = "at listed times"
        rows.append([source.name, pattern, float(arrivals_a_day(model, source)), Share(source.day_factor_cv)])
    arrivals = "Arrivals an open day" if model.run.week else "Arrivals a day"
    return Sheet("Sources", ["Source", "Pattern", arrivals, "Day-to-day spread"], rows)


def _classes(station: Station) -> list[str]:
    """Return the classes for which any of `_INPUTS` is given apart."""
    inputs = (station.service, station.patience, station.balk_threshold)
    return list(dict.fromkeys(kind for own in inputs if isinstance(own, Mapping) for kind in own))


def _inputs(station: Station, unit: str, kind: str | None = None) -> list[str]:
    """Return a cell for each of `_INPUTS`, for one class or else for all."""

    def cell(given: _Input, describe: Callable[[Distribution | None], str]) -> str:
        if not isinstance(given, Mapping):
            return describe(given)
        return "by class" if kind is None else describe(given.get(kind))

    balks_at_the_wait = station.balk_wait and not station.balk_threshold
    return [
        cell(station.service, partial(time_text, unit=unit)),
        cell(station.patience, partial(patience_text, unit=unit)),
        "at the expected wait" if balks_at_the_wait else cell(station.balk_threshold, balking_text),
    ]


def _times(given: _Input, unit: str) -> str:
    """Return the distribution of a length of time, or that of each class."""
    if isinstance(given, Mapping):
        return "; ".join(f"{time_text(own, unit)} for {kind}" for kind, own in given.items())
    return time_text(given, unit)


def _servers(station: Station | Team, days: Sequence[Day]) -> str:
    return range_text(counts_while_open(days, station)) + (", varying by day" if station.staff_variation else "")


def _week_table(model: Model) -> Sheet:
    """Return each weekday's hours, staff and arrivals. Weekdays whose rows would read the same share one."""
    stations = teams_at_work(model)
    stations = stations if len(stations) <= _MOST_STATIONS_BY_WEEKDAY else []
    rows: dict[str, list[Cell]] = {name: ["closed", None, *(None for _ in stations)] for name in WEEKDAYS}
    for day in days_of(model.replace(run=model.run.replace(weekday=None))):
        arrivals = float(sum(day.arrivals(source) for source in model.sources))
        staff = [range_text(counts_while_open([day], station)) for station in stations]
        rows[day.weekday or ""] = [hours_text(model, (day.opens, day.closes)), *staff, arrivals]
    servers = [
        f"Servers {'in' if model.teams else 'at'} {station.name}" if len(stations) > 1 else "Servers"
        for station in stations
    ]
    header = ["Weekday", "Open", *servers, "Arrivals a day"]
    return Sheet("The week", header, [[weekdays_text(days), *cells] for days, cells in alike(rows)])


def _remarks(model: Model) -> Iterator[str]:
    """Yield a sentence on each setting that no table has a column for."""
    unit = model.time_unit
    length = partial(rough_length, unit=unit)
    if model.run.weekday:
        yield f"Only {FULL_NAMES[model.run.weekday]}s are simulated."
    if model.run.lead_in:
        yield f"A day opens with the queue that the {length(model.run.lead_in)} before it would leave."
    if model.day_factor_cv:
        yield f"All the sources also vary together from day to day, by {model.day_factor_cv:.0%}."
    for team in (team for team in teams_at_work(model) if team.at_once > 1):
        yield f"A server of {team.name} holds up to {team.at_once} customers at once."
    yield from notes_on_bookings(model)
    for source in model.sources:
        if source.class_by_time:
            yield f"The mix of classes from {source.name} changes through the day."
        if rushes := source.rushes:
            yield (
                f"From {source.name}, {rushes.share:.0%} come in rushes, which last {length(rushes.length)} and "
                f"start every {length(rushes.every)} on average."
            )
    for station in model.stations:
        if station.overflow_after and len(station.teams) > 1:
            yield f"At {station.name}, the later teams help only after a wait of {length(station.overflow_after)}."
        for team_name, pace in (station.service_by_team or {}).items():
            yield f"At {station.name}, {team_name} takes {pace:g} times as long as above."
        if station.balk_wait:
            longest = _times(station.balk_wait, unit)
            yield f"At {station.name}, customers balk if they expect to wait past their own limit: {longest}."
        if retry := station.retry:
            yield (
                f"Of those lost at {station.name}, {retry.probability:.0%} try again, after "
                f"{length(retry.delay.mean)} on average."
            )
        if station.service_by_time:
            factors = range_text([factor for _, factor in station.service_by_time], places=2)
            yield f"At {station.name}, service takes {factors} times as long as above, by the time of arrival."
        if starts := _head_starts(station.head_start or {}, unit):
            yield f"In the line at {station.name}, {starts}."


def _head_starts(times: Mapping[str, float], unit: str) -> str:
    return ", and ".join(
        f"class {kind} has a head start of {format_length(time, unit)}" for kind, time in times.items()
    )
