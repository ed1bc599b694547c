"""The Data page's first tab: six measures, the chosen one by day and as a heat map, and all of them by queue."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QWidget

from engine import Progress
from engine.figures import Figure
from engine.project.performance import (
    HeatMap,
    Performance,
    day_figure,
    day_table,
    heat_map,
    hour_figure,
    queue_table,
    weekday_figure,
)
from engine.project.tables import Sheet
from gui.data.heat_map import HeatMapCard
from gui.data.tiles import Tile
from gui.widgets.basics import column, label, row
from gui.widgets.plot import Plot
from gui.widgets.table import Table

__all__ = ["Dashboard", "Views", "spread_columns", "views_of"]

_MEASURES = ("volume", "service_level", "abandonment", "answer_wait", "handle", "occupancy")
_MOST_QUEUES_IN_VIEW = 5


@dataclass(frozen=True, eq=False)
class Views:
    """All that the page draws of one queue, made off the window's thread. The mappings are by the measure's name.

    Attributes:
        performance: The measures of the whole log.
        queue: The one that is shown.
        overall: Each measure's value at that queue, or NaN if the log does not show it.
        by_day: Its figure by day, or None.
        by_hour: Its figure through the day, or None.
        maps: Its heat map by weekday and hour, or None.
        days: A table of every measure by day.
        queues: The same by queue.
    """

    performance: Performance
    queue: str
    overall: Mapping[str, float]
    by_day: Mapping[str, Figure | None]
    by_hour: Mapping[str, Figure | None]
    maps: Mapping[str, HeatMap | None]
    days: Sheet
    queues: Sheet

    def why_not(self, name: str) -> str:
        """Return the words to show in place of a figure that the measure lacks."""
        measure = self.performance.measures[name]
        return "The log does not show this for this queue." if measure.known else measure.meaning


def views_of(performance: Performance, queue: str, progress: Progress) -> Views:
    by_day, by_hour, maps = {}, {}, {}
    for name in _MEASURES:
        progress.check()
        by_day[name], maps[name] = day_figure(performance, queue, name), heat_map(performance, queue, name)
        is_volume = name == "volume"
        by_hour[name] = weekday_figure(performance, queue) if is_volume else hour_figure(performance, queue, name)
    tables = day_table(performance, queue), queue_table(performance)
    return Views(performance, queue, performance.overall(queue), by_day, by_hour, maps, *tables)


def spread_columns(table: Table) -> None:
    """Share the table's width among its columns, so that a few do not huddle at the left."""
    table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)


class Dashboard(QWidget):
    """`on_queue` is called with the queue whose row the user double-clicks."""

    def __init__(self, on_queue: Callable[[str], object]) -> None:
        super().__init__()
        self.views: Views | None = None
        self.measure, self._occupancy_pending = "volume", False
        self.tiles = {name: Tile(partial(self._choose, name)) for name in _MEASURES}
        self.meaning = label(role="muted", wrap=True)
        self.by_day, self.heat_map, self.queues = Plot("By day"), HeatMapCard(), Table("By queue", sortable=False)
        self.queues.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.queues.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.queues.activated.connect(lambda index: self._open_queue(index.row(), on_queue))
        self.queues.hide()
        spread_columns(self.queues)
        tiles = row(*((tile, 1) for tile in self.tiles.values()))
        self.setLayout(column(tiles, self.meaning, (row((self.by_day, 2), (self.heat_map, 3)), 1), self.queues))

    def show_views(self, views: Views, occupancy_pending: bool) -> None:
        """With `occupancy_pending`, its tile says that it is still being worked out."""
        self.views, self._occupancy_pending = views, occupancy_pending
        for name, measure in views.performance.measures.items():
            value = views.overall[name]
            if name == "occupancy" and occupancy_pending:
                self.tiles[name].show_value(measure, "…", "being worked out")
            elif math.isfinite(value):
                self.tiles[name].show_value(measure, measure.text(value), measure.note)
            else:
                self.tiles[name].show_value(measure, "Unknown", "not in this log")
        stations, table = views.performance.log.stations, self.queues
        table.setVisible(len(stations) > 1 and len(views.queues.header) > 1)
        table.show_sheet(views.queues)
        table.show_fields(table.fields, bold=stations.index(views.queue))
        rows = min(len(views.queues.rows), _MOST_QUEUES_IN_VIEW) * table.verticalHeader().defaultSectionSize()
        table.setFixedHeight(table.horizontalHeader().sizeHint().height() + rows + 2 * table.frameWidth())
        self._choose(self.measure)

    def _choose(self, name: str) -> None:
        self.measure = name
        for own, tile in self.tiles.items():
            tile.setChecked(own == name)
        if (views := self.views) is None:
            return
        measure = views.performance.measures[name]
        is_pending = name == "occupancy" and self._occupancy_pending
        why_not = "This is being worked out." if is_pending else views.why_not(name)
        self.meaning.setText(why_not if is_pending else measure.meaning)
        self.by_day.title.setText(f"{measure.title} by day")
        through_the_day = views.by_hour[name] if len(views.days.rows) == 1 else None  # One bar would say nothing.
        self.by_day.show_figure(through_the_day or views.by_day[name], why_not)
        too_long = "A row covers more than a day, so weekdays and hours cannot be told apart."
        self.heat_map.show_map(views.maps[name], too_long if views.by_day[name] else why_not)

    def _open_queue(self, place: int, on_queue: Callable[[str], object]) -> None:
        if self.views and place < len(stations := self.views.performance.log.stations):
            on_queue(stations[place])
