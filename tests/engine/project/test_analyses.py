from dataclasses import dataclass, replace

import pytest

from engine import Progress, QueueLensError
from engine.logs import Recipe, select
from engine.project import Project
from engine.project.analyses import NAMES, analysis_named
from engine.project.analyses.plan import PLAN
from engine.project.completion import completed, missing, new_results
from engine.project.digests import digest_of
from engine.project.settings import questions_of
from engine.project.tables import cell_text
from tests.projects import KINDS, every_result

OF_THE_LOG = {"demand", "selection", "sample_sizes", "proof", "plan"}
OF_THE_MODEL = {"proof", "simulation", "waits", "comparison", "equations", "plan"}


@pytest.fixture(scope="module")
def project():
    return every_result()


def typed(project, key, text):
    return replace(project, tools={**project.tools, key: text})


def slower(project):
    return replace(project, model=project.model.replace(stations=[project.model.stations[0].replace(service="exp(4)")]))


def with_other_servers(project):
    whole = project.log.whole
    whole = replace(whole, records=whole.records.assign(server=whole.records["server"].shift(1)))
    return replace(project, log=select(whole, project.log.recipe))


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (lambda p: replace(p, note="x", positions={}, model=p.model.replace(name="Another")), set()),
        (lambda p: replace(p, candidates=(), replications=3), set()),
        (lambda p: replace(p, seed=2), set(KINDS)),
        (lambda p: replace(p, rounds=()), {"demand", "plan"}),
        (lambda p: replace(p, servers=7), OF_THE_LOG - {"proof"}),
        (lambda p: replace(p, log=select(p.log, Recipe())), OF_THE_LOG),
        (lambda p: replace(p, log=None), OF_THE_LOG),
        (with_other_servers, OF_THE_LOG),
        (slower, OF_THE_MODEL),
        (lambda p: replace(p, model=None), OF_THE_MODEL),
        (lambda p: replace(p, value_per_customer=13), {"plan"}),
        (lambda p: typed(p, "waits.replications", "300"), set()),
        (lambda p: typed(p, "waits.source", "log"), {"waits"}),
        (lambda p: typed(p, "waits.bucket", "soon"), {"waits"}),
        (lambda p: typed(p, "equations.range Agents.servers", "4 to 9"), {"equations"}),
    ],
)
def test_an_edit_outdates_what_depends_on_it_and_nothing_else(project, edit, expected):
    edited = edit(project)
    assert {name for name in KINDS if not edited.is_current(name)} == expected


def test_the_settings_of_a_proof_reach_the_model_that_is_built(project):
    assert analysis_named("proof").typed_times(typed(project, "proof.wrap_up", "90s")) == {
        "ring": None,
        "wrap_up": 1.5,
    }


@pytest.mark.parametrize("name", [name for name in NAMES if name != "proof"])
def test_every_setting_reaches_the_inputs(project, name):
    analysis = analysis_named(name)
    asked = analysis.questions(project)
    assert {q.name for q in asked} <= {q.name for q in questions_of(analysis.settings)}
    for question in asked:
        others = [value for _, value in question.options if value != question.text_in(project.tools, analysis.name)]
        for text in others if question.options else ["0.7" if question.name in ("shrinkage", "demand_error") else "7"]:
            edited = typed(project, f"{analysis.name}.{question.name}", text)
            assert analysis.digest(edited) != analysis.digest(project), question.name


@pytest.mark.parametrize("name", KINDS)
def test_a_result_has_a_headline_and_whole_tables(project, name):
    analysis, value = analysis_named(name), project.result(name).value
    assert analysis.name == name
    assert analysis.headline(value).strip(".") == analysis.headline(value) != ""
    for table in analysis.tables(value):
        assert table.rows
        assert {len([cell_text(cell) for cell in row]) for row in table.rows} == {len(table.header)}
    assert all(figure.layers for figure in analysis.figures(value) if figure)


def test_an_empty_project_can_be_asked_about_every_analysis():
    assert not any(Project().is_current(name) for name in (*NAMES, "rounds"))
    with pytest.raises(QueueLensError, match="Did you mean 'plan'"):
        Project().is_current("plans")


def test_an_input_that_cannot_be_digested_is_not_passed_over():
    @dataclass
    class Inputs:
        days: set

    with pytest.raises(TypeError, match="set"):
        digest_of(Inputs({1}))


def test_the_plan_takes_the_range_of_demand_from_the_estimate_unless_one_is_typed(project):
    assert PLAN.inputs(project).demand_range == project.estimate.range
    assert PLAN.inputs(typed(project, "plan.demand_error", "25%")).demand_range == (0.75, 1.25)
    assert PLAN.inputs(replace(project, rounds=())).demand_range is None


def test_completing_works_out_only_what_is_lacking_and_says_what_failed(project):
    started = typed(typed(project, "waits.replications", "20"), "plan.target", "soon")
    assert missing(started) == ["Waits", "Staffing"]
    done, failures = completed(started, Progress())
    assert (missing(done), done.waits.value.days.max(), done.rounds) == (["Staffing"], 20, started.rounds)
    assert [failure.split(".")[0] for failure in failures] == ["Staffing could not be worked out"]
    assert new_results(started, done, started) == {"waits": done.waits}
    assert new_results(started, done, replace(started, waits=replace(started.waits))) == {}
