"""What the inspector shows for a source, for a station, and for the whole model."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any

from engine import QueueLensError
from engine.errors import choices
from engine.model import CustomerClass, Model, Source, Station, editing
from engine.model.fields import checked
from engine.model.network import for_class
from engine.model.units import SECONDS, format_clock
from gui.model.editor import Editor
from gui.model.tables import Rows, RowsField, StepsField
from gui.model.times import parse_time, time_text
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

_ANY_OF = " | "


@dataclass(frozen=True)
class Entry:
    """One line of a form. `get` reads its value from the subject, and `put` gives the subject's changed fields.

    `name` is also the field of the problems that belong here. Without `get` and `put`, it is the subject's own.
    """

    name: str
    title: str
    make: Callable[[], Field]
    tip: str = ""
    get: Callable[[Any], Any] | None = None
    put: Callable[[Any, Any], Mapping[str, Any]] | None = None
    wide: bool = False


def source_form(source: Source, editor: Editor) -> Iterator[Entry | str]:
    model = editor.model
    unit, way = model.time_unit, _way_of(source)
    yield Entry("name", "Name", TextField)
    yield Entry(
        "to",
        "Sends to",
        lambda: TextField("a station", lambda text: _targets(text, editor.model), _ANY_OF.join),
        "With several, as in A | B, each customer takes the one with the fewest present",
    )
    ways = [("gaps between arrivals", "interarrival"), ("rates by time of day", "rates"), ("listed times", "times")]
    yield Entry(
        "way", "Arrivals by", lambda: ChoiceField(ways), get=_way_of, put=lambda s, new: _with_way(s, new, model)
    )
    if way == "interarrival":
        yield Entry("interarrival", f"Gap ({unit})", DistributionField, "The time between arrivals")
    elif way == "rates":
        yield Entry("rates", "", lambda: StepsField(f"Rate per {unit}", lambda: editor.model), wide=True)
    else:
        yield Entry("times", "", lambda: _times_field(editor), wide=True)
    yield Entry("batch", "Group size", lambda: DistributionField("one at a time"), "How many arrive together")
    yield Entry(
        "day_factor_cv",
        "Day factor CV",
        lambda: number_field("0"),
        "How much whole days differ: 0.1 makes a day's rate vary by about 10%",
        get=lambda s: s.day_factor_cv or None,
        put=lambda _, cv: {"day_factor_cv": cv or 0.0},
    )
    if model.classes:
        yield "Share of each class"
    for kind in model.class_names * bool(model.classes):
        yield Entry(
            f"class:{kind}",
            kind,
            lambda: number_field("0"),
            get=lambda s, kind=kind: editor.model.shares(s).get(kind),  # type: ignore[misc]
            put=lambda s, share, kind=kind: _with_share(editor.model.shares(s), kind, share),  # type: ignore[misc]
        )


def station_form(station: Station, editor: Editor) -> Iterator[Entry | str]:
    model = editor.model
    unit, scheduled = model.time_unit, isinstance(station.servers, tuple)
    yield Entry("name", "Name", TextField)
    yield Entry(
        "observed",
        "",
        lambda: CheckField("The log observes this station"),
        wide=True,
        get=lambda s: s.name == editor.observed,
    )
    if not scheduled:
        yield Entry("servers", "Servers", number_field, "A number, or inf for no limit")
    yield Entry(
        "scheduled",
        "",
        lambda: CheckField("Servers follow a schedule"),
        wide=True,
        get=lambda s: isinstance(s.servers, tuple),
        put=_with_schedule,
    )
    if scheduled:
        yield Entry("servers", "", lambda: StepsField("Servers", lambda: editor.model), wide=True)
        rules = [("finish it", "finish"), ("resume it later", "resume"), ("restart it later", "restart")]
        yield Entry("shift_end", "At shift end", lambda: ChoiceField(rules), "What happens to work under way")
    yield from _optional(
        station,
        "staff_variation",
        "The number at work varies by chance",
        {"day_cv": 0.1, "row_cv": 0.1},
        ("day_cv", "CV by day", number_field),
        ("row_cv", "CV by row", number_field),
        ("follows_demand", "Follows demand", number_field),
    )
    yield from _by_class(station, model, "service", f"Service ({unit})", "", "How long service takes")
    yield "Waiting"
    yield from _by_class(
        station, model, "balk_threshold", "Balks at", "never", "A customer balks if at least this many are waiting"
    )
    yield from _by_class(
        station, model, "patience", f"Patience ({unit})", "endless", "How long a customer waits before giving up"
    )
    yield Entry("waiting_room", "Waiting room", lambda: number_field("no limit"), "Places to wait, servers not counted")
    orders = [("first come", "fifo"), ("last come", "lifo"), ("at random", "random"), ("by priority", "priority")]
    yield Entry(
        "discipline",
        "Served",
        lambda: ChoiceField(orders),
        put=lambda s, order: {"discipline": order, "preempt": s.preempt and order == "priority"},
    )
    if station.discipline == "priority" or station.preempt:
        yield Entry("preempt", "", lambda: CheckField("A better priority interrupts service"), wide=True)
    yield "Routing: the rest leave"
    yield Entry("routing", "", lambda: _routes_field(editor), wide=True)
    yield "Retries and breakdowns"
    retry, breaks = (
        {"probability": 0.5, "delay": _in_services(station, 5)},
        {"up": _in_services(station, 100), "repair": _in_services(station, 5)},
    )
    yield from _optional(
        station,
        "retry",
        "Those who are lost try again",
        retry,
        ("probability", "Probability", number_field),
        ("delay", f"Delay ({unit})", DistributionField),
    )
    yield from _optional(
        station,
        "breakdowns",
        "Servers break down",
        breaks,
        ("up", f"Up ({unit})", DistributionField),
        ("repair", f"Repair ({unit})", DistributionField),
    )


def _in_services(station: Station, services: float) -> str:
    """A starting value that is in proportion to the station's service."""
    service = next(iter(station.service.values()), None) if isinstance(station.service, Mapping) else station.service
    return f"exp({min(services * service.mean, 1e9) if service and service.mean else services:.2g})"


def model_form(model: Model, editor: Editor) -> Iterator[Entry | str]:
    unit = model.time_unit

    def of_run(name: str, title: str, make: Callable[[], Field], tip: str = "", wide: bool = False) -> Entry:
        def put(model: Model, value: Any) -> dict[str, Any]:
            return {"run": model.run.replace(**{name: value})}

        return Entry(name, title, make, tip, lambda model: getattr(model.run, name), put, wide)

    def opens_text(opens: str | float) -> str:
        return opens if isinstance(opens, str) else format_clock(opens * SECONDS[unit])

    units = [("seconds", "s"), ("minutes", "min"), ("hours", "h")]
    yield Entry("name", "Name", TextField)
    yield Entry("time_unit", "Times are in", lambda: ChoiceField(units), "Changing this does not convert the numbers")
    yield "One replication"
    yield of_run("length", f"Length ({unit})", lambda: length_field(unit), "One simulated day. 8h is allowed too.")
    yield of_run("warm_up", f"Warm-up ({unit})", lambda: length_field(unit), "Left out of the statistics")
    yield of_run("opens", "Opens at", lambda: TextField("00:00", lambda text: text.strip() or None, opens_text))
    yield of_run("drain", "", lambda: CheckField("Serve everyone left at the end"), wide=True)
    yield "Classes: the lower priority goes first"
    yield Entry("classes", "", _classes_field, wide=True, put=_with_classes)


def _way_of(source: Source) -> str:
    return "rates" if source.rates is not None else "times" if source.times is not None else "interarrival"


def _with_way(source: Source, way: str, model: Model) -> dict[str, Any]:
    """The new way starts at the old one's average rate."""
    if way == _way_of(source) and getattr(source, way) is not None:
        return {}
    rate = min(source.replace(batch=None).mean_arrivals(model.run.length) / (model.run.length or 1), 1e9) or 1.0
    start = {"interarrival": f"exp({min(1 / rate, 1e9):.3g})", "rates": [[0, float(f"{rate:.3g}")]], "times": [0]}
    return {way: start[way]} | {other: None for other in start if other != way}


def _with_share(shares: Mapping[str, float], kind: str, share: float | None) -> dict[str, Any]:
    return {"class_shares": {name: value for name, value in {**shares, kind: share}.items() if value} or None}


def _with_schedule(station: Station, scheduled: bool) -> dict[str, Any]:
    most = round(min(station.most_servers, 100_000)) if station.most_servers < float("inf") else 1
    return {"servers": [[0, most]] if scheduled else most}


def _by_class(station: Station, model: Model, name: str, title: str, empty: str, tip: str) -> Iterator[Entry]:
    def split(station: Station, apart: bool) -> dict[str, Any]:
        value = getattr(station, name)
        if apart:
            return {name: dict.fromkeys(model.class_names, value) if value else {}}
        return {name: next(iter(value.values()), None if empty else "exp(1)")}

    def entry_for(kind: str) -> Entry:
        def put(station: Station, value: Any) -> dict[str, Any]:
            return {name: {k: own for k, own in {**getattr(station, name), kind: value}.items() if own}}

        make = lambda: DistributionField(empty or "not served here")  # noqa: E731
        return Entry(f"{name}:{kind}", kind, make, tip, lambda s: for_class(getattr(s, name), kind), put)

    apart = isinstance(getattr(station, name), Mapping)
    if not apart:
        yield Entry(name, title, lambda: DistributionField(empty), tip)
    if apart or len(model.classes) > 1:
        get = lambda s: isinstance(getattr(s, name), Mapping)  # noqa: E731
        yield Entry(f"{name}:", title * apart, lambda: CheckField("differs by class"), tip, get, split)
    yield from map(entry_for, model.class_names * (apart and bool(model.classes)))


def _optional(
    station: Station, name: str, text: str, start: Mapping[str, Any], *parts: tuple[str, str, Callable[[], Field]]
) -> Iterator[Entry]:
    """A group of values that is either there or not."""

    def entry_for(part: str, title: str, make: Callable[[], Field]) -> Entry:
        def put(station: Station, value: Any) -> dict[str, Any]:
            return {name: getattr(station, name).replace(**{part: value})}

        return Entry(f"{name}:{part}", title, make, get=lambda s: getattr(getattr(s, name), part), put=put)

    yield Entry(name, "", lambda: CheckField(text), put=lambda _, on: {name: start if on else None}, wide=True)
    if getattr(station, name):
        yield from (entry_for(*part) for part in parts)


def _targets(text: str, model: Model) -> list[str]:
    known = [station.name for station in model.stations]
    names = [text.strip()] if text.strip() in known else [name.strip() for name in text.split("|") if name.strip()]
    for name in names:
        if name not in known:
            raise QueueLensError(f"There is no station '{name}'. {choices(name, known) if known else 'Add one.'}")
    return names


def _times_field(editor: Editor) -> Field:
    return RowsField(
        ("Arrives at",),
        lambda times: [[time_text(time, editor.model)] for time in times],
        lambda rows: [parse_time(text, editor.model) for (text,) in rows],
        lambda rows: rows[-1] if rows else ["0"],
    )


def _routes_field(editor: Editor) -> Field:
    width = 3 if editor.model.classes else 2

    def texts(routes: Any) -> Rows:
        return [[_ANY_OF.join(r.to), number_text(r.probability), r.customer_class or ""][:width] for r in routes]

    def parse(rows: Rows) -> list[dict[str, Any]]:
        return [
            {"to": _targets(to, editor.model), "probability": parse_number(chance), "class": "".join(kind) or None}
            for to, chance, *kind in rows
        ]

    def new_row(rows: Rows) -> list[str]:
        names = [station.name for station in reversed(editor.model.stations)]
        spare = max(1 - sum(parse_number(cells[1]) or 0 for cells in rows), 0)
        return [next((name for name in names if name not in [r[0] for r in rows]), names[0]), number_text(spare), ""][
            :width
        ]

    return RowsField(("To", "Probability", "Class")[:width], texts, parse, new_row)


def _classes_field() -> Field:
    def parse(rows: Rows) -> list[CustomerClass]:
        if len({name for name, _ in rows}) < len(rows):
            raise QueueLensError("Two classes have the same name. Choose another.")
        return [checked(CustomerClass, {"name": name, "priority": parse_number(rank) or 0.0}) for name, rank in rows]

    def new_row(rows: Rows) -> list[str]:
        number = next(n for n in count(len(rows) + 1) if f"Class {n}" not in [cells[0] for cells in rows])
        return [f"Class {number}", str(number)]

    return RowsField(
        ("Class", "Priority"), lambda all_: [[c.name, number_text(c.priority)] for c in all_], parse, new_row
    )


def _with_classes(model: Model, classes: list[CustomerClass]) -> Mapping[str, Any]:
    old, new = model.class_names, [entry.name for entry in classes]
    pairs = zip(old, new, strict=True) if len(old) == len(new) else ()
    return dict(editing.with_classes(model, classes, {a: b for a, b in pairs if a not in new and b not in old}))
