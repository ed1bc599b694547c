"""The Model page: draw a network, mend its problems, and run it."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSignalBlocker, Qt, QTimer
from PySide6.QtWidgets import QCheckBox, QLayout, QListWidget, QMenu, QWidget

from engine import Progress
from engine.errors import counted
from engine.logs import write_visits
from engine.model import Model, Problem, find_problems
from engine.model.describing import week_text
from engine.model.editing import nodes_of
from engine.model.week import on_weekday, open_weekdays
from engine.project.analyses.simulation import SIMULATION
from engine.project.edits import model_from_the_log
from engine.simulation import Simulation
from engine.simulation.playback import play_back
from engine.simulation.replications import MOST_REPLICATIONS
from engine.simulation.weeks import whole_weeks
from gui.model.canvas import Canvas
from gui.model.editor import Editor
from gui.model.empty import EmptyState
from gui.model.exporting import write_diagram
from gui.model.inspector import Inspector
from gui.model.palette import PaletteButton
from gui.model.player import Player
from gui.model.results import Results
from gui.model.scene import key_for
from gui.theme import icon
from gui.widgets import dialogs
from gui.widgets.analysis import start_analysis
from gui.widgets.basics import Choice, Count, Message, button, column, explained, holder, named, row, split, tabs, tool
from gui.widgets.page import Fold, Page
from gui.widgets.weekday_choice import WeekdayChoice
from gui.workspace import Workspace

_MOST_PROBLEMS = 200


class ModelPage(Page):
    help_page = "models"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.editor = Editor(workspace)
        self.canvas, self.inspector, self.player = Canvas(self.editor), Inspector(self.editor), Player()
        self.empty = EmptyState(self._start_from)
        self.canvas.centre(self.empty)
        self.problems: tuple[Problem, ...] = ()
        self._checked: Model | None = None
        self._tabled: Simulation | None = None
        self._played = ""
        self._renamed: str | None = None
        self._unfitted = True
        self.editor.select.connect(self.canvas.select)
        self.editor.renaming.connect(self._follow_name)
        self.canvas.selection_changed.connect(self._inspect)
        self.canvas.problem_clicked.connect(self._go_to_node)
        self.canvas.failed.connect(self.error.say)
        self.player.states.connect(self.canvas.diagram.show_states)
        self.player.held.connect(self.canvas.diagram.show_held)
        self.run_button = button("Run", self.run, "Simulate the model (F5)", "primary")
        self.settings = Fold("Settings", self._settings())
        diagram = holder(column(self._tools(), (self.canvas, 1), self.player))
        left = split((diagram, 2), (self._lower_tabs(), 1), vertical=True)
        self.scenario = named(Choice(on_choice=self._open_scenario), "Scenario")
        self.weekday = WeekdayChoice(self.refresh)
        self.doubt = Message("warning")
        self.dismiss = button(
            "Dismiss", self._dismiss_doubt, "Plans, predictions and the report then stop repeating it"
        )
        self._doubt_bar = holder(row((self.doubt, 1), self.dismiss))
        self.lay_out(
            [self.scenario, self.weekday, self.settings.toggle, self.run_button],
            self._doubt_bar,
            self.settings,
            (split((left, 8), (self.inspector, 3)), 1),
        )
        self.show_body()

    def refresh(self) -> None:
        project, model = self.workspace.project, self.editor.model
        if model != self._checked:
            self._checked, self.problems = model, find_problems(model) if nodes_of(model) else ()
            self.error.say()
        result = project.simulation
        self.weekday.follow(result.value if result else None)
        chosen = self.weekday.part_of(result.value if result else None)
        current = chosen if project.is_current("simulation") else None
        drawn = on_weekday(model, current.weekday) if current else model
        before = set(self.canvas.diagram.nodes)
        with QSignalBlocker(self.canvas):
            self.canvas.diagram.show_model(drawn, self.editor.positions, self.editor.observed, self.problems, current)
            if self._renamed:
                self.canvas.select([self._renamed], reveal=False)
        self._renamed = None
        self.empty.setVisible(not nodes_of(model))
        self.export.setEnabled(bool(nodes_of(model)))
        if self._unfitted or (len(nodes_of(model)) > 1 and not before & set(nodes_of(model))):
            self._unfitted = False
            QTimer.singleShot(0, self, self.canvas.fit)  # By then the canvas has its size.
        current_name = next((name for name, own in project.scenarios if own is None), None)
        self.scenario.offer([(name, name) for name, _ in project.scenarios], current_name)
        self.scenario.setVisible(len(project.scenarios) > 1)
        self.days.show_value(whole_weeks(project.days_to_simulate, model))
        self.days.setSingleStep(len(open_weekdays(model)) or 1)
        self.doubt.say(model.doubt)
        self._doubt_bar.setVisible(bool(model.doubt))
        self.seed.show_value(project.seed)
        self.from_log.setVisible(project.log is not None and not model.stations)
        self._inspect()
        self._show_answer(model, chosen, outdated=current is None)
        self._list_problems(current)
        self._prepare_playback(drawn, current)

    def reset(self) -> None:
        super().reset()
        self._unfitted = True
        self.editor.weekday_shown = None

    def run(self) -> None:
        self.error.say()
        if self.problems and self.problems[0].fatal:
            self.error.say(f"The model cannot run yet. {self.problems[0]}")
            self._go_to(self.problems[0])
            return
        start_analysis(self.workspace, SIMULATION, self.error.say, lambda: self.tabs.setCurrentWidget(self.results))

    def _open_scenario(self, name: str) -> None:
        if name in self.workspace.project.scenario_models:
            self.workspace.edit("switch scenario", **self.workspace.project.in_scenario(name))

    def _start_from(self, model: Model) -> None:
        self._unfitted = True
        self.workspace.edit("start from an example", model=model, positions={})

    def _export_diagram(self, kind: str) -> None:
        name = self.editor.model.name or "Model"
        dialogs.export(self, name, kind, f".{kind.lower()}", partial(write_diagram, self.canvas.diagram, name))

    def _dismiss_doubt(self) -> None:
        self.editor.replace_model("dismiss the warning", self.editor.model.replace(doubt=""))

    def _set_days(self, days: int) -> None:
        days = whole_weeks(days, self.editor.model)
        self.days.show_value(days)
        self.workspace.edit("set the replications", days_to_simulate=days)

    def _settings(self) -> QLayout:
        edit = self.workspace.edit
        self.days = Count(1, MOST_REPLICATIONS, self._set_days)
        self.seed = Count(0, 999_999, lambda seed: edit("set the seed", seed=seed))
        export = button("Export a simulated log…", self._export_log, "Every visit of every replication, as CSV")
        days = explained(self.days, "Independent days to simulate. More give narrower intervals. A week is run whole.")
        return row(
            "Replications", days, "Seed", explained(self.seed, "The same seed gives the same result"), export, None
        )

    def _tools(self) -> QLayout:
        editor, canvas = self.editor, self.canvas
        self.palette_buttons = {
            "source": PaletteButton("source", "login-variant", "Where customers come from.", editor, canvas),
            "station": PaletteButton("station", "account-tie", "A queue and its servers.", editor, canvas),
            "team": PaletteButton("team", "account-group", "Servers whom several stations share.", editor, canvas),
        }
        self.from_log = button("Build from the log", self._build_from_log, "The queues, as the log shows them")
        self.snap = explained(QCheckBox("Snap"), "Keep nodes on the grid")
        self.snap.setChecked(True)
        self.snap.toggled.connect(lambda on: setattr(canvas, "snaps", on))
        self.arrange = button("Lay out", self._arrange, "Arrange the nodes from left to right")
        self.export = button("Export", lambda: None, "Save the diagram as a picture")
        self.export.setMenu(menu := QMenu(self.export))
        for kind in ("SVG", "PNG"):
            menu.addAction(f"Diagram as {kind}…", partial(self._export_diagram, kind))
        zooms = row(
            tool("delete-outline", canvas.delete, "Delete the selection (Del)"),
            tool("magnify-minus-outline", lambda: canvas.zoom(0.8), "Zoom out (-)"),
            tool("magnify-plus-outline", lambda: canvas.zoom(1.25), "Zoom in (+)"),
            tool("fit-to-screen-outline", canvas.fit, "Fit the diagram in the view"),
            gap=0,
        )
        return row(*self.palette_buttons.values(), self.from_log, None, self.snap, self.arrange, self.export, zooms)

    def _lower_tabs(self) -> QWidget:
        self.problem_list, self.results = QListWidget(), Results()
        self.problem_list.setWordWrap(True)
        self.problem_list.setAccessibleName("Problems")
        self.problem_list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._listed: list[str] | None = None
        for signal in (self.problem_list.itemClicked, self.problem_list.itemActivated):
            signal.connect(lambda item: self._go_to_row(self.problem_list.row(item)))
        self.tabs = tabs(("Problems", self.problem_list), ("Results", self.results))
        self.tabs.setCornerWidget(self.results.group)
        self.tabs.currentChanged.connect(lambda place: self.results.group.setVisible(place == 1))
        self.results.group.hide()
        return self.tabs

    def _show_answer(self, model: Model, result: Simulation | None, outdated: bool) -> None:
        if result is not self._tabled:
            self._tabled = result
            self.results.show_result(result)
        self.tabs.setTabText(1, "Results (outdated)" if result and outdated else "Results")
        if result and not outdated:
            self.headline.setText(SIMULATION.headline(result))
            self.subline.setText(SIMULATION.subline(result))
        else:
            self.headline.setText(model.name or "Model" if model.stations else "Draw your queue")
            parts = f"{counted(len(model.sources), 'source')} and {counted(len(model.stations), 'station')}."
            parts += f" Open {week_text(model)}." if model.run.week else ""
            state = "The results are outdated: press Run." if result else "Press Run to simulate it."
            self.subline.setText(f"{parts} {state}" if model.stations else "Or import a model from the File menu.")

    def _list_problems(self, result: Simulation | None) -> None:
        texts = list(dict.fromkeys([*map(str, self.problems), *(result.warnings if result else ())]))
        if texts == self._listed:
            return
        self._listed = texts
        self.problem_list.clear()
        self.problem_list.addItems(texts[:_MOST_PROBLEMS] or ["There are no problems."])
        for place in range(min(len(texts), _MOST_PROBLEMS)):
            fatal = place < len(self.problems) and self.problems[place].fatal
            self.problem_list.item(place).setIcon(icon("close-octagon" if fatal else "alert-outline"))
        self.tabs.setTabText(0, f"Problems ({len(texts)})" if texts else "Problems")

    def _prepare_playback(self, model: Model, result: Simulation | None) -> None:
        project, tasks = self.workspace.project, self.workspace.tasks
        wanted = f"{project.simulation_inputs} {result.weekday}" if result else ""
        if wanted != self._played:
            self._played = wanted
            self.player.load(None, None)
            tasks.stop("playback")
            if result:
                work = partial(play_back, model, project.seed)
                tasks.start(
                    "playback", "", work, lambda day: self.player.load(day, model), self.error.say, stoppable=False
                )
        self.player.show_state()

    def _inspect(self) -> None:
        keys = self.canvas.selected or [arrow.link.origin for arrow in self.canvas.selected_arrows]
        self.inspector.show_subject(keys[0] if len(keys) == 1 else None, self.problems)

    def _follow_name(self, _: str, new: str) -> None:
        self._renamed = new

    def _go_to_node(self, key: str) -> None:
        nodes = nodes_of(self.editor.model)
        self._go_to(next((problem for problem in self.problems if key_for(problem, nodes) == key), None))

    def _go_to_row(self, place: int) -> None:
        if place < len(self.problems):  # The rows after the problems are a run's warnings.
            self._go_to(self.problems[place])

    def _go_to(self, problem: Problem | None) -> None:
        if problem:
            self.canvas.select(list(filter(None, [key_for(problem, nodes_of(self.editor.model))])))
            self.inspector.go_to(problem.field)

    def _arrange(self) -> None:
        self.editor.arrange()
        self.canvas.fit()

    def _build_from_log(self) -> None:
        def take(model: Model) -> None:
            self.workspace.edit("build a model", model=model, positions={})

        work = partial(model_from_the_log, self.workspace.project)
        self.workspace.tasks.start("build", "Building", work, take, self.error.say)

    def _export_log(self) -> None:
        project, model = self.workspace.project, self.editor.model
        if path := dialogs.file_to_write(self, "Export a simulated log", f"{model.name} simulated", "CSV", ".csv"):

            def work(progress: Progress, path: Path = path) -> None:
                inputs = replace(SIMULATION.inputs(project), keep_visits=True, by_weekday=False)
                result = SIMULATION.work_out(inputs, progress)
                write_visits(result.visits, model.time_unit, path, progress)

            self.workspace.tasks.start("export", "Simulating", work, lambda _: self.error.say(), self.error.say)
