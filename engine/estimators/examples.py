"""Simulated observations for each estimator, with the hidden part removed."""

from typing import Any

import numpy as np

from engine.logs import Log
from engine.model import Model, model_from_dict
from engine.simulation.logs import simulated_log


def desk(gap: str, service: str, length: float, servers: int | str = 1, warm_up: float = 0) -> Model:
    return model_from_dict(
        {
            "time_unit": "min",
            "sources": [{"name": "Door", "to": "Desk", "interarrival": gap}],
            "stations": [{"name": "Desk", "servers": servers, "service": service}],
            "run": {"length": length, "warm_up": warm_up, "drain": True},
        }
    )


def desk_log(gap: str, service: str, length: float, servers: int | str = 1, days: int = 1, seed: int = 1) -> Log:
    return simulated_log(desk(gap, service, length, servers), days, "Simulated", seed)


def backlogs(log: Log, every: float) -> np.ndarray:
    """The work at one server, which is also the wait of a test call that takes no time."""
    visits = log.records
    times = np.arange(every, visits["arrival"].max(), every)
    last = np.searchsorted(visits["arrival"], times) - 1
    return np.maximum(np.append(visits["end"].to_numpy(), 0)[last] - times, 0)


def rounded(values: Any) -> list[float]:
    return np.round(values, 2).tolist()
