"""The Demand page: how many really came, and the evidence."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QWidget

from engine import QueueLensError
from engine.inference import Candidate, Demand, Inference, Ranking, propose, refine
from engine.inference.ranking import MOST_REPLICATIONS
from engine.inference.wording import findings, headline, losses, method_text
from engine.model import Model
from engine.project import Result
from engine.project.analyses.demand import DEMAND
from engine.project.edits import model_with_estimate
from gui.demand.candidates import CandidateTable
from gui.demand.grid import GridDialog
from gui.demand.queues import QueuesStrip
from gui.demand.settings import Settings
from gui.demand.studies import SampleSizeDialog, SelectionDialog
from gui.demand.views import AnswerTabs, EvidenceTabs
from gui.widgets.analysis import start_analysis
from gui.widgets.basics import Choice, Message, Notes, button, column, holder, label, named, row, split, with_role
from gui.widgets.page import Page
from gui.workspace import Workspace

_TASK = DEMAND.name


class DemandPage(Page):
    help_page = "demand"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._round: int | None = None
        self._first: Demand | None = None
        self._live: Ranking | None = None
        self.estimate = button("Estimate", self.run, "Estimate demand, and judge the candidates", "primary")
        self.stop = button("Stop", lambda: workspace.tasks.stop(_TASK))
        self.adopt = button("Write to model", self._adopt, "Put these arrivals, balking and patience into the model")
        self.outdated, self.settings = Message("warning"), Settings(workspace)
        self.queues = QueuesStrip(workspace)
        self.answer, self.evidence = AnswerTabs(workspace), EvidenceTabs()
        for tabs in (self.answer, self.evidence):
            tabs.currentChanged.connect(self.refresh)
        self.notes = Notes("")
        answer = split((self.answer, 3), (self.notes, 2))
        evidence = split((self._table_side(), 3), (self.evidence, 2))
        self.lay_out(
            [self.settings.toggle, self.adopt, self.estimate, self.stop],
            self.settings,
            self.outdated,
            self.queues,
            (split((answer, 1), (evidence, 1), vertical=True), 1),
        )
        workspace.tasks.changed.connect(self._follow_task)

    @property
    def result(self) -> Result[Inference] | None:
        """The round in view."""
        rounds = self.workspace.project.rounds
        return rounds[-1 if self._round is None else self._round] if rounds else None

    def refresh(self) -> None:
        project = self.workspace.project
        if project.log is None:
            self.show_need_for_a_log("True demand is worked out from a log of those who joined the queue.")
            return
        if project.log.shape == "totals":
            self.show_need(
                "table-large",
                "Totals cannot show balking",
                "Who was put off, and who tried again, shows only in a log with a row for each customer. From these "
                "totals, the calls offered are taken as all the demand.",
                ("Go on to the model", lambda: self.workspace.page_wanted.emit("Fit")),
                ("Open another log…", lambda: self.workspace.action_wanted.emit("import")),
            )
            return
        self.show_body()
        running, latest = self.workspace.tasks.running(_TASK), self._round is None
        result = self.result.value if self.result and not running else None
        ranking = self._live if running else result.ranking if result else None
        source = ranking if running else None if latest else result
        shown = source.candidates if source else project.candidates
        self.candidates.show_candidates(shown, ranking, result, latest and not running, self._unit)
        names = [(f"Round {number + 1}", number) for number in range(len(project.rounds))]
        self.rounds.offer([*names[:-1], *((f"{name} (latest)", None) for name, _ in names[-1:])], self._round)
        self.rounds.setVisible(len(names) > 1)
        current = bool(self.result and result and self.result.inputs == project.study_inputs)
        for widgets, enabled in (
            ((self.add, self.remove, self.grid), latest and not running),
            ((self.estimate, self.rounds), not running),
            ((self.stop,), running),
            ((self.refine, self.survivors), bool(result)),
            ((self.adopt, self.sizes), current),
            ((self.pick,), current and bool(ranking and result and len(result.survivors) > 1)),
        ):
            for widget in widgets:
                widget.setEnabled(enabled)
        self.settings.refresh()
        self.queues.refresh()
        self._show_answer(result, self._first if running else result.estimate if result else None, running, current)
        self.evidence.show_evidence(ranking, result, shown, self.candidates.current, self._unit)

    def reset(self) -> None:
        super().reset()
        self._round = None

    def run(self) -> None:
        self._start(self.workspace.project.searches)

    def _start(self, search: bool) -> None:
        workspace = self.workspace
        log = workspace.project.log
        if log is None or log.shape == "totals" or workspace.tasks.running(_TASK):
            return
        workspace.settle()
        project = workspace.project
        self._round = self._live = self._first = None
        self.error.say()
        started = replace(project, searches=search)
        start_analysis(
            workspace, DEMAND, self._fail, partial(self.queues.start, self._fail), self._show_partial, started
        )

    def _table_side(self) -> QWidget:
        self.candidates = CandidateTable(self.workspace)
        self.candidates.chosen.connect(self.refresh)
        self.add = button("Add", self._add, "Add a candidate to edit. Rows can also be pasted.")
        self.remove = button("Remove", self.candidates.remove, "Remove the selected candidates")
        self.grid = button("Grid…", self._build_grid, "Cross lists of values into candidates")
        self.refine = button("Refine", self._refine, "Another round, on a finer grid around the best")
        self.survivors = button("Rerun survivors", self._rerun, "Another round on them, with more replications")
        self.pick = button("Pick one…", lambda: self._study(SelectionDialog), "Indifference-zone selection")
        self.sizes = button("How much data do I need?", lambda: self._study(SampleSizeDialog))
        self.rounds = named(Choice(on_choice=self._show_round), "Round")
        self.fits = label()
        edits = row(self.add, self.remove, self.grid, self.refine, self.survivors, self.pick, None, self.rounds)
        return holder(column(row(self.fits, None, self.sizes), (self.candidates, 1), edits))

    def _show_answer(self, result: Inference | None, estimate: Demand | None, running: bool, current: bool) -> None:
        project = self.workspace.project
        if estimate:
            several = project.log and len(project.log.stations) > 1
            self.headline.setText(headline(estimate) + (f" at {estimate.station}" if several else ""))
            self.subline.setText(losses(estimate, project.value_per_customer))
        else:
            self.headline.setText("Estimating the true demand…" if running else "How many really came?")
            self.subline.setText("" if running else "Press Estimate. Candidates of your own are optional.")
        chosen = self.candidates.current
        name = f"Candidate {self.candidates.shown.index(chosen) + 1}" if chosen else ""
        self.answer.show_estimate(estimate, (chosen, name) if chosen else None)
        self.outdated.say(self._why_outdated(result, current))
        fits = bool(result and result.fits)
        self.fits.setText("Checking…" if running else "✓ " * fits + result.fit_text if result else "")
        with_role(self.fits, "good" if fits else "heading")
        source = result or estimate
        notes = [*findings(estimate), method_text(estimate)] if estimate else []
        self.notes.show_notes(source.warnings if source else (), [*notes, *(result.explanations if result else ())])

    def _why_outdated(self, result: Inference | None, current: bool) -> str:
        if result is None or self.result is None:
            return ""
        if not current:
            return self.result.why_outdated
        if self._round is None and set(self.workspace.project.candidates) != set(result.candidates):
            return "The candidates have changed. Press Estimate to judge them."
        return ""

    @property
    def _unit(self) -> str:
        project = self.workspace.project
        source = project.model if project.uses_model and project.model else project.log
        return source.time_unit if source else ""

    def _show_partial(self, so_far: Demand | Ranking) -> None:
        if isinstance(so_far, Demand):
            self._first = so_far
        else:
            self._live = so_far
        self.refresh()

    def _follow_task(self) -> None:
        if self.stop.isEnabled() != self.workspace.tasks.running(_TASK):
            self.refresh()

    def _show_round(self, number: int | None) -> None:
        self._round = number
        self.refresh()

    def _with_a_start(self, then: Callable[[tuple[Candidate, ...]], None]) -> None:
        """Call `then` with the table's candidates, or with a grid proposed from the log if it has none."""
        project = self.workspace.project
        if project.candidates:
            then(project.candidates)
        else:
            self.workspace.tasks.start("propose", "Proposing", lambda _: propose(project.study()), then, self._fail)

    def _add(self) -> None:
        self._with_a_start(lambda start: self.candidates.add(start[len(start) // 2]))

    def _build_grid(self) -> None:
        def take(grid: tuple[Candidate, ...], add: bool) -> None:
            self.candidates.replace_all("build a grid", [*self.workspace.project.candidates * add, *grid])

        def ask(start: tuple[Candidate, ...]) -> None:
            dialog = GridDialog(self, start, self._unit)
            dialog.chosen.connect(take)
            dialog.open()

        self._with_a_start(ask)

    def _refine(self) -> None:
        if self.result:
            self.workspace.edit("refine the grid", candidates=refine(self.result.value))
            self._start(search=False)

    def _rerun(self) -> None:
        if self.result:
            more = min(round(2.5 * self.workspace.project.replications), MOST_REPLICATIONS)
            self.workspace.edit("keep the survivors", candidates=self.result.value.survivors, replications=more)
            self._start(search=False)

    def _study(self, dialog: type[SelectionDialog | SampleSizeDialog]) -> None:
        if self.result:
            dialog(self, self.workspace, self.result.value).open()

    def _adopt(self) -> None:
        workspace, project, result = self.workspace, self.workspace.project, self.result
        if result is None:
            return

        def take(model: Model) -> None:
            if workspace.project.model is project.model:
                workspace.edit("write the estimate into the model", model=model)
                workspace.page_wanted.emit("Model")

        work = partial(model_with_estimate, project, result.value.estimate)
        workspace.tasks.start("adopt", "Writing the model", work, take, self._fail)

    def _fail(self, error: QueueLensError) -> None:
        self.error.say(error)
        if error.field in ("model", "station", "servers", "replications", "redial"):
            self.settings.unfold()
