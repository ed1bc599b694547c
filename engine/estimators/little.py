"""Little's law: the mean number is the rate times the mean wait."""

import numpy as np

from engine.cautions import Caution
from engine.errors import QueueLensError
from engine.estimate import Estimate
from engine.estimators.correlation import combined, correlated_mean, correlated_ratio, drifts, too_short
from engine.estimators.results import Estimated, Quantity, require_within
from engine.figures import Figure, Layer, Scale
from engine.logs import Log, timeline_of
from engine.logs.log import waits

_TITLES = {"wait": "Mean wait", "length": "Mean number", "rate": "Arrival rate"}
_ASSUMPTIONS = "The number and the wait cover the same people in the same place, over the same steady period."
_BATCHES = 50


def by_littles_law(
    log: Log | None = None,
    length: float | None = None,
    rate: float | None = None,
    wait: float | None = None,
    error: float = 0.0,
    with_service: bool = False,
    unit: str = "min",
    station: str | None = None,
) -> Estimated:
    """Any two give the third, and a log supplies those that it shows. Each number given is good to the share `error`.

    In a log, the wait and the number are of the line, or `with_service` of the whole station.
    """
    require_within(length=length, rate=rate, wait=wait)
    require_within(0.9, 0, error=error)
    values = {"length": length, "rate": rate, "wait": wait}
    given = {name: Estimate(1, 1 - error, 1 + error).times(value) for name, value in values.items() if value}
    if log is not None and log.shape in ("visits", "events") and not given:
        return _of_a_record(log, station, with_service)
    warnings = []
    if log is not None:
        if log.shape != "readings" or "length" in given:
            raise QueueLensError("A log of queue lengths takes the rate or the wait. Any other log takes no number.")
        counts, unit = log.at(station)["queue_length"].to_numpy(float), log.time_unit
        given["length"] = correlated_mean(counts)
        if drifts(counts):
            warnings.append(Caution("The counts drift, so the period is not steady.", "Use a shorter stretch."))
    if len(given) != 2:
        raise QueueLensError(
            f"Little's law needs two of the length, the rate and the wait, and has {len(given)}. Give two."
        )
    (name,) = set(values) - set(given)
    one, other = given.get("length") or given["rate"], given.get("wait") or given["rate"]
    found = combined(one, other, 1 if name == "length" else -1)
    if not found.low < found.high:
        warnings.append(Caution("The numbers given are taken as exact.", "Give their error for an interval."))
    units, every = {"wait": unit, "rate": f"per {unit}", "length": ""}, {name: found, **given}
    quantities = {key: Quantity(_TITLES[key], estimate, units[key]) for key, estimate in every.items()}
    x = np.array([0, 2 * every["wait"].value])
    point = Layer(
        "points", "This queue", x[1:] / 2, [every["length"].value], 5, ([every["length"].low], [every["length"].high])
    )
    layers = [Layer("line", "At this arrival rate", x, x * every["rate"].value), point]
    return Estimated(
        quantities,
        Figure("Little's law", Scale("Mean wait", length=unit), Scale("Mean number of customers"), layers),
        _ASSUMPTIONS,
        warnings,
    )


def _of_a_record(log: Log, station: str | None, with_service: bool) -> Estimated:
    """The area under the queue has part of the waits of those there at the start, and lacks part of those left at the
    end. Kim and Whitt's correction counts each of them as one mean wait.
    """
    timeline, unit = timeline_of(log, station), log.time_unit
    if timeline.joins < 10:
        raise QueueLensError("This needs at least 10 arrivals. Use more days or a wider window.")
    instants, durations, count = timeline.instants, timeline.durations, min(_BATCHES, timeline.joins // 2)
    number, opening, closing = (
        part["waiting"] + with_service * part["serving"] for part in (instants, timeline.openings, timeline.closings)
    )
    batch = np.minimum((np.cumsum(durations) - durations) / durations.sum() * count, count - 1).astype(int)
    time, area, came = (
        np.bincount(batch, values, count) for values in (durations, durations * number, instants["joins"])
    )
    left = float(np.clip((closing.sum() - opening.sum()) / timeline.joins, -0.5, 0.5))
    quantities = {
        "wait": Quantity("Mean wait, from the number and the rate", correlated_ratio(area * (1 + left), came), unit),
        "uncorrected_wait": Quantity("The same, not corrected for the edges", correlated_ratio(area, came), unit),
        "length": Quantity("Mean number, counted", correlated_ratio(area, time)),
        "rate": Quantity("Arrival rate, counted", correlated_ratio(came, time), f"per {unit}"),
    }
    if log.shape == "visits":
        visits = log.at(station).sort_values(["day", "arrival"])
        own = (visits["leave"] - visits["arrival"] if with_service else waits(visits)).to_numpy()
        places = np.repeat(batch, instants["joins"])[: len(own)]
        own = own[: len(places)]
        waited, timed = (np.bincount(places, values, count) for values in (np.nan_to_num(own), ~np.isnan(own)))
        quantities |= {
            "direct_wait": Quantity("Mean wait, timed", correlated_ratio(waited, timed), unit),
            "indirect_length": Quantity(
                "Mean number, from the rate and the wait", correlated_ratio(waited * (1 - left), time)
            ),
        }
        if waited.any():
            rate = correlated_ratio(came, time).times(area.sum() * (1 + left) / waited.sum() * timed.sum() / came.sum())
            quantities["indirect_rate"] = Quantity("Arrival rate, from the number and the wait", rate, f"per {unit}")
    means = area / np.maximum(time, 1e-300)
    warnings = ["The queue drifts, so the period is not steady and the intervals are too narrow."] * drifts(means)
    warnings = warnings or too_short(means)
    if abs(left) > 0.1:
        warnings.append(
            "The queue is far longer at one edge of the period than at the other, so the correction is rough."
        )
    layers = [
        Layer("bars", "", np.arange(count) + 1, means, 4),
        Layer("mark", "Mean", y=[area.sum() / time.sum()], colour=5),
    ]
    figure = Figure(
        "The number through the period",
        Scale("Equal parts of the period", whole=True),
        Scale("Mean number of customers"),
        layers,
    )
    return Estimated(quantities, figure, _ASSUMPTIONS, warnings)
