"""A queue that opens empty and closes at a set time, by three methods side by side."""

from collections.abc import Callable
from dataclasses import replace

from engine.project.analyses.session import SESSION, SessionsByMethod
from gui.tools.tool import DeclaredCalculator
from gui.widgets.basics import Notes, button
from gui.widgets.table import Table, sheet_fields
from gui.workspace import Workspace

_ABOUT = [
    "A length such as 6:14 is in minutes and seconds, and a range in brackets is a 95% interval.",
    "Arrivals are Poisson. The queue is averaged over the time that the door is open.",
    "The published equations are Yang, Cayirli and Low's. The fitted ones are QueueLens's own, over the same "
    "range, and are nearer to the simulation.",
]


class Sessions(DeclaredCalculator):
    def __init__(self, workspace: Workspace, show_booking: Callable[[], None]) -> None:
        super().__init__(workspace, SESSION)
        self.table, self.notes = Table("Sessions", sortable=False), Notes("")
        self.booking = button("With appointments…", show_booking, "Compare rules for booking such a session")
        self.lay_out([self.booking], self.table, (self.notes, 1))

    def show_answer(self, answer: SessionsByMethod) -> None:
        self.headline.setText(SESSION.headline(answer))
        fields = sheet_fields(SESSION.tables(answer)[0])
        for place, (method, found) in enumerate(answer.results.items(), 1):
            if found.warnings and method != "simulation":
                fields[place] = replace(fields[place], tone=lambda _: "bad")
        self.table.show_fields(fields)
        self.table.fit_height()
        self.notes.show_notes(SESSION.warnings(answer), _ABOUT)
