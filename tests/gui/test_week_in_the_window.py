"""Editing a week, and reading results by weekday, through the real widgets."""

import pytest
from PySide6.QtGui import QGuiApplication

from engine.model import find_problems, model_to_dict
from engine.model.units import parse_duration
from engine.project import Project
from tests.gui.test_demand_page import column_of
from tests.gui.test_model_page import Drawer
from tests.networks import call_centre_week, network, small_week


def drawer_of(user, model):
    user.window.workspace.open(Project(model=model))
    return Drawer(user)


def tick(user, drawer, name):
    drawer.page.inspector.ensureWidgetVisible(drawer.field(name))
    user.click(drawer.field(name).check)


def test_a_week_is_typed_in_and_undone(user):
    plain = network([{"rates": [[0, 0.5]]}], [{"service": "exp(1)"}], 600, opens="08:00", drain=True)
    drawer = drawer_of(user, plain)
    tick(user, drawer, "week")
    drawer.fill(**{"week:sat": "13:10 to 9:10"})
    assert "closes before it opens" in drawer.field("week:sat").error.text()
    drawer.fill(**{"week:sat": "9.10-13:10", "week:sun": "8-12"})
    assert user.project.model.run.week["sun"] == (0, 240)
    drawer.fill(**{"week:sun": ""})
    drawer.select("Source 1")
    rates = drawer.field("rates")
    for day, rate in (("Monday", "0.8"), ("Saturday", "0.25")):
        user.pick(rates.weekday, f"{day}: as usual")
        user.edit_cell(rates.table, 0, 1, rate)
    assert user.project.model == small_week()

    next(action for action in rates.copy.menu().actions() if action.text() == "Friday").trigger()
    user.click(rates.use_usual)
    assert model_to_dict(user.project.model)["sources"][0]["rates_by_weekday"] == {
        "mon": [[0, 0.8]],
        "fri": [[0, 0.25]],
    }
    assert (rates.weekday.currentText(), rates.rows) == ("Saturday: as usual", [["08:00", "0.5"]])
    for _ in range(user.window.workspace.undo_stack.index()):
        user.window.commands["undo"].trigger()
    assert user.project.model == plain


def test_the_run_and_the_hours_follow_each_other(user):
    drawer = drawer_of(user, small_week())
    drawer.fill(length="9h")
    assert (user.project.model.run.week["mon"], user.project.model.run.week["sat"]) == ((0, 540), (70, 310))
    drawer.fill(**{"week:sat": "09:00 to 20:00"})
    assert (user.project.model.run.length, drawer.page.problems) == (720, ())
    drawer.fill(length="10h")
    drawer.fill(length="8h")
    assert "Monday closes after the run ends" in drawer.field("week").problem.text()


def test_the_times_between_customers_and_the_expert_settings_are_typed_in(user):
    source = {"rates": [[0, 1]], "class": {"a": 0.5, "b": 0.5}}
    drawer = drawer_of(user, network([source], [{"service": "exp(1)"}], classes=["a", "b"]))
    drawer.select("A")
    drawer.fill(ring="0.1", wrap_up="exp(2)")
    tick(user, drawer, "wrap_up:")
    drawer.fill(**{"wrap_up:b": "exp(3)"})
    assert not drawer.field("paced").isVisible()
    user.click(drawer.page.inspector.fold)
    drawer.fill(**{"head_start:a": "90s"})
    tick(user, drawer, "paced")
    user.edit_cell(drawer.field("service_by_time").table, 0, 1, "1.2")
    assert model_to_dict(user.project.model)["stations"][0] == {
        "name": "A",
        "servers": 1,
        "service": "exp(1)",
        "ring": "const(0.1)",
        "wrap_up": {"a": "exp(2)", "b": "exp(3)"},
        "service_by_time": [[0, 1.2]],
        "head_start": {"a": 1.5},
    }
    assert drawer.canvas.diagram.nodes["station:A"].face.lines[2] == "ring 6 s, wrap-up 2:00–3:00"

    drawer.select("Source 1")
    tick(user, drawer, "mixed")
    QGuiApplication.clipboard().setText("00:00\t20%\t80%\n01:00\t0.9\t0.3\n")
    user.click_item(drawer.field("class_by_time").table, 0)
    user.press("Ctrl+V")
    assert user.project.model.sources[0].class_by_time == ((0, {"a": 0.2, "b": 0.8}), (60, {"a": 0.9, "b": 0.3}))
    assert "add up to 1.2" in drawer.field("class_by_time").problem.text()


def test_other_edits_carry_or_drop_the_new_keys_and_leave_no_problem(user):
    model = call_centre_week()
    drawer = drawer_of(user, model)

    def result():
        edited = user.project.model
        assert (edited != model, find_problems(edited)) == (True, ())
        user.window.commands["undo"].trigger()
        assert user.project.model == model
        return edited.sources[0], edited.stations[-1], edited.run

    user.edit_cell(drawer.field("classes").table, 0, 0, "VIP")
    source, station, _ = result()
    assert (station.head_start, station.wrap_up["VIP"].mean, source.class_by_time[0][1]["VIP"]) == (
        {"VIP": 90},
        40,
        0.3,
    )
    user.click_item(drawer.field("classes").table, 0)
    user.click(drawer.field("classes").remove)
    source, station, _ = result()
    assert (station.head_start, source.class_by_time[0][1]["New"]) == (None, pytest.approx(2 / 7, abs=1e-6))
    tick(user, drawer, "week")
    source, station, run = result()
    assert (source.rates_by_weekday, station.servers_by_weekday, run.lead_in) == (None, None, 600)
    user.pick(drawer.field("time_unit").choice, "minutes")
    assert result()[2] == model.run

    drawer.select("Calls")
    user.pick(drawer.field("way").choice, "gaps between arrivals")
    assert result()[0].interarrival.mean == pytest.approx(63 * 3600 / (6 * 1297), rel=0.005)  # 63 open hours.
    drawer.select("Agents")
    user.click(drawer.page.inspector.fold)
    tick(user, drawer, "staff_variation")
    assert result()[1].schedule_on("sat")[:2] == ((0, 3), (3600, 4))
    user.pick(drawer.field("discipline").choice, "at random")
    assert result()[1].head_start is None
    tick(user, drawer, "scheduled")
    assert result()[1].counts == [14]

    drawer.page.editor.copy(["station:Agents"])
    drawer.page.editor.paste()
    assert user.project.model.station("Agents 2").replace(name="Agents") == model.stations[0]
    user.window.workspace.open(Project(model=network([{"times": [1]}], [{"service": "exp(1)"}])))
    drawer.page.editor.paste()
    assert user.project.model.station("Agents").servers_by_weekday is None
    assert "only the usual rates and servers" in user.window.error.text()


@pytest.mark.parametrize(
    ("source", "station", "run", "field"),
    [
        ({"rates": [[0, 1]], "rates_by_weekday": {"sat": [[0, 2]]}}, {}, {}, "rates"),
        ({"times": [1], "rates_by_weekday": {"sat": [[0, 2]]}}, {}, {"week": {"sat": [0, 9]}}, "way"),
        ({"times": [1]}, {"servers_by_weekday": {"sun": "inf"}}, {"week": {"sat": [0, 9]}}, "servers"),
        ({"times": [1]}, {"head_start": {"gold": 5}}, {}, "head_start:gold"),
        ({"times": [1], "class_by_time": [[0, "gold"]]}, {}, {}, "class_by_time"),
        ({"times": [1]}, {}, {"lead_in": 500}, "lead_in"),
        ({"times": [1]}, {}, {"weekday": "sun"}, "weekday"),
    ],
)
def test_a_problem_from_a_file_is_shown_beside_a_field(user, source, station, run, field):
    drawer = drawer_of(user, network([source], [{"service": "exp(1)", **station}], **run))
    user.click(drawer.page.run_button)
    assert drawer.field(field).problem.isVisible()
    assert drawer.page.problems[0].message in drawer.field(field).problem.text()


def test_results_and_playback_follow_the_weekday_and_a_doubt_is_dismissed(user):
    page = drawer_of(user, small_week().replace(doubt="It misses Mondays.")).page
    user.click(page.run_button)
    assert "over 4 weeks" in page.subline.text()
    user.pick(page.weekday, "Saturday")
    assert page.headline.text().startswith("On Saturdays")
    assert page.canvas.diagram.nodes["station:A"].face.utilisation == pytest.approx(0.25, abs=0.03)
    page.player.slider.setValue(1)
    assert page.player.clock.text() == "Sat 09:10:00"
    user.click(page.dismiss)
    assert (page.doubt.isVisible(), user.project.is_current("simulation")) == (False, True)
    user.window.commands["undo"].trigger()
    assert (page.doubt.isVisible(), page.doubt.text()) == (True, "It misses Mondays.")


def test_predict_answers_for_a_weekday_without_running_again(user):
    model = small_week()
    model = model.replace(run=model.run.replace(week={**model.run.week, "sun": [0, 60]}))
    scenarios = ("Today", None), ("Two", model.replace(stations=[model.stations[0].replace(servers=2)]))
    user.window.workspace.open(Project(model=model, scenarios=scenarios))
    page = user.go_to("Predict")
    tab = page.waits
    assert tab.form.fields["replications"].edit.text() == "301"
    user.click(tab.go)
    result = user.project.waits
    user.type(tab.questions.fields["deadline"].edit, "17:00")
    assert "13:09 on Saturday" in tab.answers.text()
    user.pick(tab.weekday, "Sunday")
    assert (column_of(tab.table, "Arriving from"), user.project.waits) == (["08:00", "08:30"], result)
    assert tab.answers.text() == "To be 95% sure, arrive by 08:59."

    user.click_tab(page.tabs, "What if")
    user.click(page.scenarios.go)
    user.pick(page.scenarios.weekday, "Monday")
    assert page.scenarios.headline.text().startswith("On Mondays, 'Two' cuts")
    assert parse_duration(column_of(page.scenarios.results, "Today")[0], "min") == pytest.approx(
        4, rel=0.25
    )  # M/M/1 at 80%.
