import numpy as np
import pytest

from engine import Progress
from engine.model import model_from_dict
from engine.simulation.days import PreparedModel
from engine.simulation.periods import mean_handovers, sums_by_period


def desk(times, **station):
    return model_from_dict(
        {
            "time_unit": "min",
            "sources": [{"name": "In", "to": "Desk", "times": times}],
            "stations": [{"name": "Desk", "servers": 1, **station}],
            "run": {"length": 30, "drain": True},
        }
    )


def test_a_day_worked_on_paper():
    """The first is rung at 0, served from 1 to 9, and wrapped up by 11. The second comes at 2 and gives up at 10.

    The third comes at 5, is served from 12 to 20 and wrapped up by 22. The fourth finds the room full at 6.
    """
    model = desk([0, 2, 5, 6], service="const(8)", ring="const(1)", wrap_up="const(2)", patience="const(8)")
    model = model.replace(stations=[model.stations[0].replace(waiting_room=2)])
    visits = PreparedModel(model).run(1, range(1), Progress(), keep_visits=True).visits
    sums = sums_by_period(visits, 1, np.array([0, 5, 15]), in_time=7, handovers=mean_handovers(model))[0, 0]
    assert {name: sums[name].tolist() for name in sums.dtype.names} == {
        "arrivals": [0, 2, 2, 0],
        "refused": [0, 0, 1, 0],
        "abandoned": [0, 1, 0, 0],
        "abandoned_in_time": [0, 0, 0, 0],
        "wait_to_abandon": [0, 8, 0, 0],
        "started": [0, 1, 1, 0],
        "started_in_time": [0, 1, 1, 0],
        "wait_to_start": [0, 1, 7, 0],
        "work": [0, 11, 11, 0],
        "queue_area": [0, 1 + 3, 5 + 7, 0],
        "work_area": [0, 5, 10, 7],
    }


@pytest.mark.parametrize("seed", range(3))
def test_each_day_station_and_period_agrees_with_a_plain_sum(seed):
    model = model_from_dict(
        {
            "time_unit": "min",
            "sources": [{"name": "In", "to": "A", "interarrival": "exp(1)"}],
            "stations": [
                {"name": "A", "servers": 2, "service": "exp(2)", "patience": "exp(4)", "routing": [{"to": "B"}]},
                {"name": "B", "servers": 1, "service": "exp(1.2)", "balk_threshold": "const(4)"},
            ],
            "run": {"length": 60},
        }
    )
    days, edges = range(7, 10), np.sort(np.random.default_rng(seed).uniform(0, 60, 9))
    visits = PreparedModel(model).run(seed, days, Progress(), keep_visits=True).visits
    sums = sums_by_period(visits, 2, edges, days=days, in_time=0.5)
    ends, ended = [-np.inf, *edges, np.inf], np.fmin(visits.start, visits.leave)
    for day, station, period in np.ndindex(sums.shape):
        own, (low, high) = (visits.day == days[day]) & (visits.station == station), ends[period : period + 2]
        came = own & (low <= visits.arrival) & (visits.arrival < high)
        overlaps = (np.minimum(ended, high) - np.maximum(visits.arrival, low))[own & np.isfinite(ended)]
        found = sums[day, station, period]
        assert (found["arrivals"], found["refused"]) == (came.sum(), np.sum(came & ~visits.joined))
        assert found["started_in_time"] == np.sum(came & (visits.start - visits.arrival <= 0.5))
        assert found["queue_area"] == pytest.approx(overlaps.clip(0).sum())
    assert sums["refused"].any() and sums["abandoned"].any()
