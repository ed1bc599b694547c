import json
import re
from pathlib import Path

import pytest
from PySide6.QtCore import QPoint, QUrl
from PySide6.QtWidgets import QWidget

from benchmarks.screenshots import SHOTS
from engine.model import model_from_dict
from engine.simulation import simulate
from gui.help import HelpWindow, anchor_of

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples, names = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL), {}
    assert len(examples) >= 3
    for example in examples:
        exec(example, names)


def links_in(page):
    return re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))


def test_every_link_leads_to_a_file_and_to_a_heading_in_it():
    for page in [*PAGES, ROOT / "CONTRIBUTING.md"]:
        for name, section in links_in(page):
            target = page.parent / name if name else page
            assert target.exists(), f"{page.name}: {name}"
            if section:
                headings = re.findall(r"^#+ (.+)", target.read_text(encoding="utf-8"), re.M)
                assert section in map(anchor_of, headings), f"{page.name}: {name}#{section}"


def test_the_index_lists_every_page_and_the_readme_leads_to_it():
    listed = {name for name, _ in links_in(ROOT / "docs/index.md")}
    assert listed == {page.name for page in PAGES[1:]} - {"index.md"}
    assert {"docs/index.md", "docs/limits.md"} <= {name for name, _ in links_in(ROOT / "README.md")}


def test_every_picture_is_made_by_the_screenshot_command_and_is_shown():
    shown = {Path(name).stem for page in PAGES for name, _ in links_in(page) if name.endswith(".png")}
    assert shown == set(SHOTS) == {path.stem for path in (ROOT / "docs").rglob("*.png")}


@pytest.fixture
def manual(qtbot):
    parent = QWidget()
    qtbot.addWidget(parent)
    window = HelpWindow(parent)
    yield window
    window.close()


@pytest.mark.parametrize("width", [700, 1200])
def test_a_picture_in_the_help_fills_the_width_of_the_text(manual, qtbot, width):
    manual.show_page("staff")
    manual.resize(width, 600)
    qtbot.waitUntil(lambda: abs(manual.browser.width() - width) < 50)
    (drawn,) = re.findall(r'<img [^>]*width="(\d+)"', manual.browser.toHtml())
    assert width - 120 < int(drawn) < manual.browser.viewport().width()
    assert manual.browser.horizontalScrollBar().maximum() == 0


def test_the_help_follows_a_link_to_a_section_and_goes_back(manual):
    browser = manual.browser
    manual.show_page("index")
    for link, heading in (("staff.md#counting-hang-ups", "Counting hang-ups"), ("#the-target", "The target")):
        browser.anchorClicked.emit(QUrl(link))
        assert browser.cursorForPosition(QPoint(40, 8)).block().text() == heading
    browser.backward()
    assert browser.source().fileName() == "index.md"


def test_the_week_on_the_model_files_page_runs():
    (text,) = re.findall(r"```json\n(.*?)```", (ROOT / "docs/model-file.md").read_text(), re.DOTALL)
    assert simulate(model_from_dict(json.loads(text)), 6).warnings == ()
