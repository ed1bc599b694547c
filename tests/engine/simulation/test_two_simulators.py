"""Seeded random networks, on which the simulators must agree and the rules must hold."""

import dataclasses
import math
from functools import cache

import numpy as np
import pandas as pd
import pytest

from engine import QueueLensError
from engine.simulation import simulate
from tests.networks import random_network

SEEDS = range(400)


def outcome(seed, **options):
    try:
        return simulate(random_network(seed), 2, seed=seed, keep_visits=True, **options)
    except QueueLensError as error:
        return str(error)


@cache
def on_kernel(seed):
    return outcome(seed, threads=1)


def finished_runs():
    return [(random_network(seed), on_kernel(seed)) for seed in SEEDS if not isinstance(on_kernel(seed), str)]


def numbers(result):
    def flat(value):
        if isinstance(value, dict):
            return [number for entry in value.values() for number in flat(entry)]
        return [value] if isinstance(value, float) else []

    return flat(dataclasses.asdict(dataclasses.replace(result, visits=None)))


def most_at_once(begins, ends):
    """Departures come first at a tie."""
    times = np.concatenate([ends.fillna(math.inf), begins])
    steps = np.repeat([-1, 1], len(begins))
    return np.cumsum(steps[np.argsort(times, kind="stable")]).max(initial=0)


@pytest.mark.parametrize("first", SEEDS[::50])
def test_simpy_and_the_kernel_give_the_same_visits_and_statistics(first):
    for seed in range(first, first + 50):
        fast, slow = on_kernel(seed), outcome(seed, engine="simpy")
        if isinstance(fast, str) or isinstance(slow, str):
            assert fast == slow, seed
            continue
        pd.testing.assert_frame_equal(fast.visits, slow.visits, check_exact=True, obj=f"seed {seed}")
        np.testing.assert_allclose(numbers(fast), numbers(slow), rtol=1e-7, atol=1e-7, err_msg=str(seed))


def test_the_random_networks_reach_every_outcome_blocking_and_deadlock():
    visits = pd.concat(result.visits for _, result in finished_runs())
    assert visits["outcome"].value_counts().min() > 500
    assert (visits["leave"] > visits["end"]).sum() > 500
    refusals = [on_kernel(seed) for seed in SEEDS if isinstance(on_kernel(seed), str)]
    assert 0 < len(refusals) < len(SEEDS) / 4
    assert all("deadlock" in refusal for refusal in refusals)


def test_results_are_identical_on_one_thread_and_two():
    for model, one in finished_runs()[:100]:
        two = simulate(model, 2, seed=one.seed, threads=2, keep_visits=True)
        pd.testing.assert_frame_equal(one.visits, two.visits, check_exact=True)
        np.testing.assert_array_equal(numbers(one), numbers(two))


def test_days_that_share_a_batch_are_the_days_that_they_would_be_alone():
    for model, few in finished_runs()[:40]:
        try:
            many = simulate(model, 90, seed=few.seed, keep_visits=True).visits
        except QueueLensError:
            continue  # A later day deadlocks.
        times = ["arrival", "start", "end", "leave"]
        np.testing.assert_array_equal(many[many["day"] <= 2][times], few.visits[times])


def test_time_never_runs_backwards():
    for _, result in finished_runs():
        visits = result.visits
        assert (visits.groupby("day")["arrival"].diff().dropna() >= 0).all()
        steps = visits[["arrival", "start", "end", "leave"]].ffill(axis=1).diff(axis=1)
        assert not (steps < 0).any(axis=None)


def test_customers_are_conserved():
    for model, result in finished_runs():
        if model.run.lead_in:
            continue  # Its visits are not kept.
        visits = result.visits
        earlier = visits.groupby(["day", "customer"])[["leave", "outcome"]].shift()
        again = earlier["outcome"].notna()
        assert (visits["arrival"] >= earlier["leave"])[again].all()
        assert (visits["arrival"] == earlier["leave"])[earlier["outcome"] == "served"].all()
        assert (visits.groupby("day")["customer"].nunique() == visits.groupby("day")["customer"].max()).all()
        for name, station in result.stations.items():
            counted = visits[(visits["station"] == name) & (visits["arrival"] >= model.run.warm_up)]
            for kind, count in counted["outcome"].value_counts().items():
                assert getattr(station, kind).value * 2 == count


def test_no_limit_is_exceeded():
    for model, result in finished_runs():
        joined = result.visits[~result.visits["outcome"].isin(["balked", "rejected"])]
        for (_, name), visits in joined.groupby(["day", "station"], observed=True):
            station = model.station(name)
            if station.waiting_room is not None:
                limit = station.positions + station.waiting_room
                assert most_at_once(visits["arrival"], visits["leave"]) <= limit
            if not (station.preempt or station.breakdowns or station.shift_end != "finish"):
                started = visits.dropna(subset="start")
                assert most_at_once(started["start"], started["leave"]) <= station.positions
            assert result.stations[name].utilisation.value + result.stations[name].blocked_share.value < 1 + 1e-9
