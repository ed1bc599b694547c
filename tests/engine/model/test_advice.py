"""What a model's warnings tell the analyst to do stays apart from what they found."""

from engine.cautions import advice_of, finding_of
from engine.model import find_problems
from engine.model.loads import overload_warnings
from engine.model.problems import require_runnable


def test_a_problem_keeps_its_advice_apart_when_its_station_is_named(workshop):
    spare = workshop.stations[-1].replace(name="Spare", routing=())
    model = workshop.replace(stations=[*workshop.stations, spare])
    (warning,) = require_runnable(model)
    assert warning == str(find_problems(model)[0])
    assert finding_of(warning) == "'Spare': Nobody reaches this station."
    assert advice_of(warning) == "Connect a source or a station to it."


def test_an_overload_keeps_its_advice_apart(workshop):
    first, *others = workshop.stations
    slow = first.replace(service="exp(100)", patience=None, balk_threshold=None, waiting_room=None)
    (warning,) = overload_warnings(workshop.replace(stations=[slow, *others]))
    assert finding_of(warning).endswith("Its queue grows as long as the run lasts.")
    assert advice_of(warning) == "Add servers, or shorten its service."
