"""Waits by arrival time, and the two questions that a customer asks."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from PySide6.QtWidgets import QAbstractItemView, QCheckBox

from engine import Estimate, Progress, QueueLensError
from engine.model.units import format_number
from engine.prediction import Waits, waits_of_log, waits_of_model
from engine.prediction.plots import MEASURES, fan_figure, histogram_figure
from engine.prediction.questions import chance_of_being_done, latest_arrival, read_time, time_text
from engine.prediction.waits import COUNTING
from engine.prediction.wording import waits_headline
from engine.project import Project
from gui.widgets.analysis import Analysis, length_in
from gui.widgets.basics import Choice, Message, card, column, explained, holder, label, named, row, split
from gui.widgets.form import Form, Question, whole
from gui.widgets.plot import Plot
from gui.widgets.table import Field, Table, counts, estimates, numbers
from gui.workspace import Workspace

QUESTIONS = [
    Question("source", "From", "model", options=[("the model", "model"), ("the log", "log")]),
    Question("station", "Station", options=[("", "")]),
    Question(
        "bucket",
        "Bucket",
        "",
        "Short enough that the queue hardly changes within it, such as 15min",
        str,
        empty="automatic",
    ),
    Question("replications", "Days", "300", "To simulate", whole),
]
_ASKED = [
    Question("arrival", "Arriving", read=str, empty="07:30"),
    Question("deadline", "done by", read=str, empty="08:30"),
    Question("sure", "sure", "95%"),
]


class WaitsTab(Analysis):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(
            workspace, "waits", Form(workspace, "waits", QUESTIONS, across=True), work, "Predict", "Predicting waits"
        )
        self._drawn: object = None
        self.kind = named(Choice(on_choice=lambda _: self.refresh()), "Class")
        self.measure = named(
            Choice([(title, key) for key, title in MEASURES.items()], lambda _: self.refresh()), "Measure"
        )
        self.daily = explained(
            QCheckBox("Daily averages"), "Their spread is what simulators report. It understates a customer's risk."
        )
        self.daily.clicked.connect(self.refresh)
        self.fan, self.histogram, self.table = Plot("Wait by time of arrival"), Plot("One bucket"), Table("Waits")
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.row_chosen.connect(self._draw_histogram)
        self.questions, self.answers = Form(workspace, "ask", _ASKED, across=True), label(wrap=True)
        self.warnings = Message("warning")
        asking = card(column(label("Will I be done in time?", "heading"), self.questions, self.answers))
        plots = split((self.fan, 3), (holder(column(asking, (self.histogram, 1))), 2))
        body = split((plots, 2), (holder(column(self.warnings, (self.table, 1))), 1), vertical=True)
        top = row((self.form, 1), self.daily, self.kind, self.measure)
        self.lay_out([self.go, self.stop], top, self.outdated, (body, 1))

    def refresh(self) -> None:
        project = self.workspace.project
        if project.model is None and project.log is None:
            self.show_need_for_a_model("Waits are predicted from a model, or straight from a log of several days.")
            return
        self.form.offer("source", [(f"the {n}", n) for n in ("model", "log") if getattr(project, n) is not None])
        model = project.model if self.form.text("source") == "model" else None
        names = [station.name for station in model.stations] if model else project.log.stations if project.log else ()
        self.form.offer("station", [(name, name) for name in names] or [("", "")])
        self.form.show_only(replications=model is not None)
        super().refresh()
        self.questions.refresh()
        waits: Waits | None = self.value
        classes = list(enumerate(waits.classes if waits else [None]))
        self.kind.offer([(name or "Everyone", place) for place, name in classes], self.kind.value)
        self.kind.setVisible(len(classes) > 1)
        self._answer(waits)
        if self._drawn != (state := (waits, self.kind.value, self.measure.value, self.daily.isChecked())):
            self._drawn = state
            self._draw(waits)

    def _draw(self, waits: Waits | None) -> None:
        kind, measure = self.kind.value, self.measure.value
        self.headline.setText(waits_headline(waits, measure, kind) if waits else "How long will it take?")
        self.subline.setText(COUNTING if waits else "Press Predict to see the wait for each time of arrival.")
        self.warnings.say(" ".join(waits.warnings) if waits else "")
        self.fan.show_figure(
            fan_figure(waits, measure, kind, self.daily.isChecked()) if waits else None,
            "Nothing has been predicted yet.",
        )
        fields = []
        if waits:
            spread, times = getattr(waits, measure), [time_text(waits, edge) for edge in waits.edges]
            fields = [
                Field("From", np.arange(len(times) - 1), times.__getitem__),
                estimates(f"Mean ({waits.time_unit})", [Estimate(*cell) for cell in spread.mean[kind].tolist()]),
                numbers("SD", spread.sd[kind], tip="Of one customer"),
                *(
                    estimates(f"{100 * share:g}%", [Estimate(*cell) for cell in spread.quantiles[kind, :, n].tolist()])
                    for n, share in enumerate(waits.quantiles)
                ),
                counts("Customers", waits.counts[kind]),
            ]
        self.table.show_fields(fields)
        self._draw_histogram()

    def _draw_histogram(self) -> None:
        figure = None
        if waits := self.value:
            kind, measure = self.kind.value, self.measure.value
            worst = np.argmax(np.nan_to_num(getattr(waits, measure).mean[kind, :, 0]))
            bucket = next(iter(self.table.chosen_rows), int(worst))
            begins, ends = list(pairwise(waits.edges))[bucket]
            figure = histogram_figure(
                waits, measure, kind, bucket, f"{time_text(waits, begins)} to {time_text(waits, ends)}"
            )
        self.histogram.show_figure(figure, "Select a row in which someone arrives.")

    def _answer(self, waits: Waits | None) -> None:
        sentences = []
        try:
            asked = self.questions.values()
            if waits and asked["deadline"]:
                kind, deadline = self.kind.value, read_time(waits, asked["deadline"])
                if asked["arrival"]:
                    chance = chance_of_being_done(waits, read_time(waits, asked["arrival"]), deadline, kind)
                    sentences.append(f"The chance is {chance.text(percent=True)}.")
                latest, sure = (
                    latest_arrival(waits, deadline, asked["sure"], kind),
                    format_number(100 * asked["sure"], 2),
                )
                never = f"No time of arrival makes it {sure}% sure."
                sentences.append(
                    never if latest is None else f"To be {sure}% sure, arrive by {time_text(waits, latest)}."
                )
        except QueueLensError as error:
            self.questions.complain(error)
        self.answers.setText(" ".join(sentences) or "Type a time to be done by.")


def work(project: Project, values: dict[str, Any]) -> Callable[[Progress], Waits]:
    model, log, station = project.model, project.log, values.get("station")
    if model and (log is None or values.get("source") != "log"):
        bucket, days = length_in(values["bucket"], model.time_unit, "bucket"), values["replications"]
        return lambda progress: waits_of_model(
            model, days, bucket, station=station, seed=project.seed, progress=progress
        )
    assert log is not None
    bucket = length_in(values["bucket"], log.time_unit, "bucket")
    return lambda progress: waits_of_log(log, bucket, station=station, progress=progress)
