"""What users stored with a released version opens whole."""

import json
from dataclasses import replace

import pytest

from engine.cautions import advice_of, finding_of
from engine.logs import Recipe, read_recipe, summarise, write_recipe
from engine.model import model_from_dict, model_to_dict, read_model, write_model
from engine.project import read_project, write_project
from engine.project.analyses import analysis_named
from engine.project.analyses.demand import DEMAND
from engine.project.analyses.waits import WAITS
from engine.project.migrations import FORMAT, MIGRATIONS
from engine.project.migrations.advice_of_1 import in_two_parts
from tests.projects import CORRECTED, EVERY_RESULT, FORMAT_1, KINDS, RELEASED, as_json, contents, rewritten


def altered(write, **changes):
    """The released project, as that version would have saved it after these edits."""
    return read_project(write(rewritten(EVERY_RESULT.read_bytes(), lambda data: data | changes), "a.qlens"))


def outdated(project):
    return {name for name in KINDS if project.result(name) and not project.is_current(name)}


@pytest.fixture
def uncorrected(monkeypatch):
    """As if no method had been corrected since the first release."""
    for name in CORRECTED - {"plan"}:
        monkeypatch.setattr(analysis_named(name), "revision", 1)


def test_a_result_of_a_method_that_has_been_corrected_says_so():
    project = read_project(EVERY_RESULT)
    assert {name for name in KINDS if not project.is_current(name)} == CORRECTED
    assert all("corrected" in project.result(name).why_outdated for name in CORRECTED - {"plan"})
    assert "inputs have changed" in project.plan.why_outdated  # It used the estimate of demand.


def test_every_format_has_a_migration_and_a_saved_file():
    assert list(MIGRATIONS) == list(range(1, FORMAT))
    assert {contents(path)["format"] for path in RELEASED.glob("*.qlens")} == set(range(1, FORMAT + 1))


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.qlens")), ids=lambda path: path.stem)
def test_a_result_that_was_current_is_current_and_stays_so(path, tmp_path):
    project = read_project(path)
    write_project(project, tmp_path / "again.qlens")
    again = read_project(tmp_path / "again.qlens")
    assert project.result("demand")
    assert outdated(project) == outdated(again) == {name for name in CORRECTED if project.result(name)}
    for name in KINDS:
        assert [as_json(r.value) for r in again.results_of(name)] == [
            as_json(r.value) for r in project.results_of(name)
        ]


def holds(value, saved):
    """Whether every key and number that was saved is there, whatever has been added since."""
    if isinstance(saved, dict):
        return all(holds(value[key], entry) for key, entry in saved.items())
    if isinstance(saved, list):
        return len(value) == len(saved) and all(map(holds, value, saved))
    return value == saved


def test_every_value_of_every_result_of_format_1_is_read():
    project, saved = read_project(EVERY_RESULT), contents(EVERY_RESULT)
    for name in KINDS:
        value = (saved["rounds"][-1] if name == "demand" else saved[name])["value"]
        assert holds(as_json(project.result(name).value), value), name
    for key in ("note", "sources", "positions", "seed", "candidates", "value_per_customer", "tools"):
        assert as_json(getattr(project, key)) == saved[key]
    assert project.model == model_from_dict(saved["model"])
    assert [(name, own and own.stations[0].servers) for name, own in project.scenarios] == [
        ("Today", None),
        ("Eight", 8),
    ]
    assert (len(project.log.records), project.log.recipe) == (4272, Recipe(hide_abandons_within="3s"))


def test_a_project_with_a_window_opens_with_the_same_visits():
    project = read_project(FORMAT_1)
    assert (project.seed, project.log.recipe.window) == (7, "08:30-12:30")
    assert summarise(project.log).visits == project.rounds[0].value.observed > 1000


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"days_to_simulate": 21}, {"simulation"}),
        ({"seed": 2}, set(KINDS)),
        ({"tools": {"plan.target": "90% within 30s"}}, {"plan"}),
        ({"station": "Agents"}, {"demand", "selection", "sample_sizes", "proof"}),
        ({"note": "Another"}, set()),
    ],
)
def test_a_result_that_was_outdated_stays_outdated(uncorrected, write, changes, expected):
    assert outdated(altered(write, **changes)) - ({"plan"} - expected) == expected


def test_a_plan_of_format_1_whose_estimate_had_gone_opens_as_outdated(uncorrected, write):
    plan = contents(EVERY_RESULT)["plan"]
    plan["value"]["chances"] = [0.9] * len(plan["value"]["edges"])
    assert outdated(altered(write, plan=plan)) == set()
    assert outdated(altered(write, plan=plan, rounds=[])) == {"plan"}


def test_a_corrected_method_outdates_its_results_and_what_used_them(uncorrected, monkeypatch, tmp_path):
    monkeypatch.setattr(WAITS, "revision", WAITS.revision + 1)
    project = read_project(EVERY_RESULT)
    assert outdated(project) == {"waits"}
    assert "corrected" in project.waits.why_outdated
    write_project(replace(project, note="Saved again"), tmp_path / "a.qlens")
    assert outdated(read_project(tmp_path / "a.qlens")) == {"waits"}
    monkeypatch.setattr(DEMAND, "revision", DEMAND.revision + 1)
    assert outdated(read_project(EVERY_RESULT)) == {"waits", "demand", "plan"}


@pytest.mark.parametrize(
    ("warning", "finding", "advice"),
    [
        ("It spans 30%. Quote the range, and not one number.", "It spans 30%.", "Quote the range, and not one number."),
        (
            "None fits. Check the model's servers and service times. In doubt.",
            "None fits. In doubt.",
            "Check the model's servers and service times.",
        ),
        ("The counts do, so read them with care.", "The counts do.", "Read them with care."),
        ("Check in is overloaded.", "Check in is overloaded.", ""),
    ],
)
def test_a_warning_of_format_1_gets_its_two_parts(write, warning, finding, advice):
    assert in_two_parts(warning) == {"finding": finding, "advice": advice}
    waits = contents(EVERY_RESULT)["waits"]
    waits["value"]["warnings"] = [warning]
    (read,) = altered(write, waits=waits).waits.value.warnings
    assert (finding_of(read), advice_of(read)) == (finding, advice)


@pytest.mark.parametrize("name", ["model-1.json", "every-key-model-1.json"])
def test_a_model_of_released_keys_is_written_as_the_released_version_wrote_it(name, tmp_path):
    write_model(read_model(RELEASED / name), tmp_path / name)
    assert (tmp_path / name).read_bytes() == (RELEASED / name).read_bytes()
    assert model_to_dict(read_model(RELEASED / name)) == json.loads((RELEASED / name).read_text())


@pytest.mark.parametrize("name", ["recipe-1.json", "every-key-recipe-1.json"])
def test_so_is_a_recipe(name, tmp_path):
    write_recipe(read_recipe(RELEASED / name), tmp_path / name)
    assert (tmp_path / name).read_bytes() == (RELEASED / name).read_bytes()
