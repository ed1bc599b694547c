"""The Forecast page and the Shifts tab, as a user works them."""

import zipfile

import pytest

from engine import Progress
from engine.report.contents import document_of
from tests.engine.planning.test_shifts import WEEK


@pytest.fixture(autouse=True)
def shorter_trials(monkeypatch):
    monkeypatch.setattr("engine.planning.roster_making._CUSTOMERS_A_TRIAL", 60_000)


def titles(user):
    return [section.title for section in document_of(user.project, Progress()).sections]


def shifts_tab(user):
    user.window.workspace.edit("set the model", model=WEEK)
    page = user.go_to("Staff")
    user.click_tab(page.tabs, "Shifts")
    return page.shifts


def test_a_forecast_is_made_outdated_and_exported(user, tmp_path):
    user.open_example("call-centre")
    page = user.go_to("Forecast")
    assert "Forecast" not in titles(user)
    user.retype(page.form.fields["days"].control, "400")
    user.click(page.go)
    assert "Give 1 to 366" in page.form.fields["days"].problem.text()
    user.retype(page.form.fields["days"].control, "7")
    user.click(page.go)
    assert page.headline.text().startswith("Expect")
    assert "Forecast" in titles(user)
    user.will_choose(tmp_path / "forecast.xlsx")
    page.export.menu().actions()[0].trigger()
    user.wait()
    assert b"By interval" in zipfile.ZipFile(tmp_path / "forecast.xlsx").read("xl/workbook.xml")
    user.retype(page.form.fields["growth"].control, "3%")
    assert page.outdated.text().startswith("Outdated")


def test_shifts_are_planned_from_an_edited_table(user, tmp_path):
    tab = shifts_tab(user)
    assert [tab.types.table.cell(row, 0) for row in range(3)] == ["8h", "6h", "4h"]
    user.edit_cell(tab.types.table, 2, 0, "5:30")
    assert tab.types.table.cell(2, 0) == "5:30 (5 h 30 min)"
    user.click(tab.go)
    assert "cannot cover 08:00 to 12:00 on Saturday" in tab.error.text()
    user.press("Ctrl+Z")
    user.click(tab.go)
    assert "shifts a week for" in tab.headline.text()
    assert "is met" in tab.subline.text()
    user.pick(tab.day, "Saturday")
    assert tab.bars.title.text() == "Shifts: Saturday"
    assert "Shifts" in titles(user)
    user.will_choose(tmp_path / "shifts.xlsx")
    tab.export.menu().actions()[0].trigger()
    user.wait()
    assert b"Headcount" in zipfile.ZipFile(tmp_path / "shifts.xlsx").read("xl/workbook.xml")


def test_a_pasted_roster_is_tried(user):
    tab = shifts_tab(user)
    user.pick(tab.form.fields["question"].control, "What my roster gives")
    tab.roster.insertPlainText("Day\tFrom\tTo\tPeople\nMon-Tue\t08:00\t16:00\t5\nSat\t08:00\t12:00\t5")
    user.click(tab.go)
    assert tab.headline.text() == "15 shifts a week for 5 people, 100 paid hours"
    assert "is missed in" in tab.subline.text()


def test_stop_keeps_the_best_so_far(user, qtbot, monkeypatch):
    def until_stopped(search):
        while True:
            search._evaluator.progress.check()

    monkeypatch.setattr("engine.planning.shift_search.ShiftSearch.bound_share", until_stopped)
    tab = shifts_tab(user)
    user.click(tab.go, wait=False)
    qtbot.waitUntil(lambda: tab._so_far is not None, timeout=120_000)
    user.click(tab.stop)
    assert user.project.is_current("shifts")
    assert "stopped early" in user.project.result("shifts").value.warnings[0]
