"""The wizard's step in which each column gets its role."""

from collections.abc import Mapping
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QLineEdit, QWidget

from engine import QueueLensError
from engine.logs import Recipe
from engine.logs.layout_files import install_layout
from engine.logs.recipe import Role
from engine.logs.recognising import layout_names
from engine.logs.total_roles import says_totals
from gui.importing.attempt import Attempt
from gui.importing.steps import Step, preview_fields, role_title
from gui.importing.visit_strip import VisitStrip
from gui.theme import GAP, MARGIN
from gui.widgets import dialogs
from gui.widgets.basics import Choice, button, column, explained, label, named, row
from gui.widgets.table import Table

_ROLE_TIPS: dict[Role, str] = {
    "arrival": "When the customer joined the queue",
    "start": "When service started",
    "end": "When service ended",
    "leave": "When the customer left, if that is not the end of service",
    "wait": "How long the customer waited",
    "service": "How long service took",
    "ring": "How long the server's phone rang. It is the last part of the wait",
    "hold": "How long the customer was on hold during service. It is added where the service is talk alone",
    "wrap_up": "How long the server worked on after the customer had left, or when that work ended",
    "handle": "Talk, hold and wrap-up together",
    "menu": "How long the caller was in the voice menu. The queue begins that long after the arrival",
    "stay": "How long the whole visit took, from the arrival, with the wait",
    "appointment": "When the customer was booked for. A wait runs from this or the arrival, whichever is later",
    "date": "The date, where the times have none",
    "day": "A day's number or name, where there is no date",
    "outcome": "Whether the customer was served or gave up",
    "customer": "A customer's, call's or case's number",
    "caller": "The same person across attempts, such as a phone number. Only a serial number is kept",
    "call": "What the rows of one call share. Phones that ring together, and transfers, then count once",
    "direction": "Whether a call is inbound. Outbound and internal calls are counted apart",
    "class": "The kind of customer",
    "server": "Who served",
    "station": "Which queue or activity",
    "time": "When the event or the reading was, or when the interval starts",
    "event": "What happened",
    "queue_length": "How many were waiting",
    "offered": "How many came in the interval",
    "answered": "How many of those were served",
    "gave_up": "How many of those gave up, or their share",
    "abandon_wait": "The mean wait of those who gave up",
    "agents": "How many servers were there",
}
_VISIT = tuple(_ROLE_TIPS)[: tuple(_ROLE_TIPS).index("time")]
# What a row may be, and the roles and settings that each has.
_KINDS: dict[str, tuple[str, ...]] = {
    "a visit": (*_VISIT, "abandoned"),
    "an event": ("time", "event", "date", "day", "customer", "direction", "class", "server", "station", "abandoned"),
    "a reading of the queue": ("time", "queue_length", "date", "day", "station"),
    "the totals of an interval": (
        *("date", "day", "time", "end", "station", "totals_every", "offered", "answered", "gave_up", "agents", "wait"),
        *("abandon_wait", "service", "hold", "wrap_up", "handle"),
    ),
}  # fmt: skip
_FOR_ALL = ("time_unit", "date_order", "decimal", "time_zone")
# The role that makes a row one of that kind.
_TELLING = {"an event": "event", "a reading of the queue": "queue_length", "the totals of an interval": "offered"}
_SHARING = {"call", "customer", "caller"}
# Five short columns leave room for the preview on a small screen.
_ACROSS = 5


def _kind_of(roles: Mapping[Role, str]) -> str:
    if says_totals(roles):
        return "the totals of an interval"
    return next((kind for kind, role in _TELLING.items() if role in roles and "time" in roles), "a visit")


class ColumnsStep(Step):
    failed = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._recipe, self._kind, self._lacks_starts = Recipe(), "", False
        self.kind = named(Choice([(kind, kind) for kind in _KINDS], self._choose_kind), "A row is")
        self.vendor = self.choice("layout", [])
        self.vendor.setMinimumWidth(330)
        self.roles = {role: Choice(on_choice=partial(self._assign, role)) for role in _ROLE_TIPS}
        self.abandoned = self.choice("abandoned", [])
        self.settings = {
            "time_unit": self.choice(
                "time_unit", [("guess", None), ("seconds", "s"), ("minutes", "min"), ("hours", "h")]
            ),
            "date_order": self.choice(
                "date_order", [("guess", None), ("day first", "dmy"), ("month first", "mdy"), ("year first", "ymd")]
            ),
            "decimal": self.choice("decimal", [("guess", None), ("point: 1.5", "."), ("comma: 1,5", ",")]),
        }
        self.zone, self.every = self._typed("time_zone", "such as Europe/Berlin"), self._typed("totals_every", "guess")
        fields: dict[str, tuple[str, QWidget, str]] = {
            **{role: (role_title(role), box, _ROLE_TIPS[role]) for role, box in self.roles.items()},
            "abandoned": ("Gave up is", self.abandoned, "The outcome or event that means that the customer gave up"),
            "totals_every": ("A row lasts", self.every, "The length of an interval, such as 30min"),
            "time_unit": ("Numbers are", self.settings["time_unit"], "The unit of plain numbers"),
            "date_order": ("Dates are", self.settings["date_order"], "Whether 01/02 is in February or in January"),
            "decimal": ("Decimal mark", self.settings["decimal"], "Whether 1,234 is about one or about a thousand"),
            "time_zone": ("Time zone", self.zone, "The site's. It is needed for times in UTC, and for clock changes."),
        }
        self._fields = {
            name: (explained(label(title), tip), named(explained(widget, tip), title))
            for name, (title, widget, tip) in fields.items()
        }
        self._grid = QGridLayout()
        self._grid.setHorizontalSpacing(GAP)
        self._grid.setVerticalSpacing(GAP // 2)
        self.strip, self.table = VisitStrip(), Table("Columns", sortable=False)
        add = button("Add a layout…", self._add_layout, "A file that describes another system's export")
        top = row(row("A row is", self.kind), row("Layout", self.vendor, add), None, gap=MARGIN)
        self.setLayout(column(top, self._grid, self.strip, (self.table, 1)))
        self._arrange("a visit")

    def show_attempt(self, now: Attempt) -> None:
        assert now.table is not None
        table, roles, recipe = now.table, now.roles, now.recipe
        self._recipe = recipe
        self._lacks_starts = bool(now.whole and now.whole.shape == "services" and "arrival" in roles)
        # While the user is still choosing the columns of another kind of row, its boxes stay.
        is_found = now.whole is not None or _kind_of(roles) != "a visit" or not recipe.map
        self._arrange(_kind_of(roles) if is_found else self._kind)
        guess = f"guess ({now.layout})" if now.layout and recipe.layout is None else "guess"
        names = dict.fromkeys([*layout_names(), *filter(None, [recipe.layout])])
        self.vendor.offer([(guess, None), ("none", ""), *((name, name) for name in names)], recipe.layout)
        for role, box in self.roles.items():
            box.offer([("–", ""), *((name, name) for name in table.names)], roles.get(role, ""))
        outcomes = now.words.get(roles.get("outcome") or roles.get("event") or "", [])
        given = [(", ".join(recipe.abandoned), recipe.abandoned)] if len(recipe.abandoned) > 1 else []
        self.abandoned.offer([("guess", ()), *given, *((word, (word,)) for word in outcomes if word)], recipe.abandoned)
        for field, box in self.settings.items():
            box.choose(getattr(recipe, field))
        self.zone.setText(recipe.time_zone or "")
        self.every.setText(recipe.totals_every or "")
        self.strip.show_log(now.whole)
        self.table.show_fields(preview_fields(table, roles))

    def _typed(self, field: str, hint: str) -> QLineEdit:
        edit = QLineEdit(placeholderText=hint)
        edit.editingFinished.connect(lambda: self.changed.emit({field: edit.text().strip() or None}))
        return edit

    def _arrange(self, kind: str) -> None:
        self.kind.choose(kind)
        if kind == self._kind:
            return
        self._kind, names = kind, (*_KINDS[kind], *_FOR_ALL)
        for parts in self._fields.values():
            for widget in parts:
                self._grid.removeWidget(widget)
                widget.hide()
        for place, name in enumerate(names):
            side, line = divmod(place, -(-len(names) // _ACROSS))
            self._fields[name][0].setIndent(GAP if side else 0)  # Nearer to its own box than to the one before.
            for offset, widget in enumerate(self._fields[name]):
                self._grid.addWidget(widget, line, 2 * side + offset)
                widget.show()
            self._grid.setColumnStretch(2 * side + 1, 1)

    def _choose_kind(self, kind: str) -> None:
        """The roles that would make the rows something else are closed, and the rest are guessed afresh."""
        if kind != self._kind:
            self._arrange(kind)
            closed = {role: "" for other, role in _TELLING.items() if other != kind}
            closed |= {} if kind == "a visit" else dict.fromkeys(("arrival", "start", "leave"), "")
            self.changed.emit({"map": closed, "layout": ""})

    def _assign(self, role: Role, name: str) -> None:
        """Once the user corrects one role, the others stay as shown, so that no guess moves behind their back."""
        shown = {other: box.value for other, box in self.roles.items() if other in _KINDS[self._kind]}
        # Where nobody waits, the start is the arrival.
        may_share = _SHARING if role in _SHARING else {"arrival"} if role == "start" and self._lacks_starts else ()
        kept = {other: own for other, own in shown.items() if own and (own != name or other in may_share)}
        cleared = {other: "" for other, own in self._recipe.map.items() if not own}
        self.changed.emit({"map": {**cleared, **kept, role: name}})

    def _add_layout(self) -> None:
        for path in dialogs.files_to_open(self, "Add a layout", "Layouts (*.json)"):
            try:
                self.changed.emit({"layout": install_layout(path).name, "map": {}})
            except QueueLensError as error:
                self.failed.emit(error)
