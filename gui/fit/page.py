"""The Fit page: check the assumptions, fit the inputs, and get a model that matches the log."""

from dataclasses import replace

from engine import Progress
from engine.fitting import Review, compare, model_from_log, review
from engine.fitting.adoption import with_input
from engine.inference import Proof, match
from engine.logs import select
from engine.model import Distribution, Model
from engine.project import Project, Result
from gui.fit.checks import ChecksTab
from gui.fit.distributions import DistributionsTab
from gui.fit.proof import ProofTab
from gui.widgets.basics import button, column, grid, holder, label, tabs
from gui.widgets.page import Page
from gui.widgets.plot import Plot
from gui.workspace import Workspace

_NO_THEORY = (
    "Theory needs arrivals and service times.",
    "Nobody waits.",
    "This needs a stable queue in which some wait.",
)


class FitPage(Page):
    help_page = "fitting"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.review: Review | None = None
        self._wanted = ""
        self.checks, self.distributions, self.proof = ChecksTab(), DistributionsTab(), ProofTab()
        self.checks.window_chosen.connect(self._choose_window)
        self.distributions.chosen.connect(self._put)
        self.theory, self.theory_plots = label(wrap=True), [Plot("") for _ in _NO_THEORY]
        theory = holder(grid([holder(column(self.theory, None)), *self.theory_plots]))
        self.tabs = tabs(
            ("Checks", self.checks), ("Distributions", self.distributions), ("Theory", theory), ("Model", self.proof)
        )
        self.build = button("Build a model", self.run, "It replaces the Model page's, and can be undone", "primary")
        self.check = button("Check the model", self._check, "Simulate the Model page's model beside the log")
        self.lay_out([self.check, self.build], (self.tabs, 1))
        workspace.tasks.changed.connect(self._enable)

    def refresh(self) -> None:
        project = self.workspace.project
        if (log := project.log) is None:
            self.show_need_for_a_log("Assumptions are checked, and distributions fitted, on a log.")
            return
        self.show_body()
        self._enable()
        proof = project.proof
        self.proof.show_proof(proof.value if proof else None, bool(proof and proof.inputs != project.proof_inputs))
        if self._wanted != project.log_inputs:
            self._wanted, self.review = project.log_inputs, None
            self.error.say()
            self.headline.setText("Checking the log…")
            self.subline.clear()
            self.tabs.setEnabled(False)

            def work(progress: Progress) -> Review:
                return review(log, project.log_station, seed=project.seed, progress=progress)

            self.workspace.tasks.start("review", "Fitting", work, self._show, self._fail, self._show)

    def reset(self) -> None:
        super().reset()
        self._wanted = ""

    def run(self) -> None:
        workspace, project = self.workspace, self.workspace.project
        if (log := project.log) is None:
            return

        def work(progress: Progress) -> tuple[Model, Proof]:
            return match(log, project.log_station, project.servers, seed=project.seed, progress=progress)

        def take(result: tuple[Model, Proof]) -> None:
            workspace.edit("build a model from the log", model=result[0], positions={})
            self._keep(replace(project, model=result[0]), result[1])

        self.error.say()
        workspace.tasks.start("match", "Building a model", work, take, self.error.say)

    def _check(self) -> None:
        project = self.workspace.project
        if (log := project.log) and (model := project.model):

            def work(progress: Progress) -> Proof:
                return Proof(compare(model, log, project.log_station, seed=project.seed, progress=progress), None, ())

            self.error.say()
            self.workspace.tasks.start(
                "match", "Simulating", work, lambda proof: self._keep(project, proof), self.error.say
            )

    def _keep(self, project: Project, proof: Proof) -> None:
        self.workspace.store(proof=Result(proof, project.proof_inputs))
        self.tabs.setEnabled(True)
        self.tabs.setCurrentWidget(self.proof)

    def _enable(self) -> None:
        tasks = self.workspace.tasks
        self.build.setEnabled(not tasks.running("match"))
        self.check.setEnabled(not tasks.running("match") and self.workspace.project.model is not None)
        if self._wanted and self.review is None and not tasks.running("review") and not self.error.text():
            self.headline.setText("Stopped. Come back to this page to check the log.")

    def hideEvent(self, event: object) -> None:
        if self.review is None and not self.workspace.tasks.running("review"):
            self._wanted = ""

    def _show(self, found: Review) -> None:
        before, self.review = self.review, found
        self.tabs.setEnabled(True)
        self.headline.setText(found.headline)
        log = self.workspace.project.log
        where = f"At '{found.station}'. " if log and len(log.stations) > 1 else ""
        self.subline.setText(where + (found.theory.summary if found.theory else ""))
        self.checks.show_checks(found.checks)
        self.distributions.show_inputs(found.inputs, found.time_unit)
        if before is None:
            theory = found.theory
            self.theory.setText(
                f"{theory.summary}\n\n{theory.on_precision}\n\n{_ON_THEORY}" if theory else _NO_THEORY[0]
            )
            for place, plot in enumerate(self.theory_plots):
                plot.show_figure(theory.figures[place] if theory else None, _NO_THEORY[place if theory else 0])

    def _fail(self, error: Exception) -> None:
        self.headline.setText("This log cannot be fitted")
        self.error.say(error)

    def _choose_window(self, window: str) -> None:
        workspace = self.workspace
        if log := workspace.project.log:
            workspace.tasks.start(
                "select",
                "Selecting",
                lambda _: select(log, log.recipe.replace(window=window)),
                lambda chosen: workspace.edit("choose a steady stretch", log=chosen),
                self.error.say,
            )

    def _put(self, name: str, distribution: Distribution) -> None:
        workspace, project = self.workspace, self.workspace.project
        if (log := project.log) is None:
            return

        def work(progress: Progress) -> Model:
            own = project.model if project.model and project.model.stations else None
            model = own or model_from_log(log, project.log_station, project.servers, progress=progress)
            return with_input(model, project.station or log.station(None), name, distribution, log.time_unit)

        def take(model: Model) -> None:
            if workspace.project.model is project.model:
                workspace.edit("put a fit into the model", model=model)
                self.subline.setText(f"{distribution.brief()} is now in the model. Undo takes it out.")

        self.error.say()
        workspace.tasks.start("adopt", "Writing the model", work, take, self.error.say)


_ON_THEORY = (
    "The formula takes the average rate as steady. A measured mean wait is so noisy that it can hardly confirm a "
    "model: check the model's parts instead."
)
