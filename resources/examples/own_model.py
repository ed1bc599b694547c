"""A SimPy model of your own as the simulator: two clerks, who work faster when the line is long.

queuelens infer desk.csv --simulator own_model.py
"""

from collections.abc import Callable, Generator
from typing import Any

import numpy as np
import simpy

from engine.inference import Customer


def model(env: simpy.Environment, rng: np.random.Generator) -> Callable[[Customer], Generator[Any, Any, None]]:
    """Called at the start of each simulated day. Times are in the log's unit; take random numbers from `rng`."""
    clerks = simpy.Resource(env, capacity=2)

    def visit(customer: Customer) -> Generator[Any, Any, None]:
        if clerks.count == clerks.capacity and len(clerks.queue) >= customer.balk_threshold:
            return  # Never joining is balking.
        customer.join()
        with clerks.request() as turn:
            yield turn | env.timeout(customer.patience)
            if not turn.triggered:
                customer.abandon()
                return
            customer.start()
            yield env.timeout(rng.exponential(1.5 if len(clerks.queue) >= 3 else 2.0))
            customer.leave()

    return visit
