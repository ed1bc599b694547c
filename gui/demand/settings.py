"""The Demand page's settings, which most users never need."""

from PySide6.QtWidgets import QCheckBox

from engine.inference.ranking import MOST_REPLICATIONS
from engine.model.problems import MOST_SERVERS
from engine.project.analyses.demand import DEMAND
from engine.project.settings import questions_of
from gui.widgets.basics import Choice, Count, column, explained, row
from gui.widgets.form import Form
from gui.widgets.page import Fold
from gui.workspace import Workspace


class Settings(Fold):
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, edit = workspace, workspace.edit
        self.model = Choice(on_choice=lambda own: edit("choose the model", uses_model=own))
        self.station = Choice(on_choice=lambda name: edit("choose the station", station=name))
        self.servers = Count(0, MOST_SERVERS, lambda n: edit("set the servers", servers=n or None), "as shown")
        self.replications = Count(2, MOST_REPLICATIONS, lambda n: edit("set the replications", replications=n))
        self.seed = Count(0, 999_999, lambda seed: edit("set the seed", seed=seed))
        self.searches = QCheckBox("List the search")
        self.searches.clicked.connect(lambda on: edit("choose the candidates", searches=on))
        fields = row(
            *("Model", explained(self.model, "The model in which candidates are simulated")),
            *("Station", explained(self.station, "The station that the log observes")),
            *("Servers", explained(self.servers, "By default, as the model or the log shows")),
            *("Replications", explained(self.replications, "Simulated logs for each candidate's MAPE")),
            *("Seed", explained(self.seed, "The same seed gives the same result")),
            explained(self.searches, "Estimate adds what its search tried to your own candidates"),
            None,
        )
        self.form = Form(workspace, DEMAND.name, questions_of(DEMAND.settings), across=True)
        super().__init__("Settings", column(fields, self.form))

    def refresh(self) -> None:
        project = self._workspace.project
        model = project.model if project.uses_model else None
        options = [("built from the log", False), *[("the Model page's", True)] * bool(project.model)]
        self.model.offer(options, bool(model))
        names = [station.name for station in model.stations] if model else project.log.stations if project.log else ()
        self.station.offer([("the first", None), *((name, name) for name in names if name)], project.station)
        self.servers.show_value(project.servers or 0)
        self.replications.show_value(project.replications)
        self.seed.show_value(project.seed)
        self.searches.setChecked(project.searches)
        self.form.refresh()
