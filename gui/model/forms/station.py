"""The forms for a station and for a team, which set their servers alike."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from engine.model import Model, Station, Team, week_editing
from engine.model.describing import counts_while_open
from engine.model.editing import teams_changes
from engine.model.network import for_class
from engine.model.problems import MOST_SERVERS
from engine.model.teams import stations_of
from engine.model.week import days_of
from gui.model.editor import Editor
from gui.model.forms.lines import ANY_OF, Entry, Folded, Line, optional_group, parse_targets, part_of
from gui.model.tables import ByQueueField, Rows, RowsField, StepsField
from gui.model.weekday_rows import WeekdayRowsField
from gui.widgets.fields import (
    CheckField,
    ChoiceField,
    DistributionField,
    Field,
    TextField,
    length_field,
    number_field,
    number_text,
    parse_number,
)

_RING_TIP = (
    "The server is taken, and service starts this much later. It counts as waiting, but nobody gives up during it."
)
_WRAP_UP_TIP = "Work after the customer has left, such as notes. The server is not free until it ends."
_BALK_WAIT_TIP = (
    "A customer balks if the expected wait is longer. That is the number waiting plus one, times the mean handle time, "
    "over the servers on duty."
)
_HEAD_START_TIP = "This class stands in the line as if it had come that much earlier"
# The disciplines under which a head start means something.
_IN_ORDER = ("fifo", "priority")


def station_form(station: Station, editor: Editor) -> Iterator[Line]:
    model = editor.model
    unit = model.time_unit
    yield Entry("name", "Name", TextField)
    yield Entry(
        "observed",
        "",
        lambda: CheckField("The log observes this station"),
        wide=True,
        get=lambda s: s.name == editor.observed,
    )
    yield from _teams(station, model) if station.teams else _servers(station, editor)
    if station.teams or _is_scheduled(station):
        rules = [("finish it", "finish"), ("resume it later", "resume"), ("restart it later", "restart")]
        yield Entry("shift_end", "At shift end", lambda: ChoiceField(rules), "What happens to work under way")
    yield from _by_class(station, model, "service", f"Service ({unit})", "", "How long service takes")
    yield "Between customers"
    yield Entry("ring", f"Ringing ({unit})", lambda: DistributionField("none", unit), _RING_TIP)
    yield from _by_class(station, model, "wrap_up", f"Wrap-up ({unit})", "none", _WRAP_UP_TIP)
    yield "Waiting"
    yield from _by_class(
        station, model, "balk_threshold", "Balks at", "never", "A customer balks if at least this many are waiting"
    )
    yield from _by_class(station, model, "balk_wait", f"Or at wait ({unit})", "never", _BALK_WAIT_TIP)
    yield from _by_class(
        station, model, "patience", f"Patience ({unit})", "endless", "How long a customer waits before giving up"
    )
    yield Entry("waiting_room", "Waiting room", lambda: number_field("no limit"), "Places to wait, servers not counted")
    orders = [("first come", "fifo"), ("last come", "lifo"), ("at random", "random"), ("by priority", "priority")]
    yield Entry("discipline", "Served", lambda: ChoiceField(orders), put=_with_discipline)
    if station.discipline == "priority" or station.preempt:
        yield Entry("preempt", "", lambda: CheckField("A better priority interrupts service"), wide=True)
    yield "Routing: the rest leave"
    yield Entry("routing", "", lambda: _routes_field(editor), wide=True)
    yield "Retries and breakdowns"
    retry = {"probability": 0.5, "delay": _in_services(station, 5)}
    yield from optional_group(
        station,
        "retry",
        "Those who are lost try again",
        retry,
        ("probability", "Probability", number_field),
        ("delay", f"Delay ({unit})", lambda: DistributionField(unit=unit)),
    )
    if station.breakdowns or not station.teams:
        yield from _breakdowns(station, station, unit)
    expert = {
        "staff that vary": station.staff_variation,
        "service by time": station.service_by_time,
        "hurried wrap-up": station.wrap_up_by_queue,
        "head starts": station.head_start,
    }
    yield Folded.of(expert)
    if station.staff_variation or not station.teams:
        yield from _staff_variation(station)
    yield from _service_by_time(station, editor)
    yield from _wrap_up_by_queue(station)
    yield from _head_starts(station, model)


def team_form(team: Team, editor: Editor) -> Iterator[Line]:
    model, served = editor.model, stations_of(editor.model, team.name)
    yield Entry("name", "Name", TextField)
    yield (
        f"Serves {', '.join(own.name for own in served)}"
        if served
        else "Drag from its dot to each station that it serves."
    )
    yield from _servers(team, editor)
    yield from _breakdowns(team, next(iter(served), None), model.time_unit)
    yield Folded.of({"staff that vary": team.staff_variation})
    yield from _staff_variation(team)


def _teams(station: Station, model: Model) -> Iterator[Line]:
    def with_teams(station: Station, names: list[str]) -> dict[str, Any]:
        paces = {team: pace for team, pace in (station.service_by_team or {}).items() if team in names}
        return {**teams_changes(names), "service_by_team": paces or None}

    def pace_of(team: str) -> Entry:
        def put(station: Station, pace: float | None) -> dict[str, Any]:
            paces = {**(station.service_by_team or {}), team: pace}
            return {"service_by_team": {name: own for name, own in paces.items() if own is not None} or None}

        tip = f"The services of '{team}' here take this many times as long"
        return Entry(
            f"service_by_team:{team}",
            f"Pace: {team}",
            lambda: number_field("1"),
            tip,
            lambda s: (s.service_by_team or {}).get(team),
            put,
        )

    def parse(text: str) -> list[str]:
        return [name.strip() for name in text.split("|") if name.strip()]

    tip = "In order of preference, as in A | B. With none, it has servers of its own."
    yield Entry("teams", "Teams", lambda: TextField("its own servers", parse, ANY_OF.join), tip, put=with_teams)
    if len(station.teams) > 1:
        yield Entry(
            "overflow_after",
            "Overflow after",
            lambda: length_field(model.time_unit, "at once"),
            "Teams after the first take only those who have waited this long",
            lambda s: s.overflow_after or None,
        )
    if len(station.teams) > 1 or station.service_by_team:
        yield from map(pace_of, dict.fromkeys([*station.teams, *(station.service_by_team or ())]))


def _breakdowns(node: Station | Team, station: Station | None, unit: str) -> Iterator[Entry]:
    """The times that it starts with are in proportion to the service at `station`."""
    yield from optional_group(
        node,
        "breakdowns",
        "Servers break down",
        {"up": _in_services(station, 100), "repair": _in_services(station, 5)},
        ("up", f"Up ({unit})", lambda: DistributionField(unit=unit)),
        ("repair", f"Repair ({unit})", lambda: DistributionField(unit=unit)),
    )


def _servers(station: Station | Team, editor: Editor) -> Iterator[Entry]:
    if not _is_scheduled(station):
        yield Entry("servers", "Servers", number_field, "A number, or inf for no limit")
    yield Entry(
        "scheduled",
        "",
        lambda: CheckField("Servers follow a schedule"),
        "By the time of day, and by weekday if the model has a week",
        wide=True,
        get=_is_scheduled,
        put=lambda s, scheduled: _with_schedule(s, scheduled, editor.model),
    )
    if _is_scheduled(station):
        yield Entry(
            "servers",
            "",
            lambda: WeekdayRowsField("Servers", editor),
            get=week_editing.servers_of,
            put=week_editing.servers_changes,
            wide=True,
        )
    yield Entry("at_once", "Each holds", number_field, "How many customers one server holds at once, as in chat")


def _staff_variation(station: Station | Team) -> Iterator[Entry]:
    def put(station: Station | Team, varies: bool) -> dict[str, Any]:
        if varies:
            return {"staff_variation": {"day_cv": 0.1, "row_cv": 0.1}}
        return {"staff_variation": None, **week_editing.whole_servers_changes(station)}

    tip = "The schedule is then an average, and may have fractions. Turning this off rounds them."
    yield Entry(
        "staff_variation", "", lambda: CheckField("The number at work varies by chance"), tip, put=put, wide=True
    )
    if station.staff_variation:
        for part, title, meaning in (
            ("day_cv", "CV by day", "0.1 makes a whole day's staff vary by about 10%"),
            ("row_cv", "CV by row", "0.1 makes each row of the schedule vary by about 10% more"),
            (
                "follows_demand",
                "Follows demand",
                "With 1, a day that is 10% busier has 10% more staff. With 0, no more.",
            ),
        ):
            yield part_of("staff_variation", part, title, number_field, meaning)


def _service_by_time(station: Station, editor: Editor) -> Iterator[Entry]:
    yield Entry(
        "paced",
        "",
        lambda: CheckField("Service time changes by time"),
        "From each row's time, arrivals take that many times as long to serve, on every weekday",
        get=lambda s: s.service_by_time,
        put=lambda _, on: {"service_by_time": [[0, 1]] if on else None},
        wide=True,
    )
    if station.service_by_time:
        yield Entry("service_by_time", "", lambda: StepsField("Times as long", lambda: editor.model), wide=True)


def _wrap_up_by_queue(station: Station) -> Iterator[Entry]:
    if station.wrap_up or station.wrap_up_by_queue:
        yield Entry(
            "hurried",
            "",
            lambda: CheckField("Wrap-up changes with the line"),
            "With at least that many waiting, wrap-up takes that many times as long",
            get=lambda s: s.wrap_up_by_queue,
            put=lambda _, on: {"wrap_up_by_queue": [[0, 1], [3, 1]] if on else None},
            wide=True,
        )
    if station.wrap_up_by_queue:
        yield Entry("wrap_up_by_queue", "", ByQueueField, wide=True)


def _head_starts(station: Station, model: Model) -> Iterator[Line]:
    def entry_for(kind: str) -> Entry:
        def put(station: Station, time: float) -> dict[str, Any]:
            times = {**(station.head_start or {}), kind: time}
            return {"head_start": {name: own for name, own in times.items() if own} or None}

        return Entry(
            f"head_start:{kind}",
            kind,
            lambda: length_field(model.time_unit, "none"),
            _HEAD_START_TIP,
            lambda s: (s.head_start or {}).get(kind),
            put,
        )

    if station.head_start or (len(model.classes) > 1 and station.discipline in _IN_ORDER):
        yield "Head start in the line"
        # A name that is not a class is listed too, or it could not be cleared.
        yield from map(
            entry_for, dict.fromkeys([*(entry.name for entry in model.classes), *(station.head_start or ())])
        )


def _with_discipline(station: Station, order: str) -> dict[str, Any]:
    head_start = station.head_start if order in _IN_ORDER else None
    return {"discipline": order, "preempt": station.preempt and order == "priority", "head_start": head_start}


def _is_scheduled(station: Station | Team) -> bool:
    return isinstance(station.servers, tuple) or bool(station.servers_by_weekday)


def _in_services(station: Station | None, services: float) -> str:
    """Return an exponential time to start from, whose mean is that many of the station's services."""
    service = station.service if station else None
    if isinstance(service, Mapping):
        service = next(iter(service.values()), None)
    mean = services * service.mean if service and service.mean else services
    return f"exp({min(mean, 1e9):.2g})"


def _with_schedule(station: Station | Team, scheduled: bool, model: Model) -> dict[str, Any]:
    """Return the changes that turn a schedule on or off. Either way the staff start at their peak."""
    peak = max(counts_while_open(days_of(model), station))
    most = round(min(peak, MOST_SERVERS)) if peak < math.inf else 1
    return {"servers": [[0, most]] if scheduled else most, "servers_by_weekday": None}


def _by_class(station: Station, model: Model, name: str, title: str, empty: str, tip: str) -> Iterator[Entry]:
    """Yield the entries for a distribution that may be one for all classes or one for each.

    `empty` is the word for leaving it blank, and is itself empty if it is needed.
    """
    unit = "" if name == "balk_threshold" else model.time_unit  # That one counts people.

    def split(station: Station, apart: bool) -> dict[str, Any]:
        value = getattr(station, name)
        if apart:
            return {name: dict.fromkeys(model.class_names, value) if value else {}}
        return {name: next(iter(value.values()), None if empty else "exp(1)")}

    def entry_for(kind: str) -> Entry:
        def put(station: Station, value: Any) -> dict[str, Any]:
            return {name: {k: own for k, own in {**getattr(station, name), kind: value}.items() if own}}

        return Entry(
            f"{name}:{kind}",
            kind,
            lambda: DistributionField(empty or "not served here", unit),
            tip,
            get=lambda s: for_class(getattr(s, name), kind),
            put=put,
        )

    def differs(station: Station) -> bool:
        return isinstance(getattr(station, name), Mapping)

    apart = differs(station)
    if not apart:
        yield Entry(name, title, lambda: DistributionField(empty, unit), tip)
    if apart or len(model.classes) > 1:
        yield Entry(f"{name}:", title if apart else "", lambda: CheckField("differs by class"), tip, differs, split)
    if apart and model.classes:
        yield from map(entry_for, model.class_names)


def _routes_field(editor: Editor) -> Field:
    width = 3 if editor.model.classes else 2

    def texts(routes: Any) -> Rows:
        return [[ANY_OF.join(r.to), number_text(r.probability), r.customer_class or ""][:width] for r in routes]

    def parse(rows: Rows) -> list[dict[str, Any]]:
        return [
            {"to": parse_targets(to, editor.model), "probability": parse_number(chance), "class": "".join(kind) or None}
            for to, chance, *kind in rows
        ]

    def new_row(rows: Rows) -> list[str]:
        """To the last station that has no route yet, with the probability that is left."""
        names = [station.name for station in reversed(editor.model.stations)]
        routed = [cells[0] for cells in rows]
        target = next((name for name in names if name not in routed), names[0])
        spare = max(1 - sum(parse_number(cells[1]) or 0 for cells in rows), 0)
        return [target, number_text(spare), ""][:width]

    return RowsField(("To", "Probability", "Class")[:width], texts, parse, new_row)
