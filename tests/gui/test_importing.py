from pathlib import Path

import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent, QGuiApplication
from PySide6.QtWidgets import QLabel

from engine.logs import read_log, read_recipe, summarise
from engine.project import read_project, write_project
from engine.project.examples import example_model
from gui.data.records import record_fields
from gui.widgets import dialogs
from tests.gui.user import LEFT
from tests.switch import as_csv, calls, clock

LOG = """
Day,Kind,One,Two,Three
01/02/2024,<b>x</b>,09:00:00,09:00:10,09:02:00
01/02/2024,staff,09:01:00,09:02:00,09:04:00
02/02/2024,<b>x</b>,10:00:00,10:00:30,10:01:00
02/02/2024,<b>x</b>,later,,
"""


def open_log(user, path):
    user.will_choose(path)
    user.click(user.page.open_log)
    return user.window.filing.wizard


def test_the_wizard_asks_what_is_ambiguous_filters_and_saves_a_recipe(user, write, tmp_path):
    wizard = open_log(user, path := write(LOG))
    assert "day first or month first" in wizard.error.text()
    assert (wizard.steps.currentWidget(), wizard.finish.isEnabled()) == (wizard.columns, False)
    assert [wizard.columns.roles[role].value for role in ("arrival", "start", "end")] == ["One", "Two", "Three"]
    user.pick(wizard.columns.settings["date_order"], "day first")
    user.click(wizard.next)
    user.pick(wizard.filters.column, "Kind")
    user.pick(wizard.filters.value, "staff")
    user.click(wizard.filters.add)
    user.click(wizard.next)
    assert wizard.quality.quality.skipped.cell(0, 0) == "5"
    assert wizard.quality.queue.plot.series
    user.will_choose(tmp_path / "recipe.json")
    wizard._save_recipe()
    user.click(wizard.finish)
    assert user.page.headline.text() == "2 visits on 2 days"
    assert summarise(user.project.log) == summarise(read_log(path, read_recipe(tmp_path / "recipe.json")))
    assert all(
        label.textFormat() == Qt.TextFormat.PlainText for label in user.page.findChildren(QLabel) if label.text()
    )


def test_call_backs_are_marked_in_the_wizard_and_kept_in_the_project(user, write, tmp_path):
    wizard = open_log(user, write(LOG))
    user.pick(wizard.columns.settings["date_order"], "day first")
    user.click(wizard.next)
    user.pick(wizard.filters.column, "Kind")
    user.pick(wizard.filters.test, "is")
    user.pick(wizard.filters.value, "staff")
    user.click(wizard.filters.mark)
    user.click(wizard.finish)
    write_project(user.project, tmp_path / "a.qlens")
    log = read_project(tmp_path / "a.qlens").log
    assert (log.recipe.call_backs, list(log.records["call_back"]).count("yes")) == ("Kind=staff", 1)


def test_the_usual_study_of_the_bank_with_the_mouse(user, shared_data):
    wizard = open_log(user, shared_data / "bank/march.txt")
    user.click_tab(wizard.steps, "Filters")
    step = wizard.filters
    for box, text in ((step.column, "type"), (step.value, "IN")):
        user.pick(box, text)
    for widget in (step.add, *step.selection.weekdays[4:6]):
        user.click(widget)
    for box, text in (
        (step.selection.opens, "09:00"),
        (step.selection.closes, "11:00"),
        (step.selection.hidden, "15s"),
    ):
        user.pick(box, text)
    user.click(wizard.finish)
    assert user.page.headline.text() == "5,654 visits on 23 days"


@pytest.mark.parametrize(
    ("content", "words"), [(None, "does not exist"), ("", "is empty"), ("a,b\nx,y\n", "Cannot tell")]
)
def test_a_file_that_cannot_be_read_gets_one_message(user, write, tmp_path, content, words):
    wizard = open_log(user, tmp_path / "none.csv" if content is None else write(content))
    assert words in wizard.error.text()
    assert not wizard.finish.isEnabled()
    wizard.reject()


def test_a_recipe_with_an_unknown_column_is_said_beside_the_columns(user, write):
    wizard = open_log(user, write(LOG))
    user.will_choose(write('{"map": {"arrival": "Came"}}', "recipe.json"))
    wizard._use_recipe()
    user.wait()
    assert ("no column 'Came'" in wizard.error.text(), wizard.steps.currentWidget()) == (True, wizard.columns)
    wizard.reject()


def test_a_window_with_no_data_is_said_beside_it_and_loses_nothing(user):
    user.open_example("call-centre")
    log = user.project.log
    user.type(user.page.selection.closes.lineEdit(), "07:00")
    user.type(user.page.selection.opens.lineEdit(), "06:00")
    assert "has no data" in user.page.selection_error.text()
    assert len(user.project.log.whole.records) == len(log.records)


@pytest.mark.parametrize(
    "rows", ["Service start\tService end\n9:00\t9:02\n9:02\t9:06", "Time\tQueue length\n9:00\t2\n9:05\t4"]
)
def test_each_page_says_what_it_cannot_do_with_a_pasted_partial_log(user, rows):
    QGuiApplication.clipboard().setText(rows)
    user.press("Ctrl+Shift+V")
    user.click(user.window.filing.wizard.finish)
    assert "no " in user.page.subline.text()
    user.click_tab(user.page.tabs, "By hour")
    assert user.page.waits.nothing.isVisible()
    user.click(user.page.onward)
    assert user.page.error.isVisible()


def test_a_dropped_file_opens(user, write):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(write(LOG))])
    user.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, LEFT, Qt.KeyboardModifier.NoModifier))
    user.wait()
    assert user.window.filing.wizard.preview.table.cell(1, 2) == "staff"
    user.window.filing.wizard.reject()


def test_another_log_does_not_silently_keep_the_first_ones_model(user, write, monkeypatch):
    rows = "arrival_min,start_min,end_min\n" + "".join(f"{n},{n},{n + 0.5}\n" for n in range(30))
    for name, answer, keeps in (
        ("a", "", True),
        ("b", "Replace only the log", True),
        ("c", "Start a new project", False),
    ):
        monkeypatch.setattr(dialogs, "ask", lambda _, __, ways, own=answer: own if own in ways else "Don't save")
        user.window.workspace.edit("draw", model=example_model("airport"))
        user.window.filing.open([write(rows, f"{name}.csv")], ask_about_logs=False)
        user.wait()
        assert (user.project.log.name, user.project.model is not None) == (f"{name}.csv", keeps)


def test_the_parts_of_a_call_are_guessed_shown_and_can_be_taken_away(user, write):
    calls = """
Arrival,Wait (s),Ring (s),Talk (s),Hold (s),ACW (s)
09:00:00,10,4,100,20,30
09:05:00,20,6,200,0,50
"""
    wizard = open_log(user, write(calls))
    user.click(wizard.next)
    shown = [wizard.columns.roles[role].value for role in ("ring", "hold", "wrap_up")]
    assert shown == ["Ring (s)", "Hold (s)", "ACW (s)"]
    assert "mean service 2:40, handle time 3:20" in wizard.subline.text()
    user.pick(wizard.columns.roles["hold"], "–")
    user.click(wizard.finish)
    assert summarise(user.project.log).mean_handle == 190
    titles = [field.title for field in record_fields(user.project.log)]
    assert titles[-5:] == ["Wait", "Ring", "Service", "Wrap-up", "Outcome"]


def test_a_vendors_layout_is_named_and_one_visit_is_drawn(user, write):
    def row_of(c):
        lengths = {"Queue Time": c.wait, "Ring Time": c.ring, "Talk Time": c.talk, "Work Time": c.wrap_up}
        return {"Call Start Time": c.dialled, "Contact Disposition": 2, **{k: clock(v) for k, v in lengths.items()}}

    wizard = open_log(user, write(as_csv([row_of(call) for call in calls() if call.talked])))
    user.click(wizard.next)
    step = wizard.columns
    assert step.vendor.currentText() == "guess (Cisco UCCX detailed calls)"
    assert [text.rsplit(" ", 1)[0] for text in step.strip.drawing.events] == [
        *("Arrived", "Rang", "Answered", "Ended", "Wrapped up")
    ]
    user.pick(step.roles["wrap_up"], "–")
    assert step.strip.drawing.events[-1].startswith("Ended")
    first = step.strip.caption.text()
    user.click(step.strip.another)
    assert step.strip.caption.text() != first


def test_counts_that_nothing_names_go_from_the_wizard_to_a_plan(user, write):
    rows = [f"2026-03-{day} {hour}:00,{20 + (day * hour) % 9}" for day in range(16, 21) for hour in range(9, 13)]
    wizard = open_log(user, write("\n".join(["When,X", *rows])))
    user.pick(wizard.columns.kind, "the totals of an interval")
    user.pick(wizard.columns.roles["offered"], "X")
    user.click(wizard.finish)
    assert user.page.headline.text().endswith("offered on 5 days, in totals by hour")
    user.click(user.page.onward)
    assert "mean handle time" in user.page.error.text()
    user.type(user.go_to("Data").selection.totals.handle_time, "4min")
    user.click(user.page.onward)
    assert user.page.proof.verdict.text() == "The totals cannot confirm the model"
    user.go_to("Staff").run()
    user.wait()
    assert "not known" in user.project.plan.value.doubt


def test_every_page_opens_on_totals(user):
    user.click(open_log(user, Path(__file__).parents[1] / "data/imports/daily-totals.csv").finish)
    assert user.page.dashboard.by_day.series[0].y.sum() == 3981
    for name in ("Demand", "Fit", "Predict", "Staff", "Tools", "Report"):
        assert not user.go_to(name).error.text()
