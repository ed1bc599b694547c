"""The Demand page's two sets of tabs: the answer, and the evidence for the candidates."""

import math
from collections.abc import Sequence

from PySide6.QtWidgets import QTabWidget

from engine import QueueLensError
from engine.inference import Candidate, Demand, Inference, Ranking, plots
from engine.project.analyses.demand import losses_table
from gui.demand import ranking_plots
from gui.widgets.basics import column, explained, holder, named, row
from gui.widgets.fields import number_field
from gui.widgets.plot import Plot
from gui.widgets.table import Table
from gui.workspace import Workspace


class AnswerTabs(QTabWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._drawn = workspace, None
        self.funnel = Plot("From customers to outcomes", "A customer who balks or gives up may make another attempt.")
        self.arrivals = Plot("Arrivals over time", "On an average day of the log.")
        self.balking = Plot(
            "Chance of joining",
            "When no server is free. The points are joins over the estimated arrivals, and the non-parametric curve is "
            "the best falling line through them, as a check on the estimate's shape.",
        )
        self.patience = Plot("Patience", "The share who would still be waiting after so long.")
        self.losses, self.value = Table("Customers lost", sortable=False), number_field("optional")
        self.value.apply = self._set_value
        named(explained(self.value.edit, "What each lost customer would have brought in"), "Value of a customer")
        lost = holder(column(row("Value of a customer", self.value, None), (self.losses, 1)))
        self.addTab(self.funnel, "Funnel")
        for title, tab in (("Arrivals", self.arrivals), ("Balking", self.balking), ("Patience", self.patience)):
            self.addTab(tab, title)
        self.addTab(lost, "Lost")

    def show_estimate(self, estimate: Demand | None, chosen: tuple[Candidate, str] | None = None) -> None:
        """`chosen` is a candidate to draw beside it, with its name."""
        value = self._workspace.project.value_per_customer
        self.value.show_value(value)
        if self._drawn == (state := (estimate, value, chosen, self.currentWidget())):
            return
        self._drawn = state  # type: ignore[assignment]
        self.losses.show_sheet(losses_table(estimate, value) if estimate else None)
        for plot, figure_of in (
            (self.funnel, plots.funnel_figure),
            (self.arrivals, plots.arrivals_figure),
            (self.balking, plots.balking_figure),
            (self.patience, plots.patience_figure),
        ):
            if estimate is None:
                plot.say("This is drawn once demand is estimated.")
            elif plot is self.currentWidget():
                figure = figure_of(estimate)
                if figure and chosen and plot in (self.balking, self.patience):
                    figure = plots.with_candidate(figure, "balking" if plot is self.balking else "patience", *chosen)
                plot.show_figure(figure, "Nobody in this log abandons.")

    def _set_value(self, value: float | None) -> None:
        if value is not None and not 0 <= value < math.inf:
            raise QueueLensError("Give an amount of 0 or more.")
        self._workspace.edit("set the value of a customer", value_per_customer=value)


class EvidenceTabs(QTabWidget):
    def __init__(self) -> None:
        super().__init__()
        self._drawn: object = None
        self.counts = Plot("Selection count", "At how many queue lengths each candidate cannot be told from the best.")
        self.eiats = Plot(
            "EIAT: median, and 10% to 90%",
            "Effective inter-arrival times are the gaps between joins during which nobody left. Select a candidate "
            "in the table to compare it.",
        )
        self.kept = Plot("Who was kept", "An empty cell had too few simulated EIATs to compare.")
        self.check = Plot("The best against the log", "The bands hold 95% of the best candidate's simulated logs.")
        tabs = {"Selection count": self.counts, "EIAT by level": self.eiats, "Kept": self.kept, "Fit": self.check}
        for title, plot in tabs.items():
            self.addTab(plot, title)

    def show_evidence(
        self,
        ranking: Ranking | None,
        result: Inference | None,
        shown: Sequence[Candidate],
        current: Candidate | None,
        unit: str,
    ) -> None:
        if self._drawn == (state := (ranking, result, current, shown, self.currentWidget())):
            return
        self._drawn = state
        waiting = "This is drawn as the candidates are simulated."
        if result is None:
            self.check.say(waiting)
        elif self.currentWidget() is self.check:
            figure = plots.reproduction_figure(result.verdict.reproduction, result.estimate.time_unit)
            self.check.show_figure(figure, "The best candidate cannot be simulated in this model.")
        if ranking is None:
            for plot in (self.counts, self.eiats, self.kept):
                plot.say("This log has too few EIATs for the published ranking." if result else waiting)
            return
        numbers = ranking_plots.numbers_of(ranking, shown)
        if self.currentWidget() is self.counts:
            chosen = shown.index(current) + 1 if current in shown else 0
            ranking_plots.draw_selection_counts(self.counts, ranking, numbers, chosen)
        elif self.currentWidget() is self.eiats:
            best = result.verdict.best if result else ranking.best
            place = ranking.candidates.index(current) if current in ranking.candidates else best
            ranking_plots.draw_eiats(self.eiats, ranking, place, numbers[place], unit)
        elif self.currentWidget() is self.kept:
            ranking_plots.draw_who_was_kept(self.kept, ranking, numbers)
