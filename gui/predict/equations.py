"""Equations for any model: choose factors and outputs, fit, and then drive the result with sliders."""

from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QCheckBox, QPlainTextEdit, QSlider

from engine import QueueLensError
from engine.model import find_problems
from engine.model.units import UNIT_NAMES, format_length, format_number
from engine.prediction import Metamodel
from engine.prediction.factors import Factor, factors_of
from engine.prediction.outputs import Output
from engine.prediction.plots import LETTERS, residual_figure, slice_figure, transformation_figures
from engine.project.analyses.equations import EQUATIONS, chosen_outputs, offered_outputs, range_texts, read_range
from engine.project.exports import as_text
from engine.project.workbooks import formula_rows, write_equations
from gui.widgets import dialogs
from gui.widgets.analysis import AnalysisPage
from gui.widgets.basics import Choice, button, clear, column, grid, holder, label, named, row, scrolled, split, tabs
from gui.widgets.plot import Plot
from gui.widgets.table import Field, Table
from gui.workspace import Workspace

_STEPS = 200


class EquationsTab(AnalysisPage):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, EQUATIONS, "Fit")
        self._factors: dict[str, Factor] = {}
        self._moved, self._curves_drawn = 0, None
        self.ranges, self.outputs = Table("Factors", sortable=False), dict[str, QCheckBox]()
        self.ranges.edited.connect(self._set_range)
        self._ticks, self._controls, self._curves = column(gap=2), column(), column()
        self.sliders: list[QSlider] = []
        self._readings: list[Any] = []
        self.output = named(Choice(on_choice=lambda _: self._draw()), "Output")
        self.prediction, self.text = label(role="heading", wrap=True), named(QPlainTextEdit(readOnly=True), "Formula")
        self.slice, self.residuals = Plot("The equation"), Plot("Residuals")
        self.copy = button("Copy formulas", self._copy, "Paste them into cell A1 of a spreadsheet")
        self.export = button("Export…", self._export, "A workbook with working formulas")
        trying = holder(column(row((column(self._controls, self.prediction, None), 2), (self.slice, 3)), self.text))
        self.text.setFixedHeight(6 * self.fontMetrics().height())
        self.tabs = tabs(
            ("Sliders", trying), ("Transformations", scrolled(holder(self._curves))), ("Residuals", self.residuals)
        )
        self.tabs.currentChanged.connect(self._draw)
        self.tabs.setCornerWidget(self.output)
        hint = label("Give a range, such as 4 to 9, to each factor that is to vary.", "muted", wrap=True)
        left = column(
            hint,
            (self.ranges, 3),
            label("Outputs", "heading"),
            (scrolled(holder(column(self._ticks, None))), 2),
            self.form,
        )
        self.lay_out(
            [self.copy, self.export, self.go, self.stop], self.outdated, (split((holder(left), 1), (self.tabs, 2)), 1)
        )

    def refresh(self) -> None:
        model = self.workspace.project.model
        if model is None or any(problem.fatal for problem in find_problems(model)):
            self.show_need_for_a_model("Equations are fitted to many runs of a model that has no problems.")
            return
        super().refresh()
        self._factors = factors_of(model)
        texts = list(range_texts(self.workspace.project).values())
        now = [
            format_number(factor.value) if not factor.whole else f"{factor.value:g}"
            for factor in self._factors.values()
        ]
        titles = [factor.title for factor in self._factors.values()]
        self.ranges.show_fields(
            [Field("Factor", titles), Field("Now", now, numeric=True), Field("Range", texts, typed=texts.__getitem__)]
        )
        self._list_outputs()
        for way in (self.copy, self.export):
            way.setEnabled(self.value is not None)
        for part in (self.output, self.text):
            part.setVisible(self.value is not None)

    def _set_range(self, place: int, _: int, text: str) -> None:
        try:
            if text.strip():
                read_range(text)
            self.error.say()
            self.form.fill({f"range {list(self._factors)[place]}": text.strip()}, "set a range")
        except QueueLensError as error:
            self.error.say(error)

    def _list_outputs(self) -> None:
        outputs, chosen = offered_outputs(self.workspace.project), chosen_outputs(self.workspace.project)
        if list(outputs) != list(self.outputs):
            clear(self._ticks)
            self.outputs = {key: QCheckBox(output.title.replace("&", "&&")) for key, output in outputs.items()}
            for key, tick in self.outputs.items():
                tick.clicked.connect(lambda _=False, key=key: self._tick(key))
                self._ticks.addWidget(tick)
        for key, tick in self.outputs.items():
            tick.setChecked(key in chosen)

    def _tick(self, key: str) -> None:
        self.form.fill({f"output {key}": "yes" if self.outputs[key].isChecked() else ""}, "choose the outputs")

    def show_result(self, found: Metamodel | None) -> None:
        clear(self._controls)
        self.sliders, self._readings, self._moved = [], [], 0
        self.output.offer([(own.title, key) for key, own in found.outputs.items()] if found else [], self.output.value)
        for place, title in enumerate(found.titles if found else ()):
            assert found is not None
            steps = round(found.ranges[place, 1] - found.ranges[place, 0]) if found.whole[place] else _STEPS
            slider = named(QSlider(Qt.Orientation.Horizontal), title)
            slider.setMaximum(steps)
            slider.setValue(steps // 2)
            slider.valueChanged.connect(partial(self._slide, place))
            self.sliders.append(slider)
            self._readings.append(label())
            self._controls.addLayout(column(row(f"{LETTERS[place]}  {title}", None, self._readings[-1]), slider, gap=0))
        self._draw()

    @property
    def _values(self) -> list[float]:
        ends = self.value.ranges.tolist()
        return [low + (high - low) * s.value() / s.maximum() for s, (low, high) in zip(self.sliders, ends, strict=True)]

    def _slide(self, place: int, _: int) -> None:
        self._moved = place
        self._draw()

    def _draw(self) -> None:
        if (found := self.value) is None:
            self.headline.setText("Turn the model into equations")
            self.subline.setText("They answer at once, here or in a spreadsheet.")
            for part in (self.prediction, self.text):
                part.clear()
            clear(self._curves)
            for plot in (self.slice, self.residuals):
                plot.say("Choose the ranges and the outputs, and press Fit.")
            return
        own, values = found.outputs[self.output.value], self._values
        self.headline.setText(EQUATIONS.headline(found, self.output.value))
        ordinary = f"That is on points held out, where ordinary regression misses by {own.regression_error:.1%}."
        self.subline.setText(" ".join([ordinary, *found.warnings]))
        for reading, value in zip(self._readings, values, strict=True):
            reading.setText(f"{value:.4g}")
        offered = offered_outputs(self.workspace.project)
        lines = (
            _prediction_text(found.outputs[key].title, offered.get(key), value)
            for key, value in found.predict(values).items()
        )
        self.prediction.setText("\n".join(lines))
        self.text.setPlainText(f"={own.equation.formula(LETTERS)}")
        if self.tabs.currentIndex() == 0:
            self.slice.show_figure(slice_figure(found, own, values, self._moved))
        elif self.tabs.currentWidget() is self.residuals:
            self.residuals.show_figure(residual_figure(found, own))
        elif self._curves_drawn is not own:
            self._curves_drawn = own
            clear(self._curves)
            self.curves = [Plot("") for _ in range(len(own.equation.pieces) + 1)]
            for plot, figure in zip(self.curves, transformation_figures(found, own), strict=True):
                plot.show_figure(figure)
                plot.setFixedHeight(16 * self.fontMetrics().height())
            key = ", ".join(f"{letter}: {title}" for letter, title in zip(LETTERS, found.titles, strict=False))
            self._curves.addWidget(label(f"The output's curve is near the sum of the others. {key}.", "muted", True))
            self._curves.addLayout(grid(self.curves, 3))
            self._curves.addStretch()

    def _copy(self) -> None:
        lines = []
        for title, value, *rest in formula_rows(self.value, self._values):
            # Only the product's own formula may go unguarded.
            name, others = (as_text([cells], "\t").rstrip("\n") for cells in ([title], rest))
            lines.append(f"{name}\t{value}\t{others}")
        QGuiApplication.clipboard().setText("\n".join(lines))

    def _export(self) -> None:
        dialogs.export(self, "Equations", "Workbook", ".xlsx", partial(write_equations, self.value, self._values))


def _prediction_text(title: str, output: Output | None, value: float) -> str:
    """Return the number that the formula gives, and then that number as other pages would show it.

    `output` is None if the model no longer has it. The title of a time ends with the unit in which it was fitted.
    """
    text = f"{title}: {format_number(value)}"
    if unit := next((unit for unit in UNIT_NAMES if title.endswith(f" ({unit})")), None):
        return f"{text}, or {format_length(value, unit)}"
    return f"{text}, or {value:.1%}" if output and output.kind == "share" else text
