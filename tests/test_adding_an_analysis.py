"""CONTRIBUTING.md's example, followed to the letter in a copy of the source."""

import json
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

ROOT = Path(__file__).parent.parent
# Within 20 s: two of three on the first day, and one of two on the second, where the other gave up.
LOG = """day,arrival_s,start_s,end_s,leave_s,outcome
1,0,0,50,50,served
1,40,50,200,200,served
1,100,200,260,260,served
2,0,5,90,90,served
2,10,,,25,abandoned
"""
USE_IT = """
import json, sys, time
from dataclasses import replace
from engine import Progress
from engine.cli import run
from engine.logs import read_log
from engine.project import Project, read_project, write_project
from engine.project.completion import missing
from engine.report import document_of
from gui.application import offscreen_application
from gui.window import MainWindow

assert run(["levels", "log.csv", "--json"]) == 0
application, window = offscreen_application(), MainWindow()
window.show()
window.workspace.open(Project(log=read_log("log.csv")))
assert "Service level by day" in missing(window.workspace.project)
page = window.show_page("Levels")
page.go.click()
while window.workspace.tasks.running("levels"):
    application.processEvents()
    time.sleep(0.01)
assert (page.headline.text(), page.table.cell(0, 1)) == ("The worst day served 50% in time", "66.7%")

write_project(window.workspace.project, "a.qlens")
again = read_project("a.qlens")
assert again.is_current("levels") and again.result("levels").value == page.value
assert not replace(again, tools={"levels.within": "5s"}).is_current("levels")
(section,) = [s for s in document_of(again, Progress()).sections if s.title == "Service level by day"]
assert [type(block).__name__ for block in section.blocks] == ["Text", "Text", "Figures", "Sheet"]
window.workspace.tasks.close()
"""


def test_three_files_and_three_lines_give_a_page_a_command_a_saved_result_and_a_section(tmp_path, monkeypatch):
    for folder in ("engine", "gui", "resources"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    steps = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8").split("## Add an analysis")[1].split("\n## ")[0]
    files = re.findall(r"^\d\. Write [^`]*`(.+?)`.*?```python\n(.*?)```", steps, re.DOTALL | re.MULTILINE)
    lines = re.findall(r"\| `(\S+\.py)` \| `(\w+)` \| `(.+)` \|", steps)
    assert len(files) == len(lines) == 3
    for name, code in files:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).with_name("__init__.py").touch()
        (tmp_path / name).write_text(textwrap.dedent(code), encoding="utf-8")
    for name, listed, line in lines:
        source = (tmp_path / name).read_text(encoding="utf-8")
        source = re.sub(rf"^{listed} = [({{]\n", rf"\g<0>    {line}\n", source, flags=re.MULTILINE)
        (tmp_path / name).write_text(source, encoding="utf-8")
    (tmp_path / "log.csv").write_text(LOG)
    monkeypatch.setenv("QUEUELENS_HOME", str(tmp_path / "home"))
    done = subprocess.run([sys.executable, "-c", USE_IT], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == {"by_day": {"1": 2 / 3, "2": 1 / 2}}
