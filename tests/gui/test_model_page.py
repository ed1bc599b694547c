from collections import defaultdict
from xml.etree import ElementTree

import pytest
from PySide6.QtCore import QPoint, QPointF
from PySide6.QtGui import QGuiApplication, QImage
from PySide6.QtTest import QTest

from engine.model import read_model
from engine.model.units import parse_duration
from engine.project import Project
from engine.project.examples import example_model
from gui import autosave
from gui.model.items import BADGE, PORT
from gui.widgets import dialogs
from gui.widgets.fields import length_as_typed
from gui.window import MainWindow
from tests.gui.user import LEFT
from tests.networks import random_network


class Drawer:
    def __init__(self, user):
        self.user, self.page = user, user.go_to("Model")
        self.canvas, self.view = self.page.canvas, self.page.canvas.viewport()

    def spot(self, name, offset=None):
        node = next(node for node in self.canvas.diagram.nodes.values() if node.face.title == name)
        return self.canvas.mapFromScene(node.pos() + (offset or QPointF()))

    def drop(self, kind, x, y, **values):
        button = self.page.palette_buttons[kind]
        self.user.drag(button, QPoint(10, 10), button.mapFromGlobal(self.view.mapToGlobal(QPoint(x, y))))
        self.fill(**values)

    def fill(self, **values):
        for name, text in values.items():
            self.user.type(self.field(name).edit, text)

    def field(self, name):
        return self.page.inspector.fields[name]

    def select(self, name):
        QTest.mouseClick(self.view, LEFT, pos=self.spot(name))
        self.user.wait()

    def connect(self, origin, target, probability=None):
        self.user.drag(self.view, self.spot(origin, PORT), self.spot(target))
        if probability:
            self.set_probability(origin, target, probability)

    def set_probability(self, origin, target, text):
        arrows = self.canvas.diagram.arrows.values()
        arrow = next(a for a in arrows if (a.origin.face.title, a.target.face.title) == (origin, target))
        QTest.mouseDClick(self.view, LEFT, pos=self.canvas.mapFromScene(arrow.pos()))
        self.user.retype(self.canvas.probability, text)


@pytest.fixture
def drawer(user, workshop):
    user.window.workspace.open(Project(model=workshop))
    return Drawer(user)


def test_the_workshop_is_drawn_saved_reopened_and_a_deletion_undone(user, workshop, tmp_path):
    drawer = Drawer(user)
    drawer.fill(name="Workshop", length="21500")
    drawer.drop("source", 100, 70, name="Customers", interarrival="exp(1.3)")
    drawer.drop(
        "station",
        340,
        70,
        name="Intake",
        service="tri(1, 1.75, 2.5)",
        balk_threshold="tri(3,6,9)",
        patience="tri(6,9,15)",
    )
    user.click(drawer.field("observed").check)
    drawer.drop("station", 600, 70, name="Machining", service="tri(0.5, 1.5, 3.1)", waiting_room="2")
    drawer.drop("station", 340, 250, name="Rework", service="tri(2, 4, 6)")
    drawer.drop("station", 680, 250, name="Packing", service="tri(0.8, 1.2, 1.9)")
    drawer.connect("Customers", "Intake")
    drawer.connect("Intake", "Machining")
    drawer.connect("Machining", "Rework", "15%")
    drawer.connect("Machining", "Packing")
    drawer.connect("Rework", "Packing")
    assert user.project.model == workshop
    places = user.project.positions

    user.will_choose(tmp_path / "shop.qlens")
    user.press("Ctrl+S")
    assert not user.window.isWindowModified()
    user.press("Ctrl+N")
    assert user.project.model is None
    user.press("Ctrl+O")
    assert (user.project.model, user.project.positions, user.project.station) == (workshop, places, "Intake")

    drawer.select("Machining")
    user.press("Del")
    assert (len(user.project.model.stations), len(drawer.canvas.diagram.arrows)) == (3, 2)
    user.press("Ctrl+Z")
    assert (user.project.model, user.project.positions, len(drawer.canvas.diagram.arrows)) == (workshop, places, 5)
    assert not user.window.isWindowModified()
    user.press("Ctrl+Y")
    assert len(user.project.model.stations) == 3


def test_several_nodes_are_selected_moved_on_the_grid_copied_and_pasted(user, drawer):
    before = drawer.page.editor.positions
    user.drag(drawer.view, drawer.spot("Machining", QPointF(-100, -80)), drawer.spot("Rework", QPointF(60, 60)))
    assert sorted(drawer.canvas.selected) == ["station:Machining", "station:Rework"]
    user.drag(drawer.view, drawer.spot("Rework"), drawer.spot("Rework", QPointF(3, 57)))
    moved = {key for key, place in user.project.positions.items() if place != before[key]}
    assert moved == set(drawer.canvas.selected)
    assert user.project.positions["station:Machining"] == (before["station:Machining"][0], 60)
    user.press("Ctrl+C")
    user.press("Ctrl+V")
    assert user.project.model.station("Machining 2").routing[0].to == ("Rework 2",)
    user.click(drawer.page.arrange)
    assert user.project.positions["station:Intake"][0] == before["station:Intake"][0]


def test_a_problem_shows_on_its_node_and_clicking_it_goes_to_the_field(user, drawer):
    drawer.set_probability("Machining", "Rework", "0.5")
    assert "add up to 1.35" in drawer.canvas.diagram.nodes["station:Machining"].face.problems
    for click in (
        lambda: QTest.mouseClick(drawer.view, LEFT, pos=drawer.spot("Machining", BADGE)),
        lambda: user.click_item(drawer.page.problem_list, 0),
        lambda: user.click(drawer.page.run_button),
    ):
        drawer.select("Packing")
        click()
        assert drawer.field("routing").hasFocus()
        assert "add up to" in drawer.field("routing").problem.text()
    assert user.project.simulation is None


def test_a_distribution_previews_as_it_is_typed_and_a_bad_one_keeps_its_text(user, drawer, workshop):
    drawer.select("Packing")
    field = drawer.field("service")
    user.click(field.edit)
    field.edit.selectAll()
    QTest.keyClicks(field.edit, "erlang(6, 4)")
    assert (field.preview.caption, user.project.model) == ("mean 6:00\nsd 3:00", workshop)
    user.retype(field.edit, "exp(-2)")
    assert ("negative" in field.error.text(), field.edit.text(), user.project.model) == (True, "exp(-2)", workshop)


def test_a_schedule_is_pasted_from_a_spreadsheet_in_clock_time(user, drawer):
    drawer.fill(opens="08:00")
    drawer.select("Intake")
    user.click(drawer.field("scheduled").check)
    field = drawer.field("servers")
    QGuiApplication.clipboard().setText("From\tAgents\r\n08:00\t2\r\n09:30\t4\r\n12:00\t0\r\n")
    user.click_item(field.table, 0)
    user.press("Ctrl+V")
    assert user.project.model.station("Intake").servers == ((0, 2), (90, 4), (240, 0))
    assert field.plot.series[0].x.tolist() == [480, 570, 720]
    user.edit_cell(field.table, 1, 0, "07:00")
    assert "before the run opens" in field.error.text()


def test_every_feature_shows_in_the_inspector_and_showing_it_changes_nothing(user, drawer):
    for seed in range(12):
        user.window.workspace.open(Project(model=random_network(seed)))
        for key in list(drawer.canvas.diagram.nodes):
            drawer.canvas.select([key])
            assert drawer.field("name").edit.text() == key.partition(":")[2]
            for field in drawer.page.inspector.fields.values():
                if hasattr(field, "rows"):
                    field._offer(field.rows)
                assert not field.error.text()
        assert user.project.model == random_network(seed)


def test_run_puts_results_on_the_nodes_and_play_moves_the_queues(user, drawer):
    user.click(drawer.page.run_button)
    intake = drawer.canvas.diagram.nodes["station:Intake"]
    assert intake.face.utilisation == user.project.simulation.value.stations["Intake"].utilisation.value
    assert intake.face.lines[1:] == ("mean wait 6:14", "27.5% lost")
    seen = set()
    user.click(drawer.page.player.play)
    user.qtbot.waitUntil(lambda: seen.add(intake.face.state) or len(seen) > 3, timeout=20_000)
    assert all(waiting <= 9 and serving <= 1 for waiting, serving in seen - {None})
    drawer.select("Packing")
    drawer.fill(servers="2")
    assert (intake.face.utilisation, drawer.page.tabs.tabText(1)) == (None, "Results (outdated)")


def test_a_model_is_exported_and_imported_as_json(user, drawer, workshop, tmp_path):
    user.will_choose(tmp_path / "model.json")
    user.window.commands["export_model"].trigger()
    assert read_model(tmp_path / "model.json") == workshop
    user.press("Ctrl+N")
    user.window.commands["import_model"].trigger()
    user.wait()
    assert (user.project.model, user.page) == (workshop, drawer.page)


def test_unsaved_work_is_asked_about_and_a_failed_save_keeps_the_window_open(user, drawer, monkeypatch, tmp_path):
    drawer.fill(name="Changed")
    for answer, path in ((None, ""), ("Save", tmp_path / "no folder/a.qlens")):
        monkeypatch.setattr(dialogs, "ask", lambda *_, answer=answer: answer)
        user.will_choose(path)
        assert not user.window.close()
    assert "Cannot write" in user.window.error.text()
    user.will_choose(tmp_path / "a.qlens")
    assert user.window.close()
    user.turn_to(MainWindow())
    user.window.recent.aboutToShow.emit()
    user.window.recent.actions()[0].trigger()
    user.wait()
    assert user.project.model.name == "Changed"


def test_work_is_recovered_after_a_crash(user, monkeypatch, workshop, tmp_path):
    monkeypatch.setattr(autosave, "SECONDS", 0.01)
    crashed = user.window
    crashed.workspace.edit("", model=workshop)
    user.qtbot.waitUntil(lambda: any(tmp_path.glob("home/recovery/*.qlens")))
    assert autosave.leftovers() == []  # Its window is still running.
    crashed.workspace.tasks.close()
    crashed.autosave._lock.unlock()
    user.turn_to(MainWindow())
    user.click(
        next(b for b in user.page.findChildren(type(user.page.open_log)) if b.text() == "Recover" and b.isVisible())
    )
    assert (user.project.model, user.window.isWindowModified()) == (workshop, True)
    assert autosave.leftovers() == []


def test_an_empty_editor_starts_from_an_example_and_that_can_be_undone(user):
    page = user.go_to("Model")
    assert (page.empty.examples.isVisible(), page.export.isEnabled()) == (True, False)
    next(action for action in page.empty.examples.menu().actions() if action.text() == "Airport").trigger()
    user.wait()
    assert (user.project.model, user.project.log, page.empty.isVisible()) == (example_model("airport"), None, False)
    user.press("Ctrl+Z")
    assert (user.project.model, page.empty.isVisible()) == (None, True)


def lines_in(drawing):
    """Return an SVG's lines of text, without spaces. Qt cuts a line wherever it falls back on another font."""
    lines = defaultdict(str)
    for group in drawing.findall(".//{*}g"):
        for text in group.findall("{*}text"):
            lines[group.get("transform"), text.get("y")] += "".join((text.text or "").split())
    return set(lines.values())


def test_the_whole_diagram_is_exported_with_its_names_as_text(user, drawer, tmp_path):
    drawer.select("Packing")
    drawer.fill(name="<b>A & B")
    drawer.canvas.zoom(3)
    for action, name in zip(drawer.page.export.menu().actions(), ("a.svg", "a.png"), strict=True):
        user.will_choose(tmp_path / name)
        action.trigger()
    drawing = ElementTree.parse(tmp_path / "a.svg").getroot()
    assert {"Customers", "Rework", "<b>A&B", "15%"} <= lines_in(drawing)
    assert not drawing.findall(".//{*}image")
    assert QImage(str(tmp_path / "a.png")).width() == 2 * float(drawing.get("viewBox").split()[2])


@pytest.mark.parametrize(
    ("length", "unit", "text"),
    [
        (44, "s", "44 s"),
        (3.35, "min", "3:21"),
        (480, "s", "8 min"),
        (86400, "s", "24 h"),
        (125, "min", "2 h 05 min"),
        (3725, "s", "1:02:05"),
        (72, "h", "3 days"),
        (0.725, "min", "43.5 s"),
        (201.123456789012, "s", "201.123456789012 s"),
    ],
)
def test_a_field_shows_a_length_as_it_is_said_and_never_rounded(length, unit, text):
    assert length_as_typed(length, unit) == text
    assert parse_duration(text, unit) == pytest.approx(length, rel=1e-14)


def test_lengths_are_typed_as_they_are_said(user, drawer):
    drawer.fill(length="8 h", warm_up="2:30")
    assert (user.project.model.run.length, user.project.model.run.warm_up) == (480, 2.5)
    drawer.select("Packing")
    drawer.fill(service="tri(30 s, 1:15, 2)", patience="45 s", balk_threshold="exp(1:15)")
    packing = user.project.model.station("Packing")
    assert (str(packing.service), str(packing.patience)) == ("tri(0.5, 1.25, 2)", "const(0.75)")
    assert "not a number" in drawer.field("balk_threshold").error.text()


@pytest.mark.parametrize("points", [9, 14])
def test_each_group_of_results_fits_the_window_and_none_is_lost(user, drawer, points):
    drawer.page.results.setStyleSheet(f"font-size: {points}pt")
    user.click(drawer.page.run_button)
    results, seen = drawer.page.results, set()
    *groups, everything = (results.group.itemText(place) for place in range(results.group.count()))
    assert results.cell(0, 1).startswith("6:14 (")
    for name in groups:
        user.pick(results.group, name)
        assert results.horizontalHeader().length() <= results.viewport().width()
        seen |= {field.title for field in results.fields}
    user.pick(results.group, everything)
    assert seen == {field.title for field in results.fields}
