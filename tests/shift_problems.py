"""A day of 72 quarter hours whose service can be worked out exactly."""

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import expm_multiply

from tests.networks import network

# By the service rate an hour and the load: the least server-periods of six-hour shifts that start on the hour.
OPTIMA = {(4, 8): 1008, (16, 8): 1032, (4, 32): 3408, (16, 32): 3504}


def hourly_rates(rate, load):
    angles = 2 * np.pi * np.arange(73) / 72
    return rate * load * (1 - 0.75 * np.diff(np.cos(angles)) / np.diff(angles))


def sine_day(rate, load):
    rates = [[15 * period, own / 60] for period, own in enumerate(hourly_rates(rate, load).tolist())]
    return network([{"rates": rates}], [{"service": f"exp({60 / rate})", "shift_end": "resume"}], 1080)


def exact_service(rate, load, counts, states=300):
    """The share who start at once in each period, from the forward equations."""
    present, shares = np.eye(states)[0], []
    for arrivals, servers in zip(hourly_rates(rate, load), counts.astype(int), strict=True):
        up, down = np.full(states - 1, arrivals), rate * np.minimum(np.arange(1.0, states), servers)
        change = diags_array([up, -np.append(up, 0) - np.append(0, down), down], offsets=[-1, 0, 1], format="csr")
        path = expm_multiply(change, present, start=0, stop=0.25, num=31)
        present = path[-1]
        shares.append(np.trapezoid(path[:, :servers].sum(axis=1), dx=1 / 30))
    return np.array(shares)
