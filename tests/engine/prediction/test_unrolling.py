import numpy as np
import pytest

from engine import QueueLensError
from engine.model.week import days_of, on_weekday
from engine.prediction.unrolling import unrolled
from engine.simulation import simulate
from tests.networks import random_network


def test_an_unrolled_day_has_the_visits_that_the_simulator_gives_that_day():
    compared = 0
    for model in map(random_network, range(120)):
        if any(station.breakdowns and station.servers_by_weekday for station in model.stations):
            continue  # Servers who work only on other weekdays draw from the same stream of breakdowns.
        # Rushes are drawn from the start of a run, so a shifted day has other ones.
        sources = [source.replace(rushes=None) for source in model.sources]
        model = model.replace(sources=sources, run=model.run.replace(drain=True))
        day = days_of(model)[-1]
        if any(0 < since <= day.begins for source in model.sources for since, _ in source.class_by_time or ()):
            continue  # Each row has a stream by its number, and the unrolled day drops those before its opening.
        try:
            expected = simulate(on_weekday(model, day.weekday), 2, keep_visits=True, threads=1).visits
        except QueueLensError:
            continue
        own = unrolled(model, day.weekday)
        found = simulate(own.model, 2, keep_visits=True, threads=1).visits
        # Until the closing, the day after can make no difference.
        expected, found = (
            (times[times["arrival"].between(day.opens, day.closes, "left") & (times["start"] < day.closes)])
            for times in (expected[["arrival", "start"]].round(6), (found[["arrival", "start"]] - own.shift).round(6))
        )
        assert np.ravel(found) == pytest.approx(np.ravel(expected), abs=1e-5)
        compared += bool(own.shift)
    assert compared > 20
