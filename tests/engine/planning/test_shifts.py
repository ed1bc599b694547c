"""Shifts against an exact calculation, a case worked on paper, and the tests' own count of who is at work."""

import datetime
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from engine import Cancelled, Progress, QueueLensError
from engine.cli import run
from engine.model import read_model, write_model
from engine.model.weekdays import WEEKDAYS
from engine.planning.given_rosters import parse_roster, try_roster
from engine.planning.roster_wording import remarks
from engine.planning.rosters import Means, Rosters, Shift
from engine.planning.shift_types import Break, ShiftType, parse_breaks
from engine.planning.shifts import Brief, plan_shifts
from engine.prediction import Costs
from engine.prediction.team_trials import PREMIUM_WARNING
from engine.project import Project, read_project, write_project
from engine.project.analyses.shifts import ROSTER, SHIFTS, TYPES
from engine.project.shift_table import types_in
from engine.simulation.logs import simulated_log
from tests.networks import network, three_queues
from tests.plans import played
from tests.shift_problems import OPTIMA, exact_service, sine_day

HOUR = 3600
BRIEF = Brief("80% within 20s", 60)
# Open from 08:00 to 16:00 on a busy Monday and on Tuesday, and until noon on Saturday.
WEEK = network(
    [{"rates": [[0, 0.5], [120, 1], [360, 0.5]], "rates_by_weekday": {"mon": [[0, 1], [120, 2], [360, 1]]}}],
    [{"servers": 5, "service": "exp(4)", "patience": "exp(5)"}],
    480,
    opens="08:00",
    week={"mon-tue": [0, 480], "sat": [0, 240]},
)
TYPES_OF_THE_WEEK = [ShiftType(8 * HOUR, (Break(HOUR, 3 * HOUR, 5 * HOUR),)), ShiftType(4 * HOUR)]


@pytest.fixture(autouse=True)
def shorter_trials(monkeypatch, request):
    if "optimum" not in request.node.name:
        monkeypatch.setattr("engine.planning.roster_making._CUSTOMERS_A_TRIAL", 60_000)


def at_work(shifts, weekday, second, team=None):
    count = 0
    for own in (own for own in shifts if team in (None, own.team)):
        time = second + 86_400 * ((WEEKDAYS.index(weekday) - WEEKDAYS.index(own.weekday)) % 7 if weekday else 0)
        count += own.count * (own.start <= time < own.end and not any(a <= time < b for a, b in own.breaks))
    return count


def assert_counts_are_the_shifts(roster):
    for day in roster.plan.each_day:
        for team in day.teams:
            starts = 60 * (day.opens + day.edges[:-1])
            assert [at_work(roster.shifts, day.weekday, at, team) for at in starts] == day.counts_of(team).tolist()


def test_the_known_optimum_is_found_and_holds_by_an_exact_calculation():
    roster = plan_shifts(sine_day(4, 8), Brief("80% within 0s", 15), [ShiftType(6 * HOUR, every=HOUR)])
    assert 4 * roster.paid_hours == OPTIMA[4, 8]
    assert 0.9 * OPTIMA[4, 8] <= 4 * roster.lower_bound <= OPTIMA[4, 8]
    assert exact_service(4, 8, roster.plan.outcome.counts).min() >= 0.79
    assert {own.start % HOUR for own in roster.shifts} == {0}


def test_breaks_worked_on_paper():
    """Erlang C needs 4 at a load of 2. With three hours in which to take an hour's break, 6 people leave 4 at work."""
    model = network([{"interarrival": "exp(0.5)"}], [{"service": "exp(1)"}], 480, opens="09:00")
    types = [ShiftType(8 * HOUR, (Break(HOUR, 3 * HOUR, 5 * HOUR),), cost=100)]
    roster = plan_shifts(model, replace(BRIEF, costs=Costs(shrinkage=0.25)), types)
    assert [(own.count, own.breaks[0][0] / HOUR) for own in roster.shifts] == [(2, 12), (2, 13), (2, 14)]
    assert (roster.paid_hours, roster.cost, roster.headcount("A")) == (48, 800, 8)


def test_a_weeks_shifts_deliver_their_promise():
    roster = plan_shifts(WEEK, BRIEF, [*TYPES_OF_THE_WEEK[:1], ShiftType(4 * HOUR, fewest=1)], working_days=2)
    assert_counts_are_the_shifts(roster)
    visits = played(roster.plan.applied_to(WEEK), 300)
    assert visits["in_time"].mean() == pytest.approx(roster.plan.outcome.overall.value, abs=0.01)
    assert visits.groupby([visits["day"].astype(int) % 3, visits["arrival"] // 60])["in_time"].mean().min() > 0.77
    shifts = [sum(own.count for own in roster.shifts if own.weekday == day) for day in ("mon", "tue", "sat")]
    assert roster.headcount("A") == max(*shifts, -(-sum(shifts) // 2))


def test_a_target_for_the_week_takes_fewer_hours_and_is_still_met():
    each, whole = (
        plan_shifts(WEEK, replace(BRIEF, target_over=over), TYPES_OF_THE_WEEK) for over in ("interval", "week")
    )
    assert whole.lower_bound <= whole.paid_hours < each.paid_hours
    assert 0.8 <= whole.plan.outcome.overall.value < 0.83


def test_night_shifts_run_on_into_the_next_day():
    rates = {"rates": [[0, 0.1], [480, 0.4], [1200, 0.2]], "rates_by_weekday": {"mon": [[0, 0.6]]}}
    model = network([rates], [{"service": "exp(4)"}], 1440, opens="00:00", lead_in=60, week={"mon-sun": [0, 1440]})
    roster = plan_shifts(model, BRIEF, [ShiftType(8 * HOUR, every=8 * HOUR, starts=(6 * HOUR, 22 * HOUR))])
    nights = {own.weekday: own.count for own in roster.shifts if own.start == 22 * HOUR}
    assert nights["sun"] > nights["wed"] > 0
    assert_counts_are_the_shifts(roster)
    again = try_roster(model, BRIEF, roster.shifts)
    assert [day.outcome.counts.tolist() for day in again.plan.each_day] == [
        day.outcome.counts.tolist() for day in roster.plan.each_day
    ]


def test_each_team_gets_shifts_within_its_limit():
    model = three_queues(opens="09:00")
    roster = plan_shifts(model, BRIEF, [ShiftType(2 * HOUR), ShiftType(4 * HOUR, team="Both", most=1)])
    assert_counts_are_the_shifts(roster)
    assert sum(own.count for own in roster.shifts if own.end - own.start == 4 * HOUR) <= 1
    visits = played(roster.plan.applied_to(model), 200)
    assert visits.groupby("station", observed=True)["in_time"].mean().min() > 0.8
    assert roster.plan.warnings.count(PREMIUM_WARNING) == 1
    assert PREMIUM_WARNING not in try_roster(model, BRIEF, roster.shifts).plan.warnings


def test_the_best_service_keeps_to_the_means_and_beats_an_even_spread():
    within_a_budget = plan_shifts(WEEK, BRIEF, TYPES_OF_THE_WEEK, Means(budget=120))
    even = try_roster(WEEK, BRIEF, parse_roster("Day,From,To,People\nmon-tue,8:00,16:00,6\nsat,8:00,12:00,6"))
    assert within_a_budget.paid_hours == even.paid_hours == 120
    assert within_a_budget.plan.outcome.overall.low > even.plan.outcome.overall.high + 0.05
    brief = replace(BRIEF, costs=Costs(shrinkage=0.2))
    assert plan_shifts(WEEK, brief, TYPES_OF_THE_WEEK, Means({"": 10}), 2).headcount("A") == 10


def test_a_pasted_roster_gives_erlangs_answer_and_names_its_gaps():
    model = network([{"interarrival": "exp(0.5)"}], [{"service": "exp(1)"}], 480, opens="09:00")
    roster = try_roster(
        model, BRIEF, parse_roster("Name\tStart\tEnd\nAna\t9am\t5pm\nBo\t9:00\t17:00\nCy\t09:00\t5:00 PM")
    )
    assert roster.plan.outcome.overall.value == pytest.approx(1 - 4 / 9 * np.exp(-1 / 3), abs=0.012)
    short = try_roster(model, BRIEF, parse_roster("From,To,Breaks,People\n09:00,16:00,12:00-12:30,3"))
    assert "nobody from 12:00 to 12:30 and 16:00 to 17:00" in short.plan.warnings[-1]
    late = try_roster(model, BRIEF, parse_roster("From,To,People\n09:00,19:00,3"))
    assert late.plan.warnings[-1] == "6 of its hours fall while the model is closed."


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("08:00,16:00\n09:00,17:00", "must name its columns"),
        ("From,To,FTE\n08:00,16:00,0.5", "'FTE' is not known"),
        ("From,To\n8:00,6:00", "would last 22 hours"),
        ("From,To\n8,4", "Row 2 .* not a clock time"),
        ("From,To\n08:00,88:00", "Row 2 .* before 48:00"),
        ("From,To,Break\n08:00,16:00,30", "does not say when"),
        ("From,To,Break\n08:00,12:00,13:00-13:30", "outside its shift"),
        ("Day,From,To\nFunday,08:00,16:00", "Row 2"),
        ("From,To,People\n08:00,16:00,2,5", "more cells"),
        ("From,To,People\n08:00,16:00,", "not a number of people"),
    ],
)
def test_a_roster_that_could_be_misread_is_refused(text, words):
    with pytest.raises(QueueLensError, match=words):
        parse_roster(text)


def test_times_are_read_as_people_write_them():
    assert parse_roster("Day;From;To;Breaks\nSunday;22:00;06:00;23:45 - 00:15 03:00-03:30") == (
        Shift("sun", "", 22 * HOUR, 30 * HOUR, ((23.75 * HOUR, 24.25 * HOUR), (27 * HOUR, 27.5 * HOUR)), 1),
    )
    assert parse_breaks("15min at 2h-2,5h, 30min after 4:30", 8 * HOUR) == (
        Break(900, 7200, 9000),
        Break(1800, 16_200, 16_200),
    )
    assert types_in("7:30\t\t22:00-02:00\t1h\tBoth\t150\t1\t3\n") == (
        ShiftType(27_000, (), HOUR, (22 * HOUR, 26 * HOUR), "Both", 150, 1, 3),
    )


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("8h", "cannot cover 08:00 to 12:00 on Saturday"),
        ("4h\t\t08:00-10:00", "cannot cover 14:00 to 16:00 on Monday and Tuesday"),
        ("4h\t\t\t\t\t\t\t16", "cannot meet the target from .* on Monday"),
        ("8", "needs its unit"),
        ("4h\t1h at 3h-4h", "breaks do not fit"),
        ("4h\t7min", "too many for a day|Round the starts"),
        ("4h\t\t\t\tNobody", "not one of the teams"),
        ("4h\t\t\t\t\t90\n8h", "others have none"),
        ("\n", "no kinds of shift"),
    ],
)
def test_shifts_that_cannot_work_get_the_cause(table, words):
    with pytest.raises(QueueLensError, match=words):
        SHIFTS.run(Project(model=WEEK, tools={TYPES: table, "plan.interval": "1h"}), Progress())


def test_the_forecasts_dates_get_shifts_of_their_own_with_a_chance(tmp_path):
    log = simulated_log(WEEK, 18)
    monday = max(log.dates) + datetime.timedelta(2)
    tools = {"shifts.dates": "forecast", "forecast.days": "10", "plan.interval": "1h", TYPES: "4h"}
    tools |= {
        "forecast.campaigns": f"{monday + datetime.timedelta(7)} +50%",
        "forecast.holidays": str(monday + datetime.timedelta(1)),
    }
    project = SHIFTS.complete(Project(model=WEEK, log=log, tools=tools), Progress())
    first, second = project.result("shifts").value.weeks
    assert (list(first.dates), first.dates["mon"]) == (["mon", "sat"], str(monday))
    usual, campaign = (week.plan.by_weekday["mon"] for week in (first, second))
    assert (usual.arrivals.sum(), campaign.arrivals.sum()) == pytest.approx((720, 1080), rel=0.07)
    assert campaign.outcome.server_time > 1.25 * usual.outcome.server_time
    assert 0.6 < usual.chances[-1] < 0.999
    write_project(project, tmp_path / "saved.qlens")
    opened = read_project(tmp_path / "saved.qlens")
    assert opened.is_current("shifts")
    assert SHIFTS.tables(opened.result("shifts").value) == SHIFTS.tables(project.result("shifts").value)
    assert not replace(opened, tools={**tools, "forecast.growth": "5%"}).is_current("shifts")


def test_a_search_that_is_stopped_has_reported_its_best():
    found = []

    def listen(update):
        if isinstance(update.partial, Rosters):
            found.append(update.partial)
            progress.cancel()

    with pytest.raises(Cancelled):
        SHIFTS.run(Project(model=WEEK, tools={"plan.interval": "1h"}), progress := Progress(listen))
    assert_counts_are_the_shifts(found[0].weeks[0])
    assert "stopped early" in SHIFTS.warnings(found[0])[0]


def test_the_command_writes_shifts_that_it_can_try_again(tmp_path, capsys):
    write_model(WEEK, path := tmp_path / "week.json")
    flags = ["staff", str(path), "--target", "80% within 20s", "--interval", "1h", "--json"]
    files = ["--table", str(table := tmp_path / "shifts.csv"), "--out", str(tmp_path / "out.json")]
    assert run([*flags, "--shift", "8h", "240", "--starts-every", "2h", "--break", "30min", *files]) == 0
    planned = json.loads(capsys.readouterr().out)
    minutes = [
        (pd.Timedelta(f"{own['to']}:00") - pd.Timedelta(f"{own['from']}:00")).seconds / 60 for own in planned["shifts"]
    ]
    assert planned["paid_time"] == np.dot(minutes, [own["count"] for own in planned["shifts"]])
    assert {own["from"] for own in planned["shifts"]} <= {"08:00", "10:00", "12:00"}
    assert read_model(tmp_path / "out.json").stations[0].most_servers == max(row["at_work"] for row in planned["plan"])
    assert run([*flags, "--roster", str(table)]) == 0
    assert json.loads(capsys.readouterr().out)["plan"] == planned["plan"]
    assert run([*flags, "--budget", "100"]) == 2
    project = Project(model=WEEK, tools={"shifts.question": "given", ROSTER: table.read_text(encoding="utf-8")})
    assert SHIFTS.run(project, Progress()).value.weeks[0].paid_hours * 60 == planned["paid_time"]


def test_shifts_that_come_in_under_the_estimated_need_do_not_take_a_negative_share_more():
    roster = try_roster(WEEK, BRIEF, parse_roster("Day,From,To,People\nMon-Tue,08:00,16:00,2"))
    assert remarks(Rosters((roster,)), roster)[0].endswith("take no more.")
