"""Rules for booking appointments, on waits against idle time and overtime."""

from engine.prediction.booking import BookingRules
from engine.project.analyses.booking import BOOKING
from gui.tools.tool import DeclaredCalculator
from gui.widgets.basics import Message, label, row
from gui.widgets.plot import Plot
from gui.widgets.table import Table
from gui.workspace import Workspace

_ABOUT = (
    "A wait runs from the later of arrival and appointment. Idle time is counted until the last patient has left. "
    "A length such as 9:36 is in minutes and seconds. If the Model page has appointments, they are the ones compared."
)


class Booking(DeclaredCalculator):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, BOOKING)
        self.table, self.plots, self.doubt = (
            Table("Booking rules", sortable=False),
            [Plot(""), Plot("")],
            Message("warning"),
        )
        self.lay_out(
            [label(_ABOUT, "muted", wrap=True)],
            self.doubt,
            (row(*((plot, 1) for plot in self.plots)), 1),
            (self.table, 1),
        )

    def show_answer(self, answer: BookingRules) -> None:
        self.headline.setText(BOOKING.headline(answer))
        self.doubt.say(" ".join(answer.warnings))
        self.table.show_sheet(BOOKING.tables(answer)[0], in_order=True)
        for plot, figure in zip(self.plots, BOOKING.figures(answer), strict=True):
            plot.show_figure(figure)
