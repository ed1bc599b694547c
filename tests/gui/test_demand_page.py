import xml.dom.minidom
from dataclasses import replace
from importlib import import_module

from PySide6.QtCore import QPoint
from PySide6.QtGui import QGuiApplication, QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from engine.inference import Candidate
from engine.logs import Recipe, select
from gui.theme import series_colour
from gui.widgets.plot_files import write_plot
from tests.call_centre import counter, log_of
from tests.gui.user import LEFT, pixels_of


def column_of(table, title):
    place = [field.title for field in table.fields].index(title)
    return [table.cell(row, place) for row in range(table.model().rowCount())]


def test_a_study_with_the_mouse_alone_draws_its_plots_as_it_goes(user):
    user.open_example("call-centre")
    data = user.page
    assert "simulated" in data.subline.text()
    user.click(data.selection.weekdays[4])
    user.pick(data.selection.opens, "09:00")
    user.pick(data.selection.closes, "12:00")
    user.pick(data.selection.hidden, "15s")
    assert user.project.log.recipe == Recipe(
        weekdays=["mon", "tue", "wed", "thu"], window="09:00-12:00", hide_abandons_within="15s"
    )
    assert data.headline.text().endswith("on 16 days")
    data.tabs.setCurrentWidget(data.hours)
    user.wait()
    assert pixels_of(data.waits.canvas, series_colour(0)) > 2000

    user.click(data.onward, wait=False)
    page = user.page
    user.qtbot.waitUntil(lambda: bool(page.evidence.counts.series), timeout=60_000)
    assert page.stop.isEnabled()
    assert page.headline.text().startswith("True demand")
    assert pixels_of(page.evidence.counts.canvas, series_colour(0)) > 200
    user.wait()
    answer = user.project.rounds[0].value
    assert answer.observed == len(user.project.log.joined)
    assert answer.known_demand in answer.demand
    assert column_of(page.candidates.table, "Verdict")[0] == "best"
    assert sum(series.y.sum() for series in page.evidence.counts.series) == answer.ranking.selection_counts.sum()
    for tabs, titles in ((page.evidence, ("EIAT", "Kept", "Fit")), (page.answer, ("Arrivals", "Balking", "Patience"))):
        for title in titles:
            user.click_tab(tabs, title)
            user.wait()
            assert pixels_of(tabs.currentWidget().canvas, series_colour(0)) > 50, title
    user.click_tab(page.answer, "Lost")
    user.type(page.answer.value.edit, "20")
    assert (
        column_of(page.answer.losses, "Estimate (95% interval)")[-1] == answer.estimate.customers_lost.times(20).text()
    )

    user.click(page.refine)
    assert len(user.project.rounds) == 2
    user.pick(page.rounds, "Round 1")
    assert page.candidates.shown == answer.ranking.candidates


def test_the_estimate_is_written_into_the_model_and_the_papers_extensions_run(user, monkeypatch):
    monkeypatch.setattr(import_module("engine.inference.sample_sizes"), "_LOGS", 3)
    user.open_example("workshop")
    page, workspace = user.go_to("Demand"), user.window.workspace
    own = user.project.candidates[6:8]
    workspace.edit("", log=select(user.project.log, Recipe(window="0-4000")), candidates=own, replications=3)
    user.click(page.estimate)
    assert user.project.candidates[:3] == (*own, user.project.estimate.candidate)
    assert page.fits.text() == "✓ The best candidate fits"

    user.click(page.pick)
    dialog = QApplication.activeModalWidget()
    dialog.zone.setValue(5)
    user.click(dialog.pick)
    assert "is picked" in dialog.answer.text()
    dialog.reject()
    user.click(page.sizes)
    dialog = QApplication.activeModalWidget()
    assert all(pixels_of(plot.canvas, series_colour(0)) > 50 for plot in dialog.plots.values())
    precision = user.project.sample_sizes.value.precision[1]
    assert precision[-1] < precision[0] / 1.5
    dialog.reject()

    before, found = user.project.model, user.project.estimate.candidate
    user.click(page.adopt)
    assert user.project.model.stations[0].balk_threshold == found.balk_threshold
    assert user.project.model.sources[0].interarrival == found.interarrival
    assert user.project.estimate is not None
    user.press("Ctrl+Z")
    assert user.project.model == before


def test_candidates_are_edited_sorted_pasted_built_and_undone(user):
    user.open_example("workshop")
    page = user.go_to("Demand")
    table, before = page.candidates.table, user.project.candidates
    user.edit_cell(table, 0, 2, "exp(10)")
    assert user.project.candidates[0] == replace(before[0], interarrival="exp(10)")
    user.edit_cell(table, 1, 3, "tri(9, 6, 3)")
    assert "Candidate 2, Balks at: In tri(9, 6, 3)" in page.candidates.error.text()
    header = table.horizontalHeader()
    QTest.mouseClick(header.viewport(), LEFT, pos=QPoint(header.sectionViewportPosition(2) + 20, 5))
    assert column_of(table, "Arrivals")[-2:] == ["exp(1.5)", "exp(10)"]
    QGuiApplication.clipboard().setText("Arrivals\tBalks at\nexp(2)\tnone\nerlang(1, 2)\tconst(4)\texp(9)\n")
    user.click_item(table, 0)
    user.press("Ctrl+V")
    assert user.project.candidates[-2:] == (Candidate("exp(2)"), Candidate("erlang(1, 2)", "const(4)", "exp(9)"))
    user.click(page.grid)
    dialog = QApplication.activeModalWidget()
    dialog.lists["interarrival"].text.setPlainText("exp(1)")
    user.click(dialog.lists["interarrival"].spread)
    user.click(dialog.use)
    assert {c.interarrival.mean for c in user.project.candidates} == {0.826, 0.909, 1, 1.1, 1.21}
    for _ in range(3):
        user.press("Ctrl+Z")
    assert user.project.candidates == before


def test_stop_drops_the_work_and_a_changed_input_outdates_a_result(user, tmp_path):
    user.open_example("workshop")
    page, workspace = user.go_to("Demand"), user.window.workspace
    workspace.edit("", replications=5000)
    user.click(page.estimate, wait=False)
    user.qtbot.waitUntil(lambda: "left" in user.window.status.text.text(), timeout=60_000)
    user.click(page.stop)
    assert (user.project.rounds, page.estimate.isEnabled()) == ((), True)

    workspace.edit(
        "", replications=2, searches=False, candidates=(*user.project.candidates[6:8], Candidate("exp(900)"))
    )
    user.click(page.estimate)
    assert column_of(page.candidates.table, "Verdict")[-1] == "ruled out"
    assert any("could not produce enough EIATs" in text for text in page.notes.texts)
    assert not page.outdated.isVisible()
    workspace.edit("", servers=2)
    assert page.outdated.isVisible()
    user.press("Ctrl+Z")
    assert not page.outdated.isVisible()

    for kind in ("png", "svg", "csv"):
        write_plot(page.evidence.counts, tmp_path / f"plot.{kind}")
    assert QImage(str(tmp_path / "plot.png")).width() == 2 * page.evidence.counts.width()
    assert "Candidate" in xml.dom.minidom.parse(str(tmp_path / "plot.svg")).toxml()
    assert len((tmp_path / "plot.csv").read_text().splitlines()) == 4


def test_too_few_eiats_is_said_on_the_page(user):
    user.open_example("workshop")
    user.window.workspace.edit("", log=select(user.project.log, Recipe(window="0-30")))
    user.click(user.page.onward)
    assert "too few EIATs" in user.page.error.text()
    assert user.page.error.isVisible()


def test_the_funnel_counts_customers_and_takes_the_share_who_try_again(user):
    user.open_example("airport")
    table, customers, _ = counter(1, days=6, agents=lambda hour: 6, redial=0.5)
    log = log_of(table.drop(columns="Caller"))
    user.window.workspace.edit("", log=log, station=None, uses_model=False, replications=2)
    page = user.go_to("Demand")
    user.click(page.settings.toggle)
    user.type(page.settings.form.fields["redial"].edit, "50")
    user.click(page.estimate)
    assert "Give 0% to 95%" in page.error.text()
    user.type(page.settings.form.fields["redial"].edit, "50%")
    user.click(page.estimate)
    assert "customers an hour" in page.headline.text()
    assert customers in user.project.estimate.first_attempts
    assert pixels_of(page.answer.funnel.canvas, series_colour(2)) > 100
    user.type(page.settings.form.fields["redial"].edit, "20%")
    assert page.outdated.isVisible()
