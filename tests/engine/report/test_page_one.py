import json
import math
import re
from dataclasses import replace

import numpy as np
import pytest

from engine import Progress
from engine.model import model_from_dict
from engine.prediction.plan_wording import boundary_texts
from engine.project import Project
from engine.project.analyses.plan import PLAN
from engine.project.analyses.shifts import SHIFTS
from engine.project.examples import example_model
from engine.project.tables import Sheet, cell_number, cell_text
from engine.report import document_of
from engine.report.description import description
from engine.report.document import Text
from engine.report.sections import evidence
from engine.report.summary import summary
from engine.report.wording import uncapitalised
from engine.simulation.logs import simulated_log
from tests.projects import every_result

DESK = {"name": "Desk", "servers": 3, "service": "lognormal(3, 2)", "patience": "exp(4)"}
PRICES = {"plan.server": "20", "plan.lost_customer": "7"}


def model_with(*stations):
    source = {"name": "Callers", "interarrival": "exp(1)", "to": "Desk"}
    run = {"length": 480, "opens": "09:00"}
    return model_from_dict({"name": "Shop", "time_unit": "min", "sources": [source], "stations": stations, "run": run})


def planned(*stations, analysis=PLAN, project=None, **tools):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("engine.prediction.staffing._CUSTOMERS_A_TRIAL", 30_000)
        patch.setattr("engine.planning.roster_making._CUSTOMERS_A_TRIAL", 30_000)
        return analysis.complete(project or Project(model=model_with(*stations), tools=tools), Progress())


@pytest.fixture(scope="module")
def project():
    return planned(DESK, **PRICES)


def texts(project, *roles):
    return [own.text for own in summary(project) if isinstance(own, Text) and (not roles or own.role in roles)]


def table(project):
    (sheet,) = (block for block in summary(project) if isinstance(block, Sheet))
    return sheet.header, {row[0]: [cell_number(cell) for cell in row[1:]] for row in sheet.rows}


def test_page_one_answers_the_clients_questions_in_order(project):
    plan, first = project.plan.value, next(summary(project))
    assert first.role == "lead"
    assert re.findall(r"serve ([\d.]+%)", first.text) == [
        f"{own.overall.value:.1%}" for own in (plan.today, plan.outcome)
    ]
    assert texts(project, "heading") == [
        "Today beside the plan",
        "What is wrong today",
        "What it costs",
        "What to change",
        "What that costs and gains",
        "How sure this is",
    ]


def test_wages_and_losses_are_priced_apart_and_the_changes_add_up(project):
    header, rows = table(project)
    assert header == ["Measure", "Today", "Plan", "Change"]
    assert rows["Server-hours a day"][0] == 3 * 8
    assert rows["Staff cost a day"] == pytest.approx([20 * hours for hours in rows["Server-hours a day"]])
    assert rows["Their value"] == pytest.approx([7 * lost for lost in rows["Customers lost each day"]], abs=1)
    assert all(change == pytest.approx(plan - today) for today, plan, change in rows.values())
    net = -rows["Their value"][2] - rows["Staff cost a day"][2]
    assert f"a {'gain' if net >= 0 else 'cost'} of {abs(net):,.0f} a day" in " ".join(texts(project))


def test_those_who_try_again_are_not_counted_as_lost():
    project = planned({**DESK, "retry": {"probability": 0.75, "delay": "exp(5)"}})
    lost = table(project)[1]["Customers lost for good each day"][0]
    assert lost == pytest.approx(project.plan.value.today.lost / 4, abs=0.5)


def test_a_site_with_too_many_staff_is_told_of_a_saving_and_of_worse_service():
    project = planned({**DESK, "servers": 12}, **PRICES)
    words = " ".join(texts(project))
    assert all(part in words for part in ("fewer server-hours", "which saves", "more customers lost", "he cut is"))
    assert "meet the target in every interval" in words
    assert "wrong" not in words


def test_unlimited_staff_are_not_passed_off_as_today():
    project = planned({**DESK, "servers": math.inf})
    assert table(project)[0] == ["Measure", "Plan"]
    assert "today's" not in " ".join(texts(project)).lower()


def test_a_plan_for_one_of_several_queues_names_it():
    project = planned({**DESK, "routing": [{"to": "Till", "probability": 1}]}, {"name": "Till", "service": "exp(0.5)"})
    assert "today's staff at Desk" in texts(project, "lead")[0]
    assert texts(project, "heading")[0] == "Today beside the plan at Desk"


def test_a_plan_of_teams_is_over_all_queues_and_names_the_worst():
    project = planned(project=Project(model=example_model("three-queues"), tools={"plan.target_over": "day"}))
    assert "over all 3 queues" in texts(project, "lead")[0]
    assert re.search("worst queue in simulation is Billing.*By team.*All-rounders", " ".join(texts(project)))


def test_a_doubt_follows_the_promise_at_once(project):
    doubted = replace(project, model=project.model.replace(doubt="Evening waits are too short."))
    lead, doubt, *_ = summary(doubted)
    assert (lead.role, doubt.role) == ("lead", "warning")
    assert "Evening waits are too short." in doubt.text


def test_a_model_that_is_kinder_than_the_log_is_said_to_be(project):
    faithful = simulated_log(project.model, 20)
    worse = simulated_log(model_with({**DESK, "servers": 2}), 20)
    assert not texts(replace(project, log=faithful), "warning")
    assert "may flatter the plan" in texts(replace(project, log=worse), "warning")[0]


def test_shifts_lead_while_they_are_current_and_keep_the_doubt(project):
    both = planned(analysis=SHIFTS, project=project)
    assert table(both)[0] == ["Measure", "Today", "Plan", "Shifts", "Change with the shifts"]
    assert "The shifts would serve" in texts(both, "lead")[0]
    stale = replace(both, tools={**both.tools, "shifts.working_days": "4"})
    assert table(stale)[0] == ["Measure", "Today", "Plan", "Change"]
    assert texts(stale, "warning")[0].startswith("Outdated")
    doubted = replace(both, model=both.model.replace(doubt="Too quick."))
    (shifts,) = (own for own in document_of(doubted, Progress()).sections if own.title == "Shifts")
    assert [own.role for own in shifts.blocks if "Too quick." in getattr(own, "text", "")] == ["warning"]


def test_notation_stays_in_the_appendix_and_the_model_is_attached():
    project = every_result()
    document = document_of(project, Progress())

    def has_notation(section):
        cells = (cell for own in section.blocks if isinstance(own, Sheet) for row in own.rows for cell in row)
        words = [*map(cell_text, cells), *(own.text for own in section.blocks if isinstance(own, Text))]
        return bool(re.search(r'[a-z]\(\d|\{"', " ".join(words)))

    assert [section.title for section in document.sections if has_notation(section)] == ["Appendix"]
    assert project.model in [model_from_dict(json.loads(own.content)) for own in document.attachments]


def test_closed_hours_get_no_row():
    project = every_result()
    (last,) = project.rounds
    rates = last.value.estimate.rates
    edges = np.append(rates.edges, 2 * rates.edges[-1])
    wider = replace(
        rates, edges=edges, band=np.pad(rates.band, [(0, 0), (0, 1)]), joined=np.append(rates.joined, 0), known=None
    )
    value = replace(last.value, estimate=replace(last.value.estimate, rates=wider))
    blocks = evidence(replace(project, rounds=(replace(last, value=value),)), Progress())
    (demand,) = (own for own in blocks if isinstance(own, Sheet) and own.title == "Demand")
    assert len(demand.rows) == len(rates.joined)


def test_a_day_that_ends_with_a_logs_last_record_is_told_in_whole_minutes():
    model = model_with(DESK)
    ragged = model.replace(run=model.run.replace(opens=0.2, length=299.75))
    project = planned(project=Project(model=ragged, tools={"plan.target_over": "day"}))
    blocks = [block for section in document_of(project, Progress()).sections for block in section.blocks]
    cells = [cell_text(cell) for own in blocks if isinstance(own, Sheet) for row in own.rows for cell in row]
    words = " ".join([*cells, *(own.text for own in blocks if isinstance(own, Text))])
    assert {"00:00", "05:00"} <= set(cells)
    assert not re.findall(r"\d:\d\d:\d\d", words)


@pytest.mark.parametrize(
    ("seconds", "texts"),
    [
        ([12, 1800, 3597], ["00:00", "00:30", "01:00"]),
        ([0, 450, 900, 1350], ["00:00", "00:07:30", "00:15", "00:22:30"]),
        ([0, 60, 80], ["00:00", "00:01", "00:01:20"]),
    ],
)
def test_seconds_are_kept_where_the_intervals_need_them(seconds, texts):
    assert boundary_texts(seconds) == texts


def test_a_source_of_listed_times_is_not_said_to_have_gaps_of_none():
    model = model_with(DESK)
    listed = model.replace(sources=[model.sources[0].replace(interarrival=None, times=[0, 5])])
    (sources,) = (own for own in description(listed) if isinstance(own, Sheet) and own.title == "Sources")
    assert sources.column("Pattern") == ["at listed times"]


def test_an_abbreviation_keeps_its_capitals_within_a_sentence():
    assert [uncapitalised(words) for words in ("CV of service", "A day", "")] == ["CV of service", "a day", ""]
