"""The form for a source."""

from collections.abc import Iterator, Mapping
from typing import Any

from engine.model import Model, Source, week_editing
from engine.model.describing import mean_rate
from engine.model.network import SharesByTime
from engine.model.weekdays import weekdays_key
from gui.model.editor import Editor
from gui.model.forms.lines import ANY_OF, Entry, Folded, Line, optional_group, parse_targets, part_of
from gui.model.tables import Rows, RowsField, next_step
from gui.model.times import parse_time, time_text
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


def source_form(source: Source, editor: Editor) -> Iterator[Line]:
    model = editor.model
    unit, way = model.time_unit, _way_of(source)
    yield Entry("name", "Name", TextField)
    yield Entry(
        "to",
        "Sends to",
        lambda: TextField("a station", lambda text: parse_targets(text, editor.model), ANY_OF.join),
        "With several, as in A | B, each customer takes the one with the fewest present",
    )
    ways = [("gaps between arrivals", "interarrival"), ("rates by time of day", "rates"), ("listed times", "times")]
    yield Entry(
        "way", "Arrivals by", lambda: ChoiceField(ways), get=_way_of, put=lambda s, new: _with_way(s, new, editor.model)
    )
    if way == "interarrival":
        yield Entry("interarrival", f"Gap ({unit})", lambda: DistributionField(unit=unit), "The time between arrivals")
    elif way == "rates":
        yield Entry(
            "rates",
            "",
            lambda: WeekdayRowsField(f"Arrivals per {unit}", editor),
            get=week_editing.rates_of,
            put=lambda _, rows: week_editing.rates_changes(rows),
            wide=True,
        )
    else:
        yield Entry("times", "", lambda: _times_field(editor), wide=True)
    if way == "times" or source.booking:
        yield from _booking(source, model)
    yield Entry("batch", "Group size", lambda: DistributionField("one at a time"), "How many arrive together")
    yield Entry(
        "day_factor_cv",
        "Day factor CV",
        lambda: number_field("0"),
        "How much whole days differ: 0.1 makes a day's rate vary by about 10%",
        get=lambda s: s.day_factor_cv or None,
        put=lambda _, cv: {"day_factor_cv": cv or 0.0},
    )
    if way != "times" or source.rushes:
        yield from optional_group(
            source,
            "rushes",
            "Some come in rushes, at random times",
            {"share": 0.2, "length": model.run.length / 20, "every": model.run.length / 3},
            ("share", "Their share", number_field),
            ("length", "A rush lasts", lambda: length_field(unit)),
            ("every", "One every", lambda: length_field(unit)),
        )
    if model.classes:
        yield "Shares, where the mix by time has none" if source.class_by_time else "Share of each class"
        yield from (_share_of(kind, editor) for kind in model.class_names)
    if len(model.classes) > 1 or source.class_by_time:
        yield Folded.of({"mix by time": source.class_by_time})
        yield from _mix_by_time(source, editor)


def _share_of(kind: str, editor: Editor) -> Entry:
    return Entry(
        f"class:{kind}",
        kind,
        lambda: number_field("0"),
        get=lambda s: editor.model.shares(s).get(kind),
        put=lambda s, share: _with_share(editor.model.shares(s), kind, share),
    )


def _booking(source: Source, model: Model) -> Iterator[Entry]:
    unit = model.time_unit
    yield from optional_group(
        source,
        "booking",
        "These times are appointments",
        {"no_show": 0.1},
        ("no_show", "No-shows", number_field),
        ("late_share", "Share who are late", number_field),
        ("late", f"Late by ({unit})", lambda: DistributionField("nothing", unit)),
        ("early", f"Or early by ({unit})", lambda: DistributionField("nothing", unit)),
    )
    if source.booking and (model.run.week or source.booking.weekdays):
        yield part_of("booking", "weekdays", "On", _weekdays_field, "Such as mon-thu,sat")


def _weekdays_field() -> Field:
    return TextField("every open day", lambda text: text.strip() or None, weekdays_key)


def _mix_by_time(source: Source, editor: Editor) -> Iterator[Entry]:
    tip = "Each row replaces the shares above from its time on, on every weekday"
    yield Entry(
        "mixed",
        "",
        lambda: CheckField("The mix of classes changes by time"),
        tip,
        get=lambda s: s.class_by_time,
        put=lambda s, on: {"class_by_time": [[0, editor.model.shares(s)]] if on else None},
        wide=True,
    )
    if source.class_by_time:
        # A name that is not a class gets a column too, or its share could not be cleared.
        named = (kind for _, shares in source.class_by_time for kind in shares)
        kinds = tuple(dict.fromkeys([*(entry.name for entry in editor.model.classes), *named]))
        title = f"Mix of {', '.join(kinds)}"  # When this changes, the table is built again.
        yield Entry("class_by_time", title, lambda: _mix_field(kinds, editor), wide=True)


def _mix_field(kinds: tuple[str, ...], editor: Editor) -> Field:
    def texts(mixes: SharesByTime) -> Rows:
        return [[time_text(time, editor.model), *(number_text(own.get(kind)) for kind in kinds)] for time, own in mixes]

    def shares(cells: list[str]) -> dict[str, float]:
        return {
            kind: share for kind, text in zip(kinds, cells, strict=True) if (share := parse_number(text)) is not None
        }

    def parse(rows: Rows) -> list[tuple[float, dict[str, float]]] | None:
        mixes = [(parse_time(time, editor.model), shares(cells)) for time, *cells in rows]
        return sorted(mixes, key=lambda mix: mix[0]) or None

    return RowsField(("From", *kinds), texts, parse, lambda rows: next_step(rows, editor.model))


def _way_of(source: Source) -> str:
    """Return the name of the field that gives its arrivals."""
    if source.rates is not None:
        return "rates"
    return "times" if source.times is not None else "interarrival"


def _with_way(source: Source, way: str, model: Model) -> dict[str, Any]:
    """The new way starts at the old one's average over the open hours. Only rates can differ by weekday."""
    by_weekday = {"rates_by_weekday": None} if way != "rates" and source.rates_by_weekday else {}
    if way == _way_of(source) and getattr(source, way) is not None:
        return by_weekday
    rate = min(mean_rate(model, source.replace(batch=None)), 1e9) or 1.0
    start = {"interarrival": f"exp({min(1 / rate, 1e9):.3g})", "rates": [[0, float(f"{rate:.3g}")]], "times": [0]}
    return {way: start[way]} | {other: None for other in start if other != way} | by_weekday | {"booking": None}


def _with_share(shares: Mapping[str, float], kind: str, share: float | None) -> dict[str, Any]:
    return {"class_shares": {name: value for name, value in {**shares, kind: share}.items() if value} or None}


def _times_field(editor: Editor) -> Field:
    return RowsField(
        ("Arrives at",),
        lambda times: [[time_text(time, editor.model)] for time in times],
        lambda rows: [parse_time(text, editor.model) for (text,) in rows],
        lambda rows: rows[-1] if rows else ["0"],
    )
