"""Choosing the part of a log to study. The import wizard and the Data page both show this."""

import re
from functools import partial

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QMenu, QWidget

from engine.logs import Log, Recipe
from engine.logs.profiles import period_edges
from engine.logs.recipe import WEEKDAYS
from engine.logs.selection import weekdays_of
from engine.logs.stamps import DAY
from engine.logs.totals import is_coarse
from engine.model.units import SECONDS, format_clock
from gui.theme import MARGIN
from gui.widgets.basics import Part, button, column, explained, holder, label, row
from gui.widgets.totals_settings import TotalsSettings

# What the boxes show while they leave nothing out.
_FIRST, _LAST, _NEVER = "first", "last", "never"
_MOST_DAYS_LISTED, _MOST_TIMES = 400, 48


class _Typed(QComboBox):
    """Offers the usual values, and takes any other that is typed."""

    changed = Signal()

    def __init__(self, name: str) -> None:
        super().__init__(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert)
        self.setAccessibleName(name)
        self.setMinimumContentsLength(6)
        self.setCompleter(None)  # type: ignore[arg-type]
        self.activated.connect(self.changed)
        if edit := self.lineEdit():
            edit.editingFinished.connect(self.changed)

    def offer(self, options: list[str], text: str) -> None:
        if options != [self.itemText(place) for place in range(self.count())]:
            self.clear()
            self.addItems(options)
        self.setCurrentIndex(self.findText(text))
        self.setEditText(text)


class SelectionBar(QWidget):
    """`changed` carries the recipe with the user's change, which may not be a sound one."""

    changed = Signal(object)

    def __init__(self, stacked: bool = False) -> None:
        super().__init__()
        self._recipe, self._days, self._ends = Recipe(), [""], ("", "")
        self._shown, self._has_long_rows = ("", "", ""), False
        self.weekdays = [button(name.title(), self._change_weekdays, role="chip") for name in WEEKDAYS]
        for chip in self.weekdays:
            chip.setCheckable(True)
        self.opens, self.closes, self.hidden = _Typed("From"), _Typed("To"), _Typed("Hide hang-ups within")
        for box in (self.opens, self.closes, self.hidden):
            box.changed.connect(self._change_times)
        self.days = button("Days…", self._offer_days, "Leave out days that are not typical", "chip")
        hide = "Those who gave up this soon count as balks. Inference does not see them, so they test its answer."
        self._hours = holder(row("From", self.opens, "to", self.closes, None))
        self._hang_ups = holder(row(explained(label("Hide hang-ups within"), hide), explained(self.hidden, hide), None))
        self.totals = TotalsSettings()
        self.totals.changed.connect(lambda changes: self._emit(**changes))
        groups: list[Part] = [
            row(*self.weekdays, self.days, None, gap=2),
            self._hours,
            self._hang_ups,
            self.totals,
        ]
        self.setLayout(column(*groups, gap=MARGIN) if stacked else row(*groups, None, gap=MARGIN))

    def show_log(self, log: Log, recipe: Recipe) -> None:
        whole, self._recipe = log.whole or log, recipe
        self._days = list(whole.records["day"].cat.categories)
        present, wanted = set(weekdays_of(whole)), recipe.weekday_numbers()
        self._has_long_rows = whole.shape == "totals" and whole.records["length"].min() > DAY
        if self._has_long_rows:  # The chips then say which are open.
            present, wanted = set(range(len(WEEKDAYS))), wanted or set(range(5))
        for number, chip in enumerate(self.weekdays):
            chip.setVisible(None not in present or bool(wanted))
            chip.setEnabled(number in present or None in present)
            chip.setChecked(chip.isEnabled() and (not wanted or number in wanted))
        self.days.setVisible(len(self._days) > 1)
        self.days.setText(f"Days ({len(recipe.skip_days)} out)…" if recipe.skip_days else "Days…")
        first, last = whole.records[whole.time_column].agg(["min", "max"])
        self.totals.show_log(whole, recipe)
        self._hours.setVisible(not is_coarse(whole) or bool(recipe.window))
        self._hang_ups.setVisible(whole.shape != "totals" or bool(recipe.hide_abandons_within))
        edges = period_edges(
            first, np.nextafter(last + whole.resolution, np.inf), whole.time_unit, whole.on_clock, _MOST_TIMES
        )
        times = [format_clock(t * SECONDS[whole.time_unit]) if whole.on_clock else f"{t:.10g}" for t in edges.clip(0)]
        self._ends = times[0], times[-1]
        opens, closes, *_ = [*re.split("[-–]", recipe.window), ""] if recipe.window else (_FIRST, _LAST)
        self._shown = opens.strip(), closes.strip(), recipe.hide_abandons_within or _NEVER
        self.opens.offer([_FIRST, *times[:-1]], self._shown[0])
        self.closes.offer([*times[1:], _LAST], self._shown[1])
        self.hidden.offer([_NEVER, "5s", "10s", "15s", "20s", "30s", "1min"], self._shown[2])
        self.hidden.setEnabled(whole.shape == "visits" or bool(recipe.hide_abandons_within))

    def _change_weekdays(self) -> None:
        chosen = [name for name, chip in zip(WEEKDAYS, self.weekdays, strict=True) if chip.isChecked()]
        every = all(chip.isChecked() for chip in self.weekdays if chip.isEnabled())
        self._emit(weekdays=() if every and not self._has_long_rows else chosen)

    def _change_times(self) -> None:
        opens, closes, hidden = (box.currentText().strip() for box in (self.opens, self.closes, self.hidden))
        if (opens, closes, hidden) != self._shown:
            self._shown = opens, closes, hidden
            given = [None if text in (_FIRST, _LAST, "") else text for text in (opens, closes)]
            window = f"{given[0] or self._ends[0]}-{given[1] or self._ends[1]}" if any(given) else None
            self._emit(window=window, hide_abandons_within=None if hidden in (_NEVER, "") else hidden)

    def _offer_days(self) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.setStyleSheet("QMenu { menu-scrollable: 1; }")
        menu.addAction("Keep every day", lambda: self._emit(skip_days=()))
        menu.addSeparator()
        for day in self._days[:_MOST_DAYS_LISTED]:
            entry = menu.addAction(day.replace("&", "&&"), partial(self._toggle_day, day))
            entry.setCheckable(True)
            entry.setChecked(day not in self._recipe.skip_days)
        menu.popup(self.days.mapToGlobal(self.days.rect().bottomLeft()))

    def _toggle_day(self, day: str) -> None:
        self._emit(skip_days=sorted(set(self._recipe.skip_days) ^ {day}))

    def _emit(self, **changes: object) -> None:
        self._recipe = self._recipe.replace(**changes)
        self.changed.emit(self._recipe)
