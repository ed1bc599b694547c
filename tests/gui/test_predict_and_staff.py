import re

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtTest import QTest

from engine.prediction import staffing
from engine.project import read_project, write_project
from gui.theme import series_colour
from tests.gui.test_demand_page import column_of
from tests.gui.user import pixels_of


def test_waits_answer_the_two_questions_and_go_out_of_date(user):
    user.open_example("airport")
    tab = user.go_to("Predict").waits
    user.click(tab.go)
    assert pixels_of(tab.fan.canvas, series_colour(0)) > 200
    user.pick(tab.kind, "Regular")
    user.type(tab.questions.fields["arrival"].edit, "07:30")
    user.type(tab.questions.fields["deadline"].edit, "07:50")
    assert tab.answers.text().startswith("The chance is 9")
    assert "arrive by 07:2" in tab.answers.text()
    assert not tab.outdated.isVisible()
    user.pick(tab.form.fields["source"].choice, "the log")
    assert tab.outdated.isVisible()
    user.click(tab.go)
    assert user.project.waits.value.days.max() == 14


def test_scenarios_equations_and_a_plan_are_made_and_saved(user, tmp_path, monkeypatch):
    monkeypatch.setattr(staffing, "_CUSTOMERS_A_TRIAL", 60_000)
    user.open_example("call-centre")
    staff = user.go_to("Staff").schedule
    user.type(staff.form.fields["target"].edit, "soon")
    user.click(staff.go)
    assert "not a target" in staff.form.fields["target"].problem.text()
    user.type(staff.form.fields["target"].edit, "80% within 20s")
    user.click(staff.go)
    assert staff.subline.text().startswith("Served within 20 s over the day: 8")
    assert "Staffing to the recorded demand" in staff.beside.text()
    user.click(staff.use)

    page = user.go_to("Predict")
    user.click_tab(page.tabs, "What if")
    tab = page.scenarios
    user.click_item(tab.inputs, 0)
    user.click(tab.add)
    user.edit_cell(tab.inputs, 2, 2, "4")
    user.edit_cell(tab.inputs, 2, 3, "3:30")
    assert column_of(tab.inputs, "Agents: mean service (min)")[2] == "3.5"
    user.click(tab.go)
    assert column_of(tab.inputs, "Scenario") == ["Today", "Staffing plan", "Scenario 3"]
    planned, fewer = user.project.comparison.value.differences["Agents.mean_wait"][1:]
    assert planned.high < 0 < fewer.low

    user.click_tab(page.tabs, "Equations")
    equations = page.equations
    user.type(equations.form.fields["points"].edit, "40")
    user.click(equations.go)
    before = equations.prediction.text()
    QTest.keyClick(equations.sliders[1], Qt.Key.Key_End)
    assert equations.prediction.text() != before
    assert re.search(r"Served at once: 0\.\d+, or \d+\.\d%", before)
    user.click(equations.copy)
    assert "\t=" in QGuiApplication.clipboard().text().splitlines()[-1]
    user.click_tab(equations.tabs, "Transformations")
    user.wait()
    assert pixels_of(equations.curves[1].canvas, series_colour(0)) > 20

    write_project(user.project, tmp_path / "all.qlens")
    again = read_project(tmp_path / "all.qlens")
    assert all(again.is_current(name) for name in ("plan", "comparison", "equations"))
    assert (again.scenarios, again.plan.value.schedule) == (user.project.scenarios, user.project.plan.value.schedule)

    user.click_tab(page.tabs, "What if")
    user.click_item(tab.inputs, 2)
    user.click(tab.open)
    assert (user.project.model.stations[0].servers, user.page.scenario.currentText()) == (4, "Scenario 3")
    assert user.project.is_current("comparison")


def test_three_methods_for_a_session_stand_side_by_side(user):
    page = user.go_to("Tools")
    user.click_tab(page.tabs, "Opening and closing")
    user.wait()
    assert column_of(page.sessions.table, "Published equations")[:4] == ["1.68", "–", "5:56", "40.9%"]
    for service in ("15", "15:00", "900 s", "0,25 h"):
        user.type(page.sessions.form.fields["mean_service"].edit, service)
        assert column_of(page.sessions.table, "Published equations")[2] == "5:56"
        assert page.sessions.answer.isVisible()
    user.type(page.sessions.form.fields["cv"].edit, "1.5")
    assert "outside the equations' range" in page.sessions.notes.texts[0]
