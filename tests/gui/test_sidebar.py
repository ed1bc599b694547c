"""The sidebar's marks and its button, the glossary, and a selected candidate in the plots."""

from gui.sidebar import MARK
from tests.plans import WEEK


def marks(user):
    user.window.sidebar.show_marks()
    pages = user.window.navigation
    return {item.text(): item.data(MARK) for item in map(pages.item, range(pages.count())) if item.data(MARK)}


def test_one_button_runs_the_study_and_each_step_shows_how_it_stands(user):
    assert not user.window.sidebar.run.isEnabled()
    user.window.workspace.edit("set the model", model=WEEK)
    assert marks(user) == {"Model": "done"}
    user.click(user.window.sidebar.run)
    assert user.window.navigation.currentItem().text() == "Report"
    assert marks(user) == dict.fromkeys(("Model", "Predict", "Staff", "Report"), "done")
    workspace = user.window.workspace
    workspace.edit("set the target", tools={**user.project.tools, "plan.target": "90% within 3:30"})
    assert marks(user) == {"Model": "done", "Predict": "done", "Staff": "outdated", "Report": "outdated"}
    workspace.undo_stack.undo()
    workspace.store(model=user.project.model.replace(doubt="It misses the evenings."))
    assert marks(user)["Staff"] == "attention"


def test_a_tooltip_leads_to_its_term_in_the_glossary(user):
    user.open_example("airport")
    field = user.go_to("Staff").schedule.form.fields["shrinkage"].control
    assert "Shift+F1: Shrinkage" in field.toolTip()
    field.setFocus()
    user.window.commands["glossary"].trigger()
    assert user.window.help.browser.textCursor().selectedText() == "Shrinkage"


def test_candidates_can_be_told_apart_and_the_selected_one_is_drawn(user):
    user.open_example("call-centre")
    page = user.go_to("Demand")
    user.click(page.estimate)
    table = page.candidates.table
    rows = [tuple(table.cell(row, column) for column in (2, 3, 4)) for row in range(len(page.candidates.shown))]
    assert len(set(rows)) == len(rows) > 5
    user.click_tab(page.answer, "Balking")
    table.choose_row(2)
    user.wait()
    assert "Candidate 3" in [series.name for series in page.answer.balking.series]
    assert next(own.x.tolist() for own in page.evidence.counts.series if own.name == "Selected") == [3]


def test_the_pages_have_their_room_from_the_start(user):
    pages = user.window.navigation
    first, second = (pages.visualItemRect(pages.item(row)) for row in (0, 1))
    assert second.top() - first.top() >= pages.sizeHintForRow(0) > 2 * pages.fontMetrics().height()
