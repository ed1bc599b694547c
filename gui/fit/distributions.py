"""One input's families, ranked, with the chosen one drawn against the data."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QAbstractItemView, QWidget

from engine.fitting import InputFit
from engine.fitting.plots import fit_figures
from engine.fitting.review import TITLES
from engine.model import Distribution
from engine.model.families import FAMILIES
from engine.project.analyses.review import families_table
from engine.project.tables import cell_text
from gui.widgets.basics import Choice, button, column, grid, holder, label, named, row, split
from gui.widgets.plot import Plot
from gui.widgets.table import Table, sheet_fields

_INPUTS = [("Gaps between arrivals", "interarrival"), ("Service times", "service"), ("Patience", "patience")]


class DistributionsTab(QWidget):
    """`chosen` carries an input's name and a distribution to put into the model."""

    chosen = Signal(str, object)

    def __init__(self) -> None:
        super().__init__()
        self._inputs: Mapping[str, InputFit] = {}
        self._options: list[Distribution] = []
        self._recommended: Distribution | None = None
        self._unit, self._drawn = "", None
        self.input = named(Choice(_INPUTS, lambda _: self._show_input(again=False)), "Input")
        self.summary, self.intervals = label(wrap=True), label(role="muted", wrap=True)
        self.table, self.plots = Table("Fitted distributions", sortable=False), [Plot("") for _ in range(4)]
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.table.row_chosen.connect(self._draw)
        self.use = button("Put into the model", self._use, "The selected distribution, for every class")
        left = column(row(self.input, None, self.use), self.summary, (self.table, 1), self.intervals)
        self.setLayout(column(split((holder(left), 2), (holder(grid(self.plots)), 3))))

    def show_inputs(self, inputs: Mapping[str, InputFit], unit: str) -> None:
        before = self._inputs.get(self.input.value)
        self._inputs, self._unit = inputs, unit
        if before is not inputs[self.input.value]:
            self._show_input(again=bool(before and before.sample is inputs[self.input.value].sample))

    def _show_input(self, again: bool) -> None:
        if (fitted := self._inputs.get(self.input.value)) is None:
            return
        followed = not again or self._selected == self._recommended
        table, self._options = families_table(fitted)
        self._recommended = fitted.recommended
        place = self._options.index(self._recommended) if self._recommended in self._options else None
        fields = sheet_fields(table)
        # A family's p-value comes later than its fit.
        p_values = [
            cell_text(p) or ("…" if row < len(fitted.ranking) else "") for row, p in enumerate(table.column("p"))
        ]
        fields[-1] = replace(fields[-1], values=p_values, text=str)
        self.table.show_fields(fields, bold=place)
        if place is not None and followed:
            self.table.choose_row(place)
        self._describe(fitted)
        self._draw()

    @property
    def _selected(self) -> Distribution | None:
        return next((self._options[row] for row in self.table.chosen_rows if row < len(self._options)), None)

    def _describe(self, fitted: InputFit) -> None:
        sample, best = fitted.sample, fitted.best
        censored = f" and {len(sample.censored):,} who were served first" if len(sample.censored) else ""
        figures = (
            f"{len(sample.values):,} values{censored}. Mean {fitted.mean.length_text(self._unit)}, CV {fitted.cv:.2f}."
        )
        self.summary.setText(f"{figures} The best is {best}. {fitted.advice}" if best else fitted.advice)
        tested = fitted.goodness.get(best.family) if best else None
        pairs = zip(FAMILIES[best.family].parameters, tested.parameters, strict=True) if best and tested else ()
        self.intervals.setText("; ".join(f"{name} {value.text()}" for name, value in pairs))

    def _draw(self) -> None:
        fitted, selected = self._inputs.get(self.input.value), self._selected
        self.use.setEnabled(selected is not None)
        if self._drawn == (state := (fitted and fitted.sample, selected)):
            return
        self._drawn = state  # type: ignore[assignment]
        drawable = fitted and selected and len(np.unique(fitted.sample.values[:1000])) > 1
        figures = (
            fit_figures(fitted.sample, selected, TITLES[self.input.value], self._unit)
            if drawable and fitted and selected
            else [None] * 4
        )
        for plot, figure in zip(self.plots, figures, strict=True):
            plot.title.clear()
            plot.show_figure(figure, "There is nothing to draw.")

    def _use(self) -> None:
        self.chosen.emit(self.input.value, self._selected)
