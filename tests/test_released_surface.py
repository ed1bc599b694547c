"""A program written against a released version keeps working."""

import pytest

from engine import prediction
from tests import surface

RELEASED = (surface.RELEASED / "surface.txt").read_text().splitlines()
KEYS = [line for line in RELEASED if " prints " in line]
FLAGS = [line for line in RELEASED if " --" in line]
NAMES = [line for line in RELEASED if " prints " not in line and " --" not in line]


@pytest.mark.parametrize(
    ("released", "listing"), [(NAMES, surface.python_names), (FLAGS, surface.flags), (KEYS, surface.json_keys)]
)
def test_nothing_that_was_released_is_lost(released, listing):
    assert len(released) > 300
    assert surface.lost(released, set(listing())) == []


def test_a_dropped_name_a_moved_argument_and_a_new_demand_are_each_noticed(monkeypatch):
    def parse_target(unit, text, strict):
        pass

    monkeypatch.setattr(prediction, "__all__", [name for name in prediction.__all__ if name != "plan_staff"])
    monkeypatch.setattr(prediction, "parse_target", parse_target)
    monkeypatch.delattr(prediction.Plan, "schedule")
    assert {
        "engine.prediction.plan_staff",
        "engine.prediction.parse_target(text at 0)",
        "engine.prediction.parse_target needs text unit",
        "Plan.schedule",
    } <= set(surface.lost(NAMES, set(surface.python_names())))


def test_a_module_that_defined_a_public_name_must_stay():
    line = "engine.prediction.Plan is in engine.prediction.gone"
    assert surface.lost([line], set(surface.python_names())) == [line]
