"""The Fit page: check the assumptions, fit the inputs, and get a model that matches the log."""

from functools import cached_property, partial

from engine import QueueLensError
from engine.fitting import Review
from engine.inference import Proof
from engine.logs import select
from engine.model import Distribution, Model
from engine.project import Result
from engine.project.analyses.proof import PROOF
from engine.project.analyses.review import REVIEW
from engine.project.edits import model_with_input
from engine.project.settings import questions_of
from gui.fit.checks import ChecksTab
from gui.fit.distributions import DistributionsTab
from gui.fit.proof import ProofTab
from gui.fit.servers import ServersTab
from gui.fit.teams import TeamsTab
from gui.widgets.analysis import start_analysis
from gui.widgets.basics import button, column, grid, holder, label
from gui.widgets.form import Form
from gui.widgets.lazy_tabs import LazyTabs
from gui.widgets.page import Page
from gui.widgets.plot import Plot
from gui.workspace import Workspace

_NO_THEORY = (
    "Theory needs arrivals and service times.",
    "Nobody waits.",
    "This needs a stable queue in which some wait.",
)
_MODEL_TAB, _TEAMS_TAB = 3, 4


class FitPage(Page):
    help_page = "fitting"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.review: Review | None = None
        self._wanted = ""
        self.form = Form(workspace, PROOF.name, questions_of(PROOF.settings), across=True)
        self.theory = label(wrap=True)
        self.tabs = LazyTabs(
            ("Checks", lambda: self.checks),
            ("Distributions", lambda: self.distributions),
            ("Theory", lambda: holder(grid([holder(column(self.theory, None)), *self.theory_plots]))),
            ("Model", lambda: self.proof),
            ("Queues and teams", lambda: self.teams),
            ("Servers", lambda: self.servers),
        )
        self.build = button("Build a model", self.run, "It replaces the Model page's, and can be undone", "primary")
        self.check = button("Check the model", self._check, "Simulate the Model page's model beside the log")
        self.lay_out([self.check, self.build], (self.tabs, 1))
        workspace.tasks.changed.connect(self._enable)

    # Each tab is made when it is first needed, as making them all at once would stall the window.
    @cached_property
    def checks(self) -> ChecksTab:
        tab = ChecksTab()
        tab.window_chosen.connect(self._choose_window)
        return tab

    @cached_property
    def distributions(self) -> DistributionsTab:
        tab = DistributionsTab()
        tab.chosen.connect(self._put)
        return tab

    @cached_property
    def theory_plots(self) -> list[Plot]:
        return [Plot("") for _ in _NO_THEORY]

    @cached_property
    def proof(self) -> ProofTab:
        return ProofTab(self.form)

    @cached_property
    def teams(self) -> TeamsTab:
        return TeamsTab(self.workspace)

    @cached_property
    def servers(self) -> ServersTab:
        return ServersTab()

    def refresh(self) -> None:
        project = self.workspace.project
        if project.log is None:
            self.show_need_for_a_log("Assumptions are checked, and distributions fitted, on a log.")
            return
        self.show_body()
        self._enable()
        proof = project.proof
        outdated = proof.why_outdated if proof and not project.is_current("proof") else ""
        self.proof.show_proof(proof.value if proof else None, outdated)
        self.servers.show_proof(proof.value if proof else None)
        self.teams.show_proof(proof.value if proof else None)
        self.form.ask(PROOF.questions(project))
        self.form.refresh()
        is_totals = project.log.shape == "totals"
        for place in range(self.tabs.count()):
            self.tabs.setTabVisible(place, not is_totals or place == _MODEL_TAB)
        self.tabs.setTabVisible(_TEAMS_TAB, bool(proof and proof.value.by_queue))
        if is_totals:
            self._wanted, self.review = "", None
            self.tabs.setEnabled(True)
            self.headline.setText("A model from totals")
            self.subline.setText("Totals show no single arrivals or services, so there are no checks or fits of those.")
        elif self._wanted != project.log_inputs:
            self._wanted, self.review = project.log_inputs, None
            self.error.say()
            self.headline.setText("Checking the log…")
            self.subline.clear()
            self.tabs.setEnabled(False)
            work = partial(REVIEW.work_out, REVIEW.inputs(project))
            self.workspace.tasks.start("review", REVIEW.doing, work, self._show, self._fail, self._show)

    def reset(self) -> None:
        super().reset()
        self._wanted = ""

    def run(self) -> None:
        self.workspace.settle()
        workspace, project = self.workspace, self.workspace.project
        if project.log is None:
            return

        def take(built: tuple[Model, Result[Proof]]) -> None:
            model, proof = built
            workspace.edit("build a model from the log", model=model, positions={})
            workspace.store(proof=proof)
            self._show_proof()

        self.error.say()
        self.form.complain(None)
        workspace.tasks.start(PROOF.name, "Building a model", partial(PROOF.build, project), take, self._fail_to_build)

    def _fail_to_build(self, error: QueueLensError) -> None:
        if error.field in self.form.fields:
            self.form.complain(error)
            self._show_proof()
        else:
            self.error.say(f"{error} It goes on the Data page." if error.field == "handle_time" else error)

    def _check(self) -> None:
        self.error.say()
        start_analysis(self.workspace, PROOF, self.error.say, self._show_proof)

    def _show_proof(self) -> None:
        self.tabs.setEnabled(True)
        self.tabs.setCurrentIndex(_MODEL_TAB)

    def _enable(self) -> None:
        tasks = self.workspace.tasks
        self.build.setEnabled(not tasks.running(PROOF.name))
        self.check.setEnabled(not tasks.running(PROOF.name) and self.workspace.project.model is not None)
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
        self.checks.show_checks(found)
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

        def take(model: Model) -> None:
            if workspace.project.model is project.model:
                workspace.edit("put a fit into the model", model=model)
                self.subline.setText(f"{distribution.brief()} is now in the model. Undo takes it out.")

        self.error.say()
        work = partial(model_with_input, project, name, distribution)
        workspace.tasks.start("adopt", "Writing the model", work, take, self.error.say)


_ON_THEORY = (
    "The formula takes the average rate as steady. A measured mean wait is so noisy that it can hardly confirm a "
    "model: check the model's parts instead."
)
