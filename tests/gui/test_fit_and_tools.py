from engine.logs import Recipe, select
from gui.theme import series_colour
from tests.call_centre import export, log_of
from tests.gui.test_demand_page import column_of
from tests.gui.user import pixels_of


def test_a_steady_stretch_a_fit_and_a_model_are_each_one_click(user):
    user.open_example("call-centre")
    user.window.workspace.edit("", log=select(user.project.log, Recipe(weekdays=["mon"])))
    page = user.go_to("Fit")
    assert page.checks.verdict.text().startswith("The rate changes")
    assert pixels_of(page.checks.plot.canvas, series_colour(0)) > 100
    chip = page.checks.stretches.itemAt(1).widget()
    window = chip.text()
    user.click(chip, wait=False)
    user.qtbot.waitUntil(lambda: user.project.log.recipe.window == window)
    user.wait()
    assert column_of(page.checks.table, "Verdict")[0] == "✓ passes"

    user.click_tab(page.tabs, "Distributions")
    tab = page.distributions
    user.pick(tab.input, "Service times")
    assert column_of(tab.table, "Distribution")[0].startswith("lognormal")
    assert "…" not in column_of(tab.table, "p")
    user.click_item(tab.table, 1)
    user.click(tab.use)
    assert str(user.project.model.stations[0].service) == column_of(tab.table, "Distribution")[1]

    user.click(page.build)
    assert user.project.model.run.opens == window[:5]
    assert user.project.proof.value.misses == []  # Four short days are too few to promise a match.
    assert page.proof.verdict.text().endswith(user.project.proof.value.verdict)
    user.press("Ctrl+Z")
    assert page.proof.outdated.isVisible()
    user.click(page.check)
    assert not page.proof.outdated.isVisible()


def test_the_calculator_answers_as_it_is_typed_and_blames_the_right_field(user):
    tool = user.go_to("Tools").formulas
    assert column_of(tool.table, "Value")[1] == "88.84%"
    user.type(tool.form.fields["c"].edit, "9")
    assert tool.headline.text() == "M/M/9: unstable"
    user.pick(tool.form.fields["queue"].choice, "M/M/c+M, Erlang A")
    user.type(tool.form.fields["mean_patience"].edit, "0")
    assert "above 0" in tool.form.fields["mean_patience"].problem.text()
    assert not tool.answer.isVisible()
    user.window.commands["undo"].trigger()
    user.wait()
    assert "Abandonment" in column_of(tool.table, "Measure")


def test_the_recorder_takes_keys_and_opens_its_log(user, tmp_path):
    page = user.go_to("Tools")
    user.click_tab(page.tabs, "Recorder")
    user.will_choose(tmp_path / "desk.csv")
    user.click(page.recorder.new)
    for key in ("A", "S", "A", "G", "Backspace", "D", "S", "D"):
        user.press(key)
    events = [line.split(",")[1] for line in (tmp_path / "desk.csv").read_text().splitlines()[1:]]
    assert events == ["join", "start", "join", "leave", "start", "leave"]
    user.press("D")
    assert "Nobody is being served" in page.recorder.error.text()


def test_estimators_take_the_open_log_an_example_or_typed_numbers(user):
    user.open_example("workshop")
    page = user.go_to("Tools")
    user.click_tab(page.tabs, "Estimators")
    tool = page.estimators
    user.pick(tool.observed, "An event log over several stations  (suits the open log)")
    user.click(tool.panel.open)
    assert user.project.model.station("Machining").waiting_room == 2
    assert user.project.model.name.endswith("(simulated)")

    user.go_to("Tools")
    user.pick(tool.observed, "The waits of a few customers or test calls")
    assert "simulated from 70% load" in tool.panel.notes.texts[-1]
    assert pixels_of(tool.panel.plot.canvas, series_colour(0)) > 50
    fields = tool.panel.form.fields
    user.pick(fields["source"].choice, "typed or pasted here")
    assert "This is needed" in fields["values"].problem.text()
    user.type(fields["values"].edit, "0 3 6")
    user.type(fields["mean_service"].edit, "60s")
    assert tool.panel.headline.text().startswith("Load, with exponential service: 75.0%")


def test_a_typed_wrap_up_goes_into_the_model_and_the_servers_are_shown(user):
    user.open_example("airport")
    settings = {"opens": 9, "closes": 13, "rate": 80, "agents": 6, "wrap_up": 40}
    user.window.workspace.edit(
        "", log=log_of(export(lambda _: settings, 5)), model=None, station=None, uses_model=False
    )
    page = user.go_to("Fit")
    user.click_tab(page.tabs, "Model")
    field = page.form.fields["wrap_up"]
    user.type(field.edit, "soon")
    user.click(page.build)
    assert (user.project.model, "soon" in page.form.error.text()) == (None, True)
    user.type(field.edit, "0.7min")
    user.click(page.build)
    assert user.project.model.stations[0].wrap_up.mean == 42
    assert column_of(page.proof.table, "Test") == ["All days", "Replay"]
    user.click_tab(page.tabs, "Servers")
    assert sorted(column_of(page.servers.servers, "Server")) == [f"A{n}" for n in range(6)]
    user.pick(page.servers.day, "2026-03-04")
    assert pixels_of(page.servers.plot.canvas, series_colour(0)) > 100
