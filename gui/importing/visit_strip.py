"""One visit drawn as a strip, so that a column with the wrong role is seen at a glance."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from engine.logs import Log
from engine.model.units import SECONDS, format_clock, format_length, format_number
from gui.theme import GAP, colours, faded, series_colour
from gui.widgets.basics import button, column, label, row

_EXAMPLES = 20
_STAGE_COLOURS = {"Wait": 1, "Ring": 3, "Service": 0, "Blocked": 4, "Wrap-up": 2}


class Stage(NamedTuple):
    """It ends with the `event`, at `time`."""

    name: str
    event: str
    time: float


def stages_of(visit: pd.Series) -> list[Stage]:
    """Return what happened, in order. The first has no name, as it is only a beginning."""
    arrival, start, end, leave = (visit[time] for time in ("arrival", "start", "end", "leave"))
    ring, wrap_up = (visit.get(part, math.nan) for part in ("ring", "wrap_up"))
    if math.isnan(start):
        ending = {"abandoned": "Gave up", "served": "Left"}.get(visit["outcome"], "Left the line")
        stages = [Stage("", "Arrived", arrival), Stage("Stay" if ending == "Left" else "Wait", ending, leave)]
    else:
        stages = [
            Stage("", "Arrived", arrival),
            Stage("Wait", "Rang", start - ring),
            Stage("Ring" if ring >= 0 else "Wait", "Answered" if ring >= 0 else "Started", start),
            Stage("Service", "Ended", end),
            Stage("Blocked", "Left", leave if leave > end else math.nan),
            Stage("Wrap-up", "Wrapped up", leave + wrap_up),
        ]
    return [stage for stage in stages if not math.isnan(stage.time)]


def example_rows(log: Log) -> np.ndarray:
    """Return the places of visits to show. The first is an ordinary one of those who waited and were served."""
    records = log.records
    stay = (records["leave"] - records["arrival"].fillna(records["start"])).where(records["outcome"] == "served")
    waited = stay.where(records["start"] > records["arrival"]).dropna()
    usual = waited if len(waited) else stay.dropna()
    first = [records.index.get_loc((usual - usual.median()).abs().idxmin())] if len(usual) else []
    return pd.unique(np.array([*first, *np.linspace(0, len(records) - 1, _EXAMPLES)], int))


class VisitStrip(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._log: Log | None = None
        self._places, self._turn = np.zeros(0, int), 0
        self.caption, self.drawing = label(role="heading"), _Drawing()
        self.another = button("Another", self._next, "Show another visit", "chip")
        self.setLayout(row(column(self.caption, self.another, None, gap=2), (self.drawing, 1), gap=2 * GAP))
        self.hide()  # Until there is a visit to show.

    def show_log(self, log: Log | None) -> None:
        log = log if log is not None and "outcome" in log.records else None
        self.setVisible(log is not None)
        if log is not None and log is not self._log:
            self._log, self._places, self._turn = log, example_rows(log), -1
            self._next()

    def _next(self) -> None:
        assert self._log is not None
        self._turn += 1
        visit = self._log.records.iloc[self._places[self._turn % len(self._places)]]
        self.caption.setText(f"Row {visit['row']:,} is read as")
        self.drawing.show_stages(stages_of(visit), self._log)


class _Drawing(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.events: list[str] = []
        self.spans: list[tuple[str, str, float]] = []
        self.setFixedHeight(3 * self.fontMetrics().height())

    def show_stages(self, stages: list[Stage], log: Log) -> None:
        seconds = SECONDS[log.time_unit]

        def clock(time: float) -> str:
            return f"{format_clock(time * seconds % 86400)}:00"[:8] if log.on_clock else format_number(time, 5)

        self.events = [f"{stage.event} {clock(stage.time)}" for stage in stages]
        lengths = np.diff([stage.time for stage in stages]).tolist()
        self.spans = [
            (stage.name, f"{stage.name} {format_length(length, log.time_unit)}", length)
            for stage, length in zip(stages[1:], lengths, strict=True)
        ]
        self.setAccessibleName(", ".join([*self.events, *(text for _, text, _ in self.spans)]))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.events:
            return
        painter, metrics = QPainter(self), self.fontMetrics()
        line, room = metrics.height(), [metrics.horizontalAdvance(text) + 2 * GAP for text in self.events]
        # Each stage has room for its words, and shares the rest by its length.
        lengths = np.array([length for _, _, length in self.spans])
        spare = max(self.width() - sum(room), 0)
        widths = np.array(room[:-1]) + spare * lengths / max(lengths.sum(), 1e-9)
        edges = np.append(0, np.cumsum(widths))
        for (name, text, _), left, width in zip(self.spans, edges, widths, strict=False):
            box = QRectF(left, 1.3 * line, width, 1.5 * line)
            painter.fillRect(box, faded(series_colour(_STAGE_COLOURS.get(name, 5)), 0.3))
            painter.setPen(QColor(colours().text))
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
        painter.setPen(QColor(colours().muted))
        for text, left, width in zip(self.events, edges, room, strict=True):
            painter.drawLine(round(left), 2, round(left), round(2.8 * line))
            painter.drawText(QRectF(left + GAP / 2, 0, width, line), Qt.AlignmentFlag.AlignLeft, text)
