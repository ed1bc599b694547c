"""The inspector's small tables: schedules, rates, listed times, routes and classes."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from PySide6.QtWidgets import QHeaderView

from engine import QueueLensError
from engine.figures import Scale, time_scale
from engine.model import Model
from engine.project.typed import number_text, parse_number, whole
from gui.model.times import parse_time, time_text, uses_clock
from gui.widgets import table
from gui.widgets.basics import label, row, tool
from gui.widgets.fields import Field
from gui.widgets.plot import Plot

Rows = list[list[str]]

# More columns than this cannot be read in the inspector's width, so the table scrolls.
_MOST_COLUMNS = 4
_MOST_ROWS_IN_VIEW = 7
_NO_ROWS = "The table needs at least one row. Change this one instead."


class RowsField(Field):
    """Rows of text that `parse` turns into the value, and `texts` makes from it. A paste replaces them all."""

    def __init__(
        self,
        titles: Sequence[str],
        texts: Callable[[Any], Rows],
        parse: Callable[[Rows], Any],
        new_row: Callable[[Rows], list[str]],
    ) -> None:
        self.table = table.Table(titles[0], sortable=False)
        super().__init__(self.table)
        self._titles, self._texts, self._parse = titles, texts, parse
        self.rows: Rows = []
        self.add = tool("plus", lambda: self._offer([*self.rows, new_row(self.rows)]), "Add a row")
        self.remove = tool("minus", self._remove, "Remove the selected rows")
        self.box.insertLayout(1, row(self.add, self.remove, None, label("Rows can be pasted", "muted"), gap=0))
        self.table.edited.connect(self._edit)
        self.table.pasted.connect(self._paste)
        self.table.delete_pressed.connect(self._remove)

    def show_value(self, value: Any) -> None:
        rows = self._texts(value)
        if rows == self.rows and self.table.fields:
            return
        self.rows = rows
        columns = [[cells[place] for cells in rows] for place in range(len(self._titles))]
        self.table.show_fields(
            [table.Field(t, c, typed=c.__getitem__) for t, c in zip(self._titles, columns, strict=True)]
        )
        header, scrolls = self.table.horizontalHeader(), len(self._titles) > _MOST_COLUMNS
        header.setSectionResizeMode(QHeaderView.ResizeMode.Interactive if scrolls else QHeaderView.ResizeMode.Stretch)
        line = self.table.verticalHeader().defaultSectionSize()
        bar = self.table.horizontalScrollBar().sizeHint().height() if scrolls else 0
        self.table.setFixedHeight(header.sizeHint().height() + line * min(len(rows), _MOST_ROWS_IN_VIEW) + bar + 4)

    def _offer(self, rows: Rows) -> None:
        self.commit(lambda: self._parse(rows))

    def _edit(self, place: int, column: int, text: str) -> None:
        rows = [list(cells) for cells in self.rows]
        rows[place][column] = text.strip()
        self._offer(rows)

    def _remove(self) -> None:
        gone = self.table.chosen_rows or [len(self.rows) - 1]
        self._offer([cells for place, cells in enumerate(self.rows) if place not in gone])

    def _paste(self, rows: Rows) -> None:
        """A first row with no digit is a header. One column alone goes into the last, beside the times there."""
        width = len(self._titles)
        rows = rows[1:] if len(rows) > 1 and not any(map(str.isdigit, "".join(rows[0]))) else rows
        if width == 2 and all(len(cells) == 1 for cells in rows):
            first = min(self.table.chosen_rows, default=0)
            column = max(self.table.currentIndex().column(), 0) if self.table.chosen_rows else 1
            if first + len(rows) > len(self.rows):
                self.error.say("That is one column, with more rows than the table. Copy both columns.")
                return
            pasted, rows = rows, [list(cells) for cells in self.rows]
            for cells, (text,) in zip(rows[first:], pasted, strict=False):
                cells[column] = text
        self._offer([(cells + [""] * width)[:width] for cells in rows])


class StepsField(RowsField):
    """A value that steps over the day, as a table in clock time and as a plot.

    With `hours`, the plot shows only that part of the day.
    """

    def __init__(self, title: str, model: Callable[[], Model]) -> None:
        super().__init__(("From", title), self._as_texts, self._as_steps, lambda rows: next_step(rows, model()))
        self._model, self._title = model, title
        self.hours: tuple[float, float] | None = None
        self._drawn: object = None
        self.plot = Plot("")
        self.plot.setFixedHeight(170)
        self.box.addWidget(self.plot)

    def show_value(self, value: Any) -> None:
        super().show_value(value)
        model = self._model()
        if self._drawn != (state := (value, model.run, model.time_unit, self.hours)):
            self._drawn = state
            times, levels = zip(*value, strict=True)
            edges = np.array([*times, max(model.run.length, times[-1])])
            if self.hours:
                edges = edges.clip(*self.hours)
            # A row that never holds is left out, and so is an unlimited number, which no axis has room for.
            heights = np.where((np.diff(edges) > 0) & np.isfinite(levels), levels, np.nan)
            across = time_scale(model.time_unit, uses_clock(model))
            self.plot.draw(across, Scale(self._title), lambda plot: plot.steps("", model.opens + edges, heights))

    def _as_texts(self, steps: Any) -> Rows:
        return [[time_text(time, self._model()), number_text(value)] for time, value in steps]

    def _as_steps(self, rows: Rows) -> list[tuple[float, float]]:
        if not rows:
            raise QueueLensError(_NO_ROWS)
        return sorted((parse_time(time, self._model()), parse_number(value) or 0.0) for time, value in rows)


class ByQueueField(RowsField):
    """A factor that steps with the number waiting."""

    def __init__(self) -> None:
        super().__init__(("Waiting", "Times as long"), self._as_texts, self._as_steps, self._next)

    def _as_texts(self, steps: Any) -> Rows:
        return [[number_text(waiting), number_text(factor)] for waiting, factor in steps]

    def _as_steps(self, rows: Rows) -> list[tuple[float, float]]:
        if not rows:
            raise QueueLensError(_NO_ROWS)
        return sorted((whole(waiting), parse_number(factor) or 0.0) for waiting, factor in rows)

    def _next(self, rows: Rows) -> list[str]:
        return [str(whole(rows[-1][0]) + 1), rows[-1][1]]


def next_step(rows: Rows, model: Model) -> list[str]:
    """A copy of the last row, as long after it as it is after the one before."""
    times = [parse_time(cells[0], model) for cells in rows[-2:]]
    step = times[-1] - times[0] or model.run.length / 8
    return [time_text(times[-1] + step, model), *rows[-1][1:]]
