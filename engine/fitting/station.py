"""A one-station model from a log."""

import numpy as np

from engine.errors import QueueLensError
from engine.fitting.servers import effective_servers, fixed_servers
from engine.logs import Log, Timeline, timeline_of
from engine.model import Distribution, Model, Run, Source, Station

_MOST_VALUES = 200


def model_from_log(log: Log, station: str | None = None, servers: int | None = None) -> Model:
    """The station's servers and service as the log shows them, with its joins as a Poisson stream."""
    timeline = timeline_of(log, station, servers=servers)
    count = servers or fixed_servers(timeline) or max(round(effective_servers(timeline)), 1)
    name, time = log.station(station) or "Queue", timeline.durations.sum()
    gap = Distribution("exp", (time / max(timeline.joins, 1),)).scaled(1, digits=4)
    return Model(
        name=log.name,
        time_unit=log.time_unit,
        sources=(Source(name="Arrivals", to=(name,), interarrival=gap),),
        stations=(Station(name=name, servers=count, service=_service(log, station, timeline)),),
        run=Run(length=time / len(timeline.days)),
    )


def empirical(values: np.ndarray) -> Distribution:
    """Many values become the means of equal shares of them, which keeps their mean and nearly their spread."""
    values = np.sort(values)
    if len(values) > _MOST_VALUES:
        shares = np.linspace(0, len(values), _MOST_VALUES + 1)
        sums = np.interp(shares, np.arange(len(values) + 1), np.append(0, np.cumsum(values)))
        values = np.diff(sums) / np.diff(shares)
    return Distribution("empirical", tuple(float(f"{value:.4g}") if value > 1e-9 else 0 for value in values))


def _service(log: Log, station: str | None, timeline: Timeline) -> Distribution:
    """Time blocked counts as service, since the model has no next station to block it."""
    instants = timeline.instants
    if log.shape == "visits":
        visits = log.at(station)
        times = (visits["leave"] - visits["start"])[visits["outcome"] == "served"].dropna().to_numpy()
    elif instants["serving"].max() == 1:
        # With one server, each departure belongs to the latest start before it.
        starts, leaves = (np.flatnonzero(instants[kind]) for kind in ("starts", "leaves"))
        leaves = leaves[leaves > starts.min(initial=len(instants))]
        begun = instants[starts[np.searchsorted(starts, leaves) - 1]]
        times = (instants["time"][leaves] - begun["time"])[instants["day"][leaves] == begun["day"]]
    elif instants["leaves"].any():
        mean = timeline.durations @ instants["serving"] / instants["leaves"].sum()
        return Distribution("exp", (max(mean, 1e-9),)).scaled(1, digits=4)
    else:
        times = np.empty(0)
    if not len(times):
        raise QueueLensError(
            "The log shows no finished service, so no model can be built from it. Choose its column for the end "
            "or the length of service, or give a model.",
            "model",
        )
    return empirical(times)
