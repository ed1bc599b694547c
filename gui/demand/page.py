"""The Demand page: how many really came, and the evidence."""

from collections.abc import Callable

from PySide6.QtWidgets import QLayout, QWidget

from engine import Progress, QueueLensError
from engine.errors import counted
from engine.inference import Candidate, Inference, Ranking, infer, propose, refine
from engine.inference.ranking import MOST_REPLICATIONS
from engine.model.problems import MOST_SERVERS
from engine.model.units import SECONDS
from engine.project import Result
from gui.demand import ranking_plots
from gui.demand.candidates import CandidateTable
from gui.demand.grid import GridDialog
from gui.widgets.basics import Choice, Count, Message, Notes, button, column, explained, holder, row, split, tabs
from gui.widgets.page import Fold, Page
from gui.widgets.plot import Plot
from gui.workspace import Workspace

_TASK = "demand"


class DemandPage(Page):
    help_page = "demand"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._round: int | None = None
        self._live: Ranking | None = None
        self._drawn: object = None
        self.estimate = button(
            "Estimate", self.run, "Rank the candidates, or propose some if there are none", "primary"
        )
        self.stop = button("Stop", lambda: workspace.tasks.stop(_TASK))
        self.outdated = Message("warning")
        self._add_settings()
        self.lay_out(
            [self.settings.toggle, self.estimate, self.stop],
            self.settings,
            self.outdated,
            (split((holder(self._table_side()), 6), (self._plot_side(), 5)), 1),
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
        self.show_body()
        running, latest = self.workspace.tasks.running(_TASK), self._round is None
        ranking = self._live if running else self.result.value.ranking if self.result else None
        shown = project.candidates if ranking is None or (latest and not running) else ranking.candidates
        self.candidates.show_candidates(shown, ranking, editable=latest and not running, live=running)
        names = [(f"Round {number + 1}", number) for number in range(len(project.rounds))]
        self.rounds.offer([*names[:-1], *((f"{name} (latest)", None) for name, _ in names[-1:])], self._round)
        self.rounds.setVisible(len(names) > 1)
        for widget in (self.add, self.remove, self.grid):
            widget.setEnabled(latest and not running)
        self.estimate.setEnabled(not running)
        self.stop.setEnabled(running)
        self.rounds.setEnabled(not running)
        for widget in (self.refine, self.survivors):
            widget.setEnabled(bool(self.result) and not running)
        self._show_settings()
        self._show_answer(running)
        self._draw(ranking)

    def reset(self) -> None:
        super().reset()
        self._round = None

    def run(self) -> None:
        workspace, project = self.workspace, self.workspace.project
        if project.log is None or workspace.tasks.running(_TASK):
            return
        self._round = self._live = None
        self.error.say()

        def work(progress: Progress) -> Inference:
            return infer(
                project.study(), project.candidates, project.replications, seed=project.seed, progress=progress
            )

        def keep(inference: Inference) -> None:
            now = workspace.project
            candidates = now.candidates or inference.ranking.candidates
            workspace.store(candidates=candidates, rounds=(*now.rounds, Result(inference, project.study_inputs)))

        workspace.tasks.start(_TASK, "Estimating demand", work, keep, self._fail, self._show_live)

    def _add_settings(self) -> None:
        edit = self.workspace.edit
        self.model = Choice(on_choice=lambda own: edit("choose the model", uses_model=own))
        self.station = Choice(on_choice=lambda name: edit("choose the station", station=name))
        self.servers = Count(0, MOST_SERVERS, lambda n: edit("set the servers", servers=n or None), "as shown")
        self.replications = Count(2, MOST_REPLICATIONS, lambda n: edit("set the replications", replications=n))
        self.seed = Count(0, 999_999, lambda seed: edit("set the seed", seed=seed))
        fields = row(
            *("Model", explained(self.model, "The model in which candidates are simulated")),
            *("Station", explained(self.station, "The station that the log observes")),
            *("Servers", explained(self.servers, "By default, as the model or the log shows")),
            *("Replications", explained(self.replications, "Simulated logs for each candidate")),
            *("Seed", explained(self.seed, "The same seed gives the same result")),
            None,
        )
        self.settings = Fold("Settings", fields)

    def _table_side(self) -> QLayout:
        self.candidates = CandidateTable(self.workspace)
        self.candidates.chosen.connect(self.refresh)
        self.add = button("Add", self._add, "Add a candidate to edit. Rows can also be pasted.")
        self.remove = button("Remove", self.candidates.remove, "Remove the selected candidates")
        self.grid = button("Grid…", self._build_grid, "Cross lists of values into candidates")
        self.refine = button("Refine", self._refine, "Another round, on a finer grid around the best")
        self.survivors = button(
            "Rerun survivors", self._rerun, "Another round on the survivors, with more replications"
        )
        self.rounds = Choice(on_choice=self._show_round)
        self.rounds.setAccessibleName("Round")
        return column(
            self.candidates, row(self.add, self.remove, self.grid, self.refine, self.survivors, None, self.rounds)
        )

    def _plot_side(self) -> QWidget:
        self.counts = Plot("Selection count", "At how many queue lengths each candidate cannot be told from the best.")
        self.eiats = Plot(
            "EIAT: median, and 10% to 90%",
            "Effective inter-arrival times are the gaps between joins during which nobody left. Select a candidate "
            "in the table to compare it.",
        )
        self.kept = Plot("Who was kept", "An empty cell had too few simulated EIATs to compare.")
        self.notes = Notes("There are no warnings.")
        self.tabs = tabs(("EIAT by level", self.eiats), ("Kept", self.kept), ("Warnings", self.notes))
        self.tabs.currentChanged.connect(self.refresh)
        return split((self.counts, 4), (self.tabs, 6), vertical=True)

    def _show_settings(self) -> None:
        project = self.workspace.project
        model = project.model if project.uses_model else None
        self.model.offer(
            [("built from the log", False), *[("the Model page's", True)] * bool(project.model)], bool(model)
        )
        names = [station.name for station in model.stations] if model else project.log.stations if project.log else ()
        self.station.offer([("the first", None), *((name, name) for name in names if name)], project.station)
        self.servers.show_value(project.servers or 0)
        self.replications.show_value(project.replications)
        self.seed.show_value(project.seed)

    def _show_answer(self, running: bool) -> None:
        project, result = self.workspace.project, self.result
        if running or result is None:
            self.headline.setText("Estimating the true demand…" if running else "How many really came?")
            self.subline.setText("" if running else "Press Estimate. Candidates of your own are optional.")
            self.outdated.say()
            self.notes.show_notes([])
            return
        answer = result.value
        rate, lost = (
            answer.demand.times(3600 / SECONDS[answer.time_unit] / answer.time),
            answer.demand.value - answer.observed,
        )
        self.headline.setText(f"True demand {rate.text(unit='an hour')}")
        known = f" The known truth is {answer.known_demand - answer.observed:,}." if answer.known_demand else ""
        self.subline.setText(
            f"About {counted(round(lost), 'customer')}, {lost / answer.demand.value:.0%}, never reached the log.{known}"
        )
        changed = self._round is None and set(project.candidates) != set(answer.ranking.candidates)
        stale = result.inputs != project.study_inputs or changed
        self.outdated.say("Outdated: the inputs have changed since this was estimated." if stale else "")
        self.notes.show_notes(answer.warnings)
        self.tabs.setTabText(self.tabs.indexOf(self.notes), f"Warnings ({len(answer.warnings)})")

    def _draw(self, ranking: Ranking | None) -> None:
        current, shown = self.candidates.current, self.candidates.shown
        if self._drawn == (state := (ranking, current, shown, self.tabs.currentWidget())):
            return
        self._drawn = state
        if ranking is None:
            for plot in (self.counts, self.eiats, self.kept):
                plot.say("This is drawn as the candidates are simulated.")
            return
        numbers = ranking_plots.numbers_of(ranking, shown)
        ranking_plots.draw_selection_counts(self.counts, ranking, numbers)
        if self.tabs.currentWidget() is self.eiats:
            place = ranking.candidates.index(current) if current in ranking.candidates else ranking.best
            ranking_plots.draw_eiats(self.eiats, ranking, place, numbers[place], self._unit)
        elif self.tabs.currentWidget() is self.kept:
            ranking_plots.draw_who_was_kept(self.kept, ranking, numbers)

    @property
    def _unit(self) -> str:
        project = self.workspace.project
        source = project.model if project.uses_model and project.model else project.log
        return source.time_unit if source else ""

    def _show_live(self, ranking: Ranking) -> None:
        self._live = ranking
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
            self.workspace.edit("refine the grid", candidates=refine(self.result.value.ranking))
            self.run()

    def _rerun(self) -> None:
        if self.result:
            ranking = self.result.value.ranking
            survivors = tuple(ranking.candidates[place] for place in ranking.survivors)
            more = min(round(2.5 * ranking.replications), MOST_REPLICATIONS)
            self.workspace.edit("keep the survivors", candidates=survivors, replications=more)
            self.run()

    def _fail(self, error: QueueLensError) -> None:
        self.error.say(error)
        if error.field in ("model", "station", "servers", "replications"):
            self.settings.unfold()
