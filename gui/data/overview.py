"""What the Data page and the import wizard show of a log: its summary, its queue and its quality."""

import math
from dataclasses import dataclass

import numpy as np
from PySide6.QtWidgets import QWidget

from engine import QueueLensError
from engine.errors import counted
from engine.figures import Figure, Scale, time_scale
from engine.logs import Log, Summary, Timeline, summarise, timeline_of
from engine.logs.intervals import length_text
from engine.logs.totals import total_waits
from engine.logs.totals_figures import totals_figures
from engine.model.units import format_length
from gui.widgets.basics import Choice, Notes, column, holder, label, split
from gui.widgets.plot import Plot
from gui.widgets.table import Field, Table, counts

# A day's plot opens without this share of the events at either end, if they take up that share of its axis.
_STRAY_EVENTS, _STRAY_AXIS = 0.01, 0.15
_LIMITS = {
    "events": "Nobody is tracked, so waits come from the queue length, and patience must be inferred.",
    "services": "There are no arrivals, so this log shows service but not waits, the queue or demand.",
    "readings": "Only the queue length is known, so there are no visits, waits or services to show.",
    "totals": "Totals cannot show balking or redials.",
}


@dataclass(frozen=True, eq=False)
class Overview:
    """What is known of one station of a log at a glance.

    Attributes:
        timeline: Its queue over time, or else the reason why the log cannot show that.
        offered: For totals, a figure of their volume, to show in place of the queue.
    """

    log: Log
    station: str
    summary: Summary
    timeline: Timeline | str
    offered: Figure | None = None

    @property
    def headline(self) -> str:
        log, summary = self.log, self.summary
        place = f" at {self.station}" if len(log.stations) > 1 else ""
        if log.shape == "totals":
            by = length_text(log.selected["length"].median())
            return f"{summary.visits:,} offered{place} on {counted(summary.days, 'day')}, in totals by {by}"
        noun = {"visits": "visit", "services": "service", "events": "join", "readings": "reading"}[log.shape]
        count = len(log.at(self.station)) if log.shape == "readings" else summary.visits
        return f"{counted(count, noun)}{place} on {counted(summary.days, 'day')}"

    @property
    def subline(self) -> str:
        summary, parts = self.summary, []
        rows = self.log.at(self.station) if self.log.shape == "totals" else None
        wait = "average speed of answer" if rows is not None and total_waits(rows)[2] else "mean wait"
        for name, mean in ((wait, summary.mean_wait), ("mean service", summary.mean_service)):
            if not math.isnan(mean):
                parts.append(f"{name} {format_length(mean, summary.time_unit)}")
        if summary.mean_handle > summary.mean_service:
            parts.append(f"handle time {format_length(summary.mean_handle, summary.time_unit)} with wrap-up")
        if summary.visits and self.log.shape != "services" and (rows is None or rows["gave_up"].notna().any()):
            parts.append(
                f"abandonment {summary.abandoned / summary.visits:.1%}" if summary.abandoned else "nobody gave up"
            )
        text = ", ".join(parts)
        return f"{text[:1].upper()}{text[1:]}. {self.remarks}".strip() if text else self.remarks

    @property
    def remarks(self) -> str:
        """What the log cannot show, and what its counts leave out."""
        summary, sentences = self.summary, [_LIMITS.get(self.log.shape, "")]
        if balks := summary.balked + summary.rejected:
            sentences.append(f"{counted(balks, 'known balk')} hidden from inference.")
        if apart := ", ".join(f"{title.lower()} {count:,}" for title, count in summary.counted_apart.items()):
            sentences.append(f"Counted apart: {apart}.")
        return " ".join(filter(None, sentences))


def overview_of(log: Log, station: str | None) -> Overview:
    station = log.station(station if station in log.stations else None)
    if log.shape == "totals":
        return Overview(log, station, summarise(log, station), "", totals_figures(log, station)[0])
    try:
        timeline: Timeline | str = timeline_of(log, station, to_the_last_event=True)
    except QueueLensError as error:
        timeline = str(error)
    return Overview(log, station, summarise(log, station), timeline)


class QueuePlot(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._overview: Overview | None = None
        self.day = Choice(on_choice=lambda _: self._draw())
        self.day.setAccessibleName("Day")
        self.plot = Plot("The queue over one day", "Scroll to zoom, drag to move, double-click to reset.", self.day)
        self.setLayout(column(self.plot))

    def show_overview(self, overview: Overview) -> None:
        self._overview = overview
        days = () if isinstance(overview.timeline, str) else overview.timeline.days
        chosen = self.day.value
        if chosen not in days and not isinstance(overview.timeline, str) and days:
            chosen = days[int(np.bincount(overview.timeline.instants["day"]).argmax())]  # The busiest.
        self.day.offer([(day if "-" in day else f"Day {day}", day) for day in days], chosen)
        self.day.setVisible(len(days) > 1)
        self._draw()

    def _draw(self) -> None:
        assert self._overview is not None
        log, timeline = self._overview.log, self._overview.timeline
        self.plot.title.setText("The queue over one day")
        if self._overview.offered:
            self.plot.show_figure(self._overview.offered)
            return
        if isinstance(timeline, str) or not timeline.days:
            self.plot.say(timeline if isinstance(timeline, str) else "Nobody joins in this window.")
            return
        place = self.day.currentIndex()
        day = timeline.instants[slice(*np.searchsorted(timeline.instants["day"], [place, place + 1]))]

        def add(plot: Plot) -> None:
            plot.steps("Waiting", day["time"], day["waiting"][:-1])
            if log.shape != "readings":
                plot.steps("In service", day["time"], day["serving"][:-1], 1)
            plot.limit(x=_without_strays(day["time"]))

        self.plot.draw(time_scale(log.time_unit, log.on_clock), Scale("Customers", whole=True), add)


def _without_strays(times: np.ndarray) -> tuple[float, float]:
    """Return the part of a day to show first, so that a few calls in the night do not squeeze the rest."""
    first, last = times[0], times[-1]
    strays = int(_STRAY_EVENTS * len(times))
    early, late = times[strays], times[-1 - strays]
    far = _STRAY_AXIS * (last - first)
    start = early if early - first > far else first
    end = late if last - late > far else last
    return start, end


class QualityView(QWidget):
    def __init__(self, stacked: bool = False) -> None:
        super().__init__()
        self.notes, self.skipped = Notes("Nothing odd was found."), Table("Skipped rows")
        self._title = label(role="heading")
        self._listing = holder(column(self._title, self.skipped))
        self.setLayout(column(split((self.notes, 1), (self._listing, 1), vertical=stacked)))

    def show_log(self, log: Log) -> None:
        left_out = [f"{counted(count, 'row')} left out: {why}." for why, count in log.left_out.items()]
        self.notes.show_notes(log.warnings, [*left_out, *log.guesses])
        rows = log.skipped
        self._listing.setVisible(not rows.empty)
        self._title.setText(f"{counted(len(rows), 'row')} skipped")
        has_several_sources = not rows.empty and rows["source"].iloc[0] != rows["source"].iloc[-1]
        sources = [Field("In", rows["source"].to_numpy())] if has_several_sources else []
        self.skipped.show_fields(
            [counts("Row", rows["row"].to_numpy()), *sources, Field("Why", rows["reason"].to_numpy())]
        )
