"""One input's families, ranked, with the chosen one drawn against the data."""

import math
from collections.abc import Mapping

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QAbstractItemView, QWidget

from engine.fitting import InputFit
from engine.fitting.goodness import distance
from engine.fitting.plots import fit_figures
from engine.fitting.review import TITLES
from engine.model import Distribution
from engine.model.families import FAMILIES
from gui.widgets.basics import Choice, button, column, grid, holder, label, named, row, split
from gui.widgets.plot import Plot
from gui.widgets.table import Field, Table, numbers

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
        rows = [(fit.distribution.brief(), fit.distribution, fit.aic - fitted.ranking[0].aic) for fit in fitted.ranking]
        others = {"{} by moments": fitted.erlang_by_moments, "empirical": fitted.empirical if rows else None}
        others["{}"] = None if rows else fitted.best
        rows += [(name.format(other), other, math.nan) for name, other in others.items() if other]
        followed = not again or self._selected == self._recommended
        self._options, self._recommended = [option for _, option, _ in rows], fitted.recommended
        tests = [fitted.goodness.get(option.family) if aic == aic else None for _, option, aic in rows]
        p_values = [
            f"{test.p_value:.3f}" if test else "…" if row[2] == row[2] else ""
            for test, row in zip(tests, rows, strict=True)
        ]
        apart = [distance(option, fitted.sample) if option.continuous else math.nan for option in self._options]
        place = self._options.index(self._recommended) if self._recommended in self._options else None
        fields = [
            Field("Distribution", [name for name, _, _ in rows]),
            Field(
                "ΔAIC",
                [aic for *_, aic in rows],
                lambda v: f"{v:,.1f}" if v == v else "–",
                "Over the least. Under 4 is a tie.",
                True,
            ),
            numbers("Distance", apart, 2, "The largest gap between the fitted and the observed CDF"),
            Field("p", p_values, tip="By bootstrap. Under 0.05, the family is rejected.", numeric=True),
        ]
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
            f"{len(sample.values):,} values{censored}. Mean {fitted.mean.text(unit=self._unit)}, CV {fitted.cv:.2f}."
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
