"""Who was present, busy and away through a day, and the replay of each day."""

from PySide6.QtWidgets import QWidget

from engine.inference import Proof
from engine.project.analyses.proof import attendance_table, replay_table
from gui.widgets.basics import Choice, column, label, named, split, tabs
from gui.widgets.plot import Plot
from gui.widgets.table import Table

_TIP = "A server is away if others waited and they did not answer. A break that nobody missed may count as free."


class ServersTab(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._proof: Proof | None = None
        self.summary = label(wrap=True)
        self.day = named(Choice(on_choice=lambda _: self._draw()), "Day")
        self.plot = Plot("Servers through a day", _TIP, self.day)
        self.servers, self.days = Table("Servers"), Table("The replay by day")
        self.tables = tabs(("Each server", self.servers), ("Replay by day", self.days))
        self.setLayout(column(self.summary, (split((self.plot, 3), (self.tables, 2), vertical=True), 1)))
        self._show()

    def show_proof(self, proof: Proof | None) -> None:
        if proof is not self._proof:
            self._proof = proof
            self._show()

    def _show(self) -> None:
        attendance, replay = (self._proof.attendance, self._proof.replay) if self._proof else (None, None)
        self.summary.setText(attendance.summary if attendance else "")
        self.day.offer([("Average day", None), *((day, day) for day in (attendance.days if attendance else ()))])
        self.day.setVisible(attendance is not None)
        self.servers.show_sheet(attendance_table(attendance) if attendance else None)
        self.days.show_sheet(replay_table(replay) if replay else None, in_order=True)
        self.tables.setVisible(replay is not None)
        self._draw()

    def _draw(self) -> None:
        if self._proof and self._proof.attendance:
            self.plot.show_figure(self._proof.attendance.figure(self.day.value))
        elif self._proof and self._proof.replay:
            self.plot.say("This log does not show which server gave each service, one at a time.")
        else:
            self.plot.say("Press Build a model. This needs a log of visits that names its servers.")
