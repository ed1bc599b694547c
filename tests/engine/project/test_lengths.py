"""Lengths of time as people say them, in fields, tables and files."""

import pytest

from engine.estimate import Estimate
from engine.figures import Scale
from engine.model.units import format_length, parse_duration
from engine.prediction.targets import parse_target
from engine.project.tables import Change, Length, Sheet, cell_text


@pytest.mark.parametrize(("seconds", "text"), [(44, "44 s"), (201, "3:21"), (7500, "2 h 05 min"), (259_200, "3 days")])
def test_what_is_shown_can_be_typed(seconds, text):
    assert format_length(seconds / 60, "min") == text
    assert parse_duration(text, "s") == seconds


def test_a_target_takes_them_too():
    (target,) = parse_target("mean wait under 1:30", "min")
    assert (target.time, target.time_text("min")) == (1.5, "90 s")


def test_a_table_shows_words_and_a_file_gets_numbers_with_their_unit():
    wait = Length(Estimate(0.725, 0.5, 1.25), "min")
    assert (cell_text(wait), cell_text(Change(Length(-0.5, "min")))) == ("44 s (30 s to 1:15)", "−30 s")
    by_column = Sheet("", ["Queue", "Wait"], [["A", wait]])
    assert list(by_column.spread_out()) == [
        ["Queue", "Wait (min)", "Wait (min), low", "Wait (min), high"],
        ["A", 0.725, 0.5, 1.25],
    ]
    by_row = Sheet("", ["Measure", "Value"], [["Wait", Length(2.0, "h")], ["Queue", 3.0]])
    assert list(by_row.spread_out())[1:] == [["Wait (h)", 2.0], ["Queue", 3.0]]


def test_an_axis_has_round_lengths():
    scale = Scale("Wait", length="s")
    assert [scale.text(n * scale.step(100)) for n in (1, 2, 30)] == ["2 min", "4 min", "1 h"]
