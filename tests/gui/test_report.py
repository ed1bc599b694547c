import json
import re
import sys
import zipfile
from dataclasses import astuple, replace

import docx
import pytest
from PySide6.QtGui import QGuiApplication, QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QLabel, QWidget
from python_calamine import CalamineWorkbook

from engine import Cancelled, Estimate, Progress
from engine.cli import run
from engine.logs import read_log
from engine.prediction import staffing
from engine.project import Project, read_project, write_project
from engine.project.completion import completed
from engine.project.examples import example_model
from engine.report import document_of, findings, summary
from engine.report.document import Diagram
from engine.simulation.logs import simulated_log
from gui.faults import FaultHandler
from gui.report.diagram import drawing_of_diagram
from gui.report.shapes import Label, Polygon
from gui.window import PAGES
from main import _WITH_QT

MARKUP, FORMULA = "<b>x</b>", "=1+1"


@pytest.fixture(scope="module")
def project():
    """Complete, with awkward names, and customer numbers that are easy to find."""
    model = example_model("call-centre")
    first = model.stations[0].replace(name=MARKUP, routing=[{"to": FORMULA, "probability": 0.2}])
    model = model.replace(
        sources=[model.sources[0].replace(to=MARKUP)], stations=[first, {"name": FORMULA, "service": "exp(1)"}]
    )
    log = simulated_log(model, 3)
    log = replace(
        log, records=log.records.assign(customer=log.records["customer"].cat.rename_categories(lambda n: f"CUST{n}"))
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(staffing, "_CUSTOMERS_A_TRIAL", 40_000)
        done, failures = completed(Project(log=log, model=model, station=MARKUP, replications=2), Progress())
    assert not failures
    return done


def report(*arguments):
    return run(["report", *map(str, arguments)], _WITH_QT)


def test_exports_keep_text_as_text_and_numbers_as_numbers(project, tmp_path, qapp, capsys):
    write_project(project, source := tmp_path / "Büro 東京.qlens")
    outs = [part for kind in ("pdf", "html", "xlsx") for part in ("--out", tmp_path / f"отчёт 1.{kind}")]
    assert report(source, *outs, "--title", "<script>1</script>", "--notes", "<img src=x>", "--json") == 0
    answer, *others = json.loads(capsys.readouterr().out)["summary"]
    assert answer.startswith(f"In simulation, today's staff at {MARKUP} serve")
    (losses,) = (text for text in others if text.startswith("Over all 2 queues"))
    assert re.search(f"At {MARKUP}, .*Customers come at 1", losses)
    html = (tmp_path / "отчёт 1.html").read_text()
    assert "&lt;b&gt;x&lt;/b&gt;" in html
    html = re.sub(r'base64,[^"]*', "", html)
    assert not re.search(r'<b>|<script|CUST|<img src=x|(src|href)="(?!data:|#)|Outdated', html)
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "отчёт 1.pdf").read_bytes())) >= 5
    book = CalamineWorkbook.from_path(tmp_path / "отчёт 1.xlsx")
    assert [row[0] for row in book.get_sheet_by_name("Stations").to_python()[1:]] == [MARKUP, FORMULA]
    header, first = book.get_sheet_by_name("Waits").to_python()[:2]
    assert (header[1], first[1]) == ("Mean wait (min)", pytest.approx(project.waits.value.wait.mean[0, 0, 0]))
    with zipfile.ZipFile(tmp_path / "отчёт 1.xlsx") as parts:
        assert not any(re.search(rb"<f>|CUST", parts.read(name)) for name in parts.namelist())


def test_a_faulty_row_does_not_bring_its_customer_into_the_report(write, tmp_path, qapp):
    rows = [f"CUST{n},{n},{n + 0.5},{n + 0.9}" for n in range(40)] + ["CUST7,7,7.5,7.9", "CUST50,soon,1,2"]
    log = write("customer,arrival_min,start_min,end_min\n" + "\n".join(rows))
    assert read_log(log).findings
    assert report(log, "--where", "customer!=CUST3", "--as-is", "--out", tmp_path / "r.html") == 0
    assert "CUST" not in re.sub(r"base64,[^\"]*", "", (tmp_path / "r.html").read_text())


def test_an_outdated_result_is_marked(project, tmp_path, qapp):
    slower = project.model.stations[0].replace(service="exp(4)")
    write_project(
        replace(project, model=project.model.replace(stations=[slower, project.model.stations[1]])),
        tmp_path / "p.qlens",
    )
    assert report(tmp_path / "p.qlens", "--as-is", "--sections", "staffing", "--out", tmp_path / "r.html") == 0
    assert (tmp_path / "r.html").read_text().count("Outdated") == 1


def test_an_unwritable_destination_gets_a_message_and_leaves_nothing(project, tmp_path, qapp, capsys):
    write_project(project, tmp_path / "p.qlens")
    (tmp_path / "taken.pdf").mkdir()
    for out in ("missing/r.pdf", "taken.pdf", "r.odt", "p.qlens"):
        assert report(tmp_path / "p.qlens", "--out", tmp_path / out) == 2
        assert capsys.readouterr().err.count("\n") == 1
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["p.qlens", "taken.pdf"]


def test_the_diagram_has_its_arrows(project, qapp):
    positions = {"source:Callers": (0, 0), f"station:{MARKUP}": (240, 0), f"station:{FORMULA}": (480, 0)}
    (placed,) = drawing_of_diagram(Diagram(project.model, positions), 660).shapes
    assert sum(isinstance(shape, Polygon) for shape in placed.drawing.shapes) == 2
    assert {"20%", MARKUP, FORMULA} <= {shape.text for shape in placed.drawing.shapes if isinstance(shape, Label)}


def test_the_paper_is_chosen_by_a_flag_and_kept_in_the_project(project, tmp_path, qapp):
    write_project(project, tmp_path / "p.qlens")
    outs = "--out", tmp_path / "r.pdf", "--out", tmp_path / "q.qlens"
    assert report(tmp_path / "p.qlens", "--as-is", "--sections", "summary", "--paper", "Letter", *outs) == 0
    assert re.search(rb"MediaBox \[0 0 612(\.0+)? 792", (tmp_path / "r.pdf").read_bytes())
    assert read_project(tmp_path / "q.qlens").tools["report.paper"] == "letter"


def test_the_page_exports_word_on_the_chosen_paper_with_one_click(user, project, tmp_path):
    user.window.workspace.open(project)
    page = user.go_to("Report")
    assert "usual target" in page.subline.text()
    assert (page.ticks["queues"].isVisible(), page.ticks["shifts"].isVisible()) == (True, False)
    page.form.type("paper", "letter")
    user.wait()
    assert page.pictures[0].width() / page.pictures[0].height() == pytest.approx(8.5 / 11, abs=0.002)
    user.will_choose(tmp_path / "r.docx")
    user.click(page.exports[".docx"])
    assert docx.Document(tmp_path / "r.docx").sections[0].page_width.inches == 8.5


def test_completing_works_out_only_what_is_missing_and_only_once(user, project, monkeypatch):
    calls = []
    monkeypatch.setattr(
        "gui.report.page.completed", lambda *given, **more: calls.append(given) or completed(*given, **more)
    )
    user.window.workspace.open(project)
    page = user.go_to("Report")
    page.complete()
    user.wait()
    assert not calls
    user.window.workspace.open(replace(project, waits=None))
    page = user.go_to("Report")
    page.complete()
    page.complete()
    user.wait()
    assert (len(calls), user.project.is_current("waits"), page.go.isEnabled()) == (1, True, False)


def test_the_page_previews_what_is_chosen_and_exports_it(user, project, tmp_path):
    user.window.workspace.open(project)
    page = user.go_to("Report")
    pages = len(page.pictures)
    user.click(page.ticks["appendix"])
    assert len(page.pictures) < pages
    user.type(page.form.fields["client"].edit, "Acme & Co")
    QImage(30, 10, QImage.Format.Format_RGB32).save(str(tmp_path / "logo.png"))
    user.will_choose(tmp_path / "logo.png")
    user.click(page.logo)
    user.click(page.notes)
    QTest.keyClicks(page.notes, "Typed just now")
    user.will_choose(tmp_path / "r.html")
    user.click(page.exports[".html"])
    html = (tmp_path / "r.html").read_text()
    assert all(part in html for part in ("For Acme &amp; Co", "Typed just now", 'alt="Logo"'))
    assert "Appendix" not in html


def test_no_page_takes_a_name_for_markup(user, project):
    user.window.workspace.open(project)
    for name in PAGES:
        user.go_to(name)
    assert all(own.textFormat().name == "PlainText" for own in user.window.findChildren(QLabel) if MARKUP in own.text())
    assert not [own for own in user.window.findChildren(QWidget) if MARKUP in own.toolTip()]
    assert any(MARKUP in own.text() for kind in (QLabel, QAbstractButton) for own in user.window.findChildren(kind))


def test_an_unexpected_error_is_shown_and_logged_and_the_project_is_kept(user, project, tmp_path):
    window, hook = user.window, sys.excepthook
    window.workspace.open(project, saved=False)
    handler = FaultHandler(window, window.autosave.write)
    window.workspace.tasks.start("faulty", "", lambda _: 1 / 0, print, print)
    user.wait()
    user.wait()
    handler.close()
    user.click(handler.dialog.copy)
    assert "ZeroDivisionError" in QGuiApplication.clipboard().text()
    assert "ZeroDivisionError" in (tmp_path / "home/errors.log").read_text()
    handler.dialog.accept()
    assert (user.project, sys.excepthook) == (project, hook)
    assert read_project(next(tmp_path.glob("home/**/*.qlens"))).model == project.model


def test_the_summary_keeps_its_shares_and_says_when_the_model_does_not_match(project):
    estimate = project.estimate
    wide = replace(estimate, arrivals=Estimate(683, 403, 1010), lost=Estimate(280, 0, 607), funnel=None)
    assert astuple(findings.share_lost(wide)) == pytest.approx((280 / 683, 0, 607 / 1010))
    fitted = replace(project.proof.value.fitted, observed=project.proof.value.fitted.observed * 3)
    wrong = replace(project, proof=replace(project.proof, value=replace(project.proof.value, fitted=fitted)))
    assert any("does not match the log" in getattr(block, "text", "") for block in summary.summary(wrong))


def test_the_fits_inside_a_report_can_be_stopped(project):
    progress = Progress(lambda update: update.what == "Fitting distributions" and progress.cancel())
    with pytest.raises(Cancelled):
        document_of(replace(project, log=replace(project.log)), progress)  # A log that has been fitted is remembered.
