import csv
import re
from xml.etree import ElementTree

from PySide6.QtCore import QPointF
from PySide6.QtTest import QTest

from engine.simulation.logs import simulated_log
from gui.data.records import record_fields
from tests.engine.project.test_performance import CALLS
from tests.gui.test_importing import open_log
from tests.gui.user import LEFT
from tests.networks import network


def numbers(page):
    return [tile.number.text() for tile in page.dashboard.tiles.values()]


def test_two_clicks_lead_from_the_first_screen_to_the_six_measures(user, write):
    user.click(open_log(user, write(CALLS)).finish)
    page = user.page
    assert (page.dashboard.isVisible(), page.dashboard.queues.isVisible()) == (True, True)
    assert numbers(page) == ["6", "33.3%", "33.3%", "30 s", "3:00", "Unknown"]
    user.click(page.dashboard.tiles["occupancy"])
    assert "names the server" in page.dashboard.heat_map.nothing.text()
    assert [page.days.cell(0, column) for column in range(3)] == ["Mon 2026-03-02", "4", "50%"]
    assert "Occupancy" not in [field.title for field in page.days.fields]


def test_the_service_level_follows_the_staffing_target(user, write):
    user.click(open_log(user, write(CALLS)).finish)
    user.window.workspace.edit("", tools={"plan.target": "90% within 30s", "plan.hang_ups": "drop-all"})
    user.wait()
    tile = user.page.dashboard.tiles["service_level"]
    assert (tile.number.text(), tile.note.text()) == ("75.0%", "within 30 s; hang-ups left out")


def test_a_queue_is_opened_from_its_row(user, write):
    user.click(open_log(user, write(CALLS)).finish)
    table = user.page.dashboard.queues
    user.click_item(table, 1)
    QTest.mouseDClick(table.viewport(), LEFT, pos=table.visualRect(table.model().index(1, 0)).center())
    user.wait()
    assert (user.project.station, numbers(user.page)[0]) == ("Billing", "1")


def test_the_heat_map_shows_the_chosen_measure_and_exports_it(user, write, tmp_path):
    user.click(open_log(user, write(CALLS)).finish)
    user.click(user.page.dashboard.tiles["abandonment"])
    card = user.page.dashboard.heat_map
    spot = QPointF(60, card.cells.height() / 2 - 40)
    assert card.cells.describe(spot) == "Mon 09:00\nAbandonment: 25.0%\nFrom 4 customers in all"
    for suffix in ("csv", "svg"):
        card.write(tmp_path / f"map.{suffix}")
    rows = list(csv.reader((tmp_path / "map.csv").read_text("utf-8-sig").splitlines()))
    assert [row[:2] for row in rows] == [["Abandonment", "09:00"], ["Mon", "0.25"], ["Tue", ""]]
    assert {"25%", "50%"} <= {text.strip() for text in ElementTree.parse(tmp_path / "map.svg").getroot().itertext()}


def test_occupancy_comes_where_the_log_names_its_servers(user):
    user.open_example("call-centre")
    assert 75 < float(numbers(user.page)[-1].rstrip("%")) < 92  # The model's servers are busy 82% of the time.


def test_a_clock_time_keeps_its_seconds_past_a_hundred_hours():
    model = network([{"interarrival": "exp(60)"}], [{"service": "exp(5)"}], 7200, opens="00:00")
    arrivals = next(field for field in record_fields(simulated_log(model, 1)) if field.title == "Arrival")
    assert re.fullmatch(r"1\d\d:\d\d:\d\d", arrivals.text(arrivals.values.max()))
