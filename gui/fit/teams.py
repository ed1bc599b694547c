"""Each queue's match, and the teams in which the log's servers were placed, which the user can correct."""

from PySide6.QtWidgets import QWidget

from engine.inference import Proof
from engine.project.analyses.proof import placed_servers, queues_table, with_server_placed
from gui.widgets.basics import column, holder, label, split
from gui.widgets.table import Field, Table
from gui.workspace import Workspace

_HINT = "Type over a team to move someone, and build the model again. Empty it to let their queues decide."


class TeamsTab(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._servers = workspace, list[str]()
        self.queues, self.members = Table("The model at each queue", sortable=False), Table("Teams")
        self.members.edited.connect(self._place)
        self._teams = holder(column(label(_HINT, "muted", wrap=True), (self.members, 1)))
        self.setLayout(column((split((self.queues, 2), (self._teams, 1)), 1)))

    def show_proof(self, proof: Proof | None) -> None:
        placed = placed_servers(self._workspace.project)
        members = {**(proof.members if proof else {}), **placed}
        self._servers, teams = list(members), list(members.values())
        self.queues.show_sheet(queues_table(proof) if proof else None)
        self._teams.setVisible(bool(members))
        by_whom = ["you" if server in placed else "their queues" for server in members]
        self.members.show_fields(
            [Field("Server", self._servers), Field("Team", teams, typed=teams.__getitem__), Field("Placed by", by_whom)]
        )

    def _place(self, row: int, _: int, team: str) -> None:
        self._workspace.edit("place a server", **with_server_placed(self._workspace.project, self._servers[row], team))
