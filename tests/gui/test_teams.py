from engine.project import Project
from engine.project.examples import open_example
from tests.gui.test_model_page import Drawer
from tests.networks import three_queues


def test_two_queues_and_a_shared_team_are_drawn_with_the_mouse(user):
    drawer, workspace = Drawer(user), user.window.workspace
    for name, y in (("Sales", 60), ("Support", 200)):
        drawer.drop("source", 100, y, name=f"{name} calls", interarrival="exp(2)")
        drawer.drop("station", 340, y, name=name, service="exp(3)")
        drawer.connect(f"{name} calls", name)
    drawer.drop("team", 580, 130, name="Agents", servers="4")
    drawer.connect("Agents", "Sales")
    drawer.connect("Support", "Agents")
    assert [station.teams for station in workspace.project.model.stations] == [("Agents",), ("Agents",)]
    user.click(drawer.page.run_button)
    team = drawer.canvas.diagram.nodes["team:Agents"]
    assert 0.68 < team.face.utilisation < 0.8  # The load is 3 of 4.
    drawer.page.player.slider.setValue(50_000)
    assert team.face.held == sum(
        drawer.canvas.diagram.nodes[f"station:{q}"].face.state[1] for q in ("Sales", "Support")
    )

    drawer.select("Agents")
    drawer.fill(name="Pool")
    assert workspace.project.model.station("Sales").teams == ("Pool",)
    drawer.fill(at_once="0")
    assert "cannot hold" in drawer.canvas.diagram.nodes["team:Pool"].face.problems
    drawer.canvas.delete()
    assert not workspace.project.model.station("Sales").teams
    user.window.commands["undo"].trigger()
    assert workspace.project.model.station("Sales").teams == ("Pool",)


def test_what_if_answers_what_cross_training_saves(user):
    user.window.workspace.open(Project(model=three_queues(), tools={"training.people": "3"}))
    page = user.go_to("Predict")
    page.tabs.setCurrentIndex(1)
    user.wait()
    user.click(page.scenarios.training.ask)
    assert "It saves about" in page.scenarios.training.answer.text()
    user.click(page.scenarios.training.add)
    assert [team.most_servers for team in user.window.workspace.project.scenarios[-1][1].teams] == [3, 1, 10]


def test_opening_and_closing_leads_to_the_booking_rules(user):
    user.window.workspace.open(open_example("clinic"))
    page = user.go_to("Tools")
    page.tabs.setCurrentIndex(2)
    user.wait()
    user.click(page.sessions.booking)
    assert page.tabs.current is page.booking
    assert [page.booking.table.cell(0, column) for column in (0, 1)] == ["As booked now", "32"]
