"""The form for the whole model: its run, its week and its classes."""

from collections.abc import Callable, Iterator, Mapping
from itertools import count
from typing import Any

from engine import QueueLensError
from engine.model import CustomerClass, Model, editing, week_editing
from engine.model.fields import checked
from engine.model.units import SECONDS, format_clock
from engine.model.weekdays import FULL_NAMES, WEEKDAYS
from gui.model.editor import Editor
from gui.model.forms.lines import Entry, Folded, Line
from gui.model.tables import Rows, RowsField
from gui.model.times import hours_as_typed, parse_hours
from gui.widgets.fields import (
    CheckField,
    ChoiceField,
    Field,
    TextField,
    length_field,
    number_field,
    number_text,
    parse_number,
)

_WEEK_TIP = (
    "Each weekday gets opening hours, and can have its own rates and servers. "
    "Turning this off keeps only the usual ones."
)
_LEAD_IN_TIP = (
    "Each day starts this much early, uncounted, so that it opens with a queue. "
    "In a run of 24 hours, that is the end of the day before."
)


def model_form(model: Model, editor: Editor) -> Iterator[Line]:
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
    yield Entry(
        "length",
        "Length",
        lambda: length_field(unit),
        "The length of one simulated day",
        lambda model: model.run.length,
        lambda model, length: dict(week_editing.with_length(model, length)),
    )
    yield of_run("warm_up", "Warm-up", lambda: length_field(unit), "Left out of the statistics")
    yield of_run(
        "opens",
        "Starts at" if model.run.week else "Opens at",
        lambda: TextField("00:00", lambda text: text.strip() or None, opens_text),
        "The clock time at which the run starts. Changing it moves every other time with it.",
    )
    yield of_run("drain", "", lambda: CheckField("Serve everyone left at the end"), wide=True)
    if len(model.sources) > 1 or model.day_factor_cv:
        yield Entry(
            "day_factor_cv",
            "Day factor CV",
            lambda: number_field("0"),
            "How much whole days differ for all the sources at once, on top of each one's own",
            lambda model: model.day_factor_cv or None,
            lambda _, cv: {"day_factor_cv": cv or 0.0},
        )
    yield from _week(model, editor)
    yield "Classes: the lower priority goes first"
    yield Entry("classes", "", _classes_field, wide=True, put=_with_classes)
    yield Folded.of({"lead-in": model.run.lead_in, "one weekday only": model.run.weekday})
    yield of_run("lead_in", "Lead-in", lambda: length_field(unit), _LEAD_IN_TIP)
    if model.run.week or model.run.weekday:
        days = [("every open day", None), *((f"{name}s only", day) for day, name in FULL_NAMES.items())]
        yield of_run("weekday", "Simulate", lambda: ChoiceField(days), "This holds for every page that runs the model")


def _week(model: Model, editor: Editor) -> Iterator[Line]:
    def switch(model: Model, on: bool) -> dict[str, Any]:
        return dict(week_editing.with_a_week(model) if on else week_editing.with_every_day_alike(model))

    def entry_for(day: str) -> Entry:
        return Entry(
            f"week:{day}",
            FULL_NAMES[day],
            lambda: TextField("closed", lambda text: parse_hours(text, editor.model)),
            "Such as 08:00 to 17:30. Leave it empty on a day that is closed.",
            lambda model: hours_as_typed((model.run.week or {}).get(day), model),
            lambda model, hours: dict(week_editing.with_hours(model, day, hours)),
        )

    yield "The week"
    yield Entry(
        "week",
        "",
        lambda: CheckField("Days differ by weekday"),
        _WEEK_TIP,
        get=lambda model: model.run.week,
        put=switch,
        wide=True,
    )
    if model.run.week:
        yield from map(entry_for, WEEKDAYS)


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
    """A new name in the place of one that has gone is a renaming, which the rest of the model follows."""
    old, new = model.class_names, [entry.name for entry in classes]
    pairs = zip(old, new, strict=True) if len(old) == len(new) else ()
    renamed = {before: after for before, after in pairs if before not in new and after not in old}
    return dict(editing.with_classes(model, classes, renamed))
