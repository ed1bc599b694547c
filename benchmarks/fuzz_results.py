"""Projects that hold every kind of result: damaged, or reported with odd text. `benchmarks.fuzz` runs these."""

import json
import random
import tempfile
import zipfile
from functools import cache
from pathlib import Path
from unittest.mock import patch
from xml.etree import ElementTree

import numpy as np

from benchmarks.fuzz_damage import damaged, show_result
from engine import Progress, QueueLensError
from engine.model import model_from_dict, model_to_dict
from engine.project import Project, read_project, write_project
from engine.project.analyses import analysis_named
from engine.report import document_of
from engine.simulation.logs import simulated_log
from gui.application import offscreen_application
from tests.networks import small_week, three_queues
from tests.projects import every_result, rewritten

_ODD_TEXTS = (
    *("<script>alert(1)</script>", "]]>&amp;<", "=1+1", "'", '"', "{0}%s\\", "a/b:c*?[d]", "History", "x" * 400),
    *("年中無休", "שלום", "😀" * 40, "e\u0301", "_x0000_", "a b " * 100),
)
# A name in a model must be printable, but these can reach a report from a log or from the report's own fields.
_UNPRINTABLE = ("\0", "\x0b\x1b", "\ud800", "\uffff", "a\nb\tc", "\u202e", " ")


def results(rng: random.Random, path: Path) -> None:
    """A project with one value of a saved result damaged. If it opens, that result must be fit to show."""
    name, content = rng.choice(_saved_results())

    def damage(data: dict) -> dict:
        entry = data["results"][name][-1]
        entry["value"] = json.loads(damaged(entry["value"], rng, may_scramble=False))
        return data

    path.write_bytes(rewritten(content, damage))
    with np.errstate(all="ignore"):  # A damaged number may be too large to square.
        show_result(analysis_named(name), read_project(path))


def reports(rng: random.Random, path: Path) -> None:
    """Every writer, with odd names for a team, a queue and a log, and odd text in the report's fields."""
    offscreen_application()
    from gui.report.printing import KINDS, write_report

    team, queue = rng.sample(_ODD_TEXTS, 2)
    text = json.dumps(model_to_dict(three_queues(length=120)))
    model = model_from_dict(
        json.loads(text.replace('"Both"', json.dumps(team)).replace('"Billing"', json.dumps(queue)))
    )
    title, client, notes, log_name = rng.choices([*_ODD_TEXTS, *_UNPRINTABLE], k=4)
    tools = {"report.title": title, "report.client": client, "report.notes": notes, "plan.interval": "1h"}
    project = Project(model=model, uses_model=True, log=simulated_log(model, 2, log_name), tools=tools)
    project = _completed(project, "simulation", rng.choice(["waits", "plan", "shifts"]))
    document = document_of(project, Progress())
    for suffix in KINDS:
        write_report(document, path.with_suffix(suffix), Progress())
    assert "<script>alert" not in path.with_suffix(".html").read_text("utf-8"), "a user's text became markup"
    for suffix in (".docx", ".xlsx"):
        _require_sound_xml(path.with_suffix(suffix))


def projects_with_results() -> list[Project]:
    """Return projects that among them hold every kind of result that is saved."""
    teams, week = three_queues(length=120), small_week(patience="exp(5)")
    of_teams = Project(model=teams, log=simulated_log(teams, 15), tools={"plan.interval": "1h"})
    of_a_week = Project(
        model=week, log=simulated_log(week, 30), tools={"plan.interval": "1h", "shifts.types": "6h\n2h"}
    )
    return [
        every_result(),
        _completed(of_teams, "queues", "proof", "simulation", "forecast", "plan", "shifts"),
        _completed(of_a_week, "simulation", "waits", "forecast", "plan", "shifts"),
    ]


@cache
def _saved_results() -> list[tuple[str, bytes]]:
    """Return the name of each kind of result that is saved, with the bytes of a project that holds it."""
    found = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sound.qlens")
        for project in projects_with_results():
            write_project(project, path)
            with zipfile.ZipFile(path) as archive:
                found += [(name, path.read_bytes()) for name in json.loads(archive.read("project.json"))["results"]]
    return found


def _completed(project: Project, *names: str) -> Project:
    """Plans get short trials, as only their form matters here."""
    with (
        patch("engine.planning.roster_making._CUSTOMERS_A_TRIAL", 2_000),
        patch("engine.prediction.staffing._CUSTOMERS_A_TRIAL", 2_000),
    ):
        for name in names:
            try:
                project = analysis_named(name).complete(project, Progress())
            except QueueLensError as error:  # It would pass for a fair refusal of the damage.
                raise AssertionError("a sound project was refused") from error
    return project


def _require_sound_xml(path: Path) -> None:
    """Word and Excel refuse a whole file for one character that XML forbids."""
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if name.endswith((".xml", ".rels")):
                ElementTree.fromstring(archive.read(name))
