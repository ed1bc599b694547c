"""The calculator of closed forms."""

from dataclasses import replace

from engine.project.analyses.formula import FORMULA, Solved
from gui.tools.tool import DeclaredCalculator
from gui.widgets.basics import Notes, column, grid, holder
from gui.widgets.plot import Plot
from gui.widgets.table import Table, sheet_fields
from gui.workspace import Workspace


class Formulas(DeclaredCalculator):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, FORMULA)
        self.table, self.notes = Table("Steady state", sortable=False), Notes("")
        self.plots = [Plot("Number present"), Plot("Waiting time")]
        self.lay_out([], grid([self.table, self.plots[0], holder(column(self.notes)), self.plots[1]]))

    def show_answer(self, answer: Solved) -> None:
        stable = answer.state.stable
        self.headline.setText(FORMULA.headline(answer))
        measures, values = sheet_fields(FORMULA.tables(answer)[0])
        self.table.show_fields([measures, replace(values, numeric=True)])
        remarks = ["These hold in the long run, at a steady rate."] if stable else []
        self.notes.show_notes(FORMULA.warnings(answer), remarks)
        for plot, figure in zip(self.plots, FORMULA.figures(answer), strict=True):
            plot.show_figure(figure, "Nobody waits." if stable else "An unstable queue has no steady state.")
