from python_calamine import CalamineWorkbook

from engine.prediction import staffing
from tests.gui.test_demand_page import column_of
from tests.plans import WEEK


def test_a_week_is_planned_looked_through_exported_and_used(user, tmp_path, monkeypatch):
    monkeypatch.setattr(staffing, "_CUSTOMERS_A_TRIAL", 30_000)
    user.open_example("airport")
    page = user.go_to("Staff").schedule
    page.workspace.edit("use a week", model=WEEK.replace(doubt="Evening waits are too short."))
    user.pick(page.form.fields["target_over"].choice, "Over the week")
    user.pick(page.form.fields["hang_ups"].choice, "Leave out quick hang-ups")
    user.type(page.form.fields["most_occupancy"].edit, "850%")
    user.click(page.go)
    assert "cannot be capped" in page.form.fields["most_occupancy"].problem.text()
    user.type(page.form.fields["most_occupancy"].edit, "85%")
    user.click(page.go)
    assert page.headline.text().endswith("server-hours a week")
    assert "leaving out hang-ups within that time" in page.subline.text()
    assert "The worst interval is" in page.subline.text()
    assert "Evening waits" in page.doubt.text()
    assert page.beside.text().startswith("Today's staff work 29.8 server-hours a week")
    assert column_of(page.weekdays, "Day") == ["Monday", "Tuesday", "Wednesday", "Saturday", "The week"]

    user.pick(page.weekday, "Saturday")
    assert page.headline.text().endswith("on Saturday")
    assert column_of(page.table, "From") == ["08:40", "09:00"]

    user.will_choose(tmp_path / "plan.xlsx")
    page.export.menu().actions()[0].trigger()
    assert CalamineWorkbook.from_path(tmp_path / "plan.xlsx").sheet_names == ["Plan", "Schedule", "Weekdays"]
    user.click(page.use)
    assert set(user.project.scenarios[-1][1].stations[0].servers_by_weekday) == {"tue", "wed", "sat"}

    page.workspace.edit("dismiss the warning", model=WEEK)
    assert not page.doubt.isVisible()
    assert not page.outdated.isVisible()
