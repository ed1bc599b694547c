import json
import re
from pathlib import Path

from engine.model import model_from_dict
from engine.simulation import simulate

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples, names = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL), {}
    assert len(examples) >= 3
    for example in examples:
        exec(example, names)


def test_every_link_leads_somewhere_and_every_page_is_listed():
    for page in PAGES:
        for link in re.findall(r"\]\(([^)#]+)", page.read_text()):
            assert (page.parent / link).exists(), f"{page.name}: {link}"
    for contents in (ROOT / "README.md", ROOT / "docs/index.md"):
        assert all(page.name in contents.read_text() for page in PAGES[1:] if page.name != "index.md")


def test_the_week_on_the_model_files_page_runs():
    (text,) = re.findall(r"```json\n(.*?)```", (ROOT / "docs/model-file.md").read_text(), re.DOTALL)
    assert simulate(model_from_dict(json.loads(text)), 6).warnings == ()
