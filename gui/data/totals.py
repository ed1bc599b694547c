"""The plots of a log of totals."""

from PySide6.QtWidgets import QWidget

from engine.figures import Figure
from gui.widgets.basics import grid
from gui.widgets.plot import Plot

_PLOTS = {
    "Offered over time": "",
    "Arrivals by weekday": "A row covers more than a day, so weekdays cannot be told apart.",
    "Mean wait": "These totals have no waits.",
    "Giving up": "These totals show nobody giving up.",
}


class TotalsPlots(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.plots = [Plot(title) for title in _PLOTS]
        self.setLayout(grid(self.plots))

    def show_figures(self, figures: list[Figure | None]) -> None:
        for plot, figure, (title, otherwise) in zip(self.plots, figures, _PLOTS.items(), strict=True):
            plot.title.setText(title)
            plot.show_figure(figure, otherwise)
