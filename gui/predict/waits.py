"""Waits by arrival time, and the two questions that a customer asks."""

import numpy as np
from PySide6.QtWidgets import QAbstractItemView, QCheckBox

from engine import QueueLensError
from engine.model.units import SECONDS
from engine.model.weekdays import FULL_NAMES
from engine.prediction import Waits
from engine.prediction.plan_wording import boundary_texts
from engine.prediction.plots import MEASURES, fan_figure, histogram_figure
from engine.prediction.questions import chance_of_being_done, read_time, time_text
from engine.prediction.waits import COUNTING
from engine.prediction.wording import waits_headline, worst_weekday_text
from engine.project.analyses.waits import WAITS, occupied, waits_table, when_to_arrive
from engine.project.settings import Question
from gui.widgets.analysis import AnalysisPage
from gui.widgets.basics import Choice, Message, card, column, explained, holder, label, named, row, split
from gui.widgets.form import Form
from gui.widgets.plot import Plot
from gui.widgets.table import Table
from gui.widgets.weekday_choice import WeekdayChoice
from gui.workspace import Workspace

_ASKED = [
    Question("arrival", "Arriving", read=str, empty="07:30"),
    Question("deadline", "done by", read=str, empty="08:30"),
    Question("sure", "sure", "95%"),
]


class WaitsTab(AnalysisPage):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, WAITS, "Predict", across=True)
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
        self.weekday = WeekdayChoice(self.refresh)
        self.lay_out([self.weekday, self.go, self.stop], top, self.outdated, (body, 1))

    def refresh(self) -> None:
        project = self.workspace.project
        if project.model is None and not WAITS.from_the_log(project):
            self.show_need_for_a_model("Waits are predicted from a model, or straight from a log of several days.")
            return
        super().refresh()
        self.questions.refresh()
        self.weekday.follow(self.value)
        waits: Waits | None = self.weekday.part_of(self.value)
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
        if waits:
            counting = "It is what someone who never gave up would wait." if measure == "offered" else COUNTING
            self.subline.setText(f"{worst_weekday_text(waits, measure, kind)} {counting}".strip())
        else:
            self.subline.setText("Press Predict to see the wait for each time of arrival.")
        self.warnings.say(" ".join(waits.warnings) if waits else "")
        self.fan.show_figure(
            fan_figure(waits, measure, kind, self.daily.isChecked()) if waits else None,
            "Nothing has been predicted yet.",
        )
        self.table.show_sheet(waits_table(waits, measure, [kind]) if waits else None, in_order=True)
        self._draw_histogram()

    def _draw_histogram(self) -> None:
        figure = None
        if waits := self.weekday.part_of(self.value):
            kind, measure = self.kind.value, self.measure.value
            worst = np.argmax(np.nan_to_num(waits.spread(measure).mean[kind, :, 0]))
            buckets = [bucket for _, bucket in occupied(waits, [kind])]
            bucket = next((buckets[row] for row in self.table.chosen_rows), int(worst))
            figure = histogram_figure(waits, measure, kind, bucket, _bucket_text(waits, bucket))
        self.histogram.show_figure(figure, "Select a row in which someone arrives.")

    def _answer(self, waits: Waits | None) -> None:
        sentences = []
        try:
            asked = self.questions.values()
            if waits and asked["deadline"]:
                kind, deadline = self.kind.value, read_time(waits, asked["deadline"])
                if asked["arrival"]:
                    chance = chance_of_being_done(waits, read_time(waits, asked["arrival"]), deadline, kind)
                    sentences.append(f"The chance is {chance.text(percent=True)}{_on_which_days(waits)}.")
                sentences.append(when_to_arrive(waits, deadline, asked["sure"], kind))
        except QueueLensError as error:
            self.questions.complain(error)
        self.answers.setText(" ".join(sentences) or "Type a time to be done by.")


def _bucket_text(waits: Waits, bucket: int) -> str:
    if waits.on_clock:
        times = boundary_texts((waits.opens + waits.edges) * SECONDS[waits.time_unit])
        return " to ".join(times[bucket : bucket + 2])
    return " to ".join(time_text(waits, time) for time in waits.edges[bucket : bucket + 2])


def _on_which_days(waits: Waits) -> str:
    if len(waits.by_weekday) > 1:
        return " over all weekdays: pick one above for its own"
    return f" on a {FULL_NAMES[waits.weekday]}" if waits.weekday else ""
