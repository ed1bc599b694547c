"""A simulation's results as the fields of a table: a row for each station, class and the whole network."""

import math

from engine import Estimate
from engine.simulation import Simulation
from engine.simulation.measures import measures_of
from gui.widgets.table import Field, estimates


def result_fields(result: Simulation) -> list[Field]:
    rows = [
        (name, kind, own)
        for name, station in result.stations.items()
        for kind, own in {"all": station, **(station.classes if len(station.classes) > 1 else {})}.items()
    ]
    networks = {"all": result.network, **(result.network.classes if len(result.network.classes) > 1 else {})}
    nothing, unit = Estimate(math.nan), result.time_unit
    fields = [Field("Station", [name for name, _, _ in rows] + ["Whole network"] * len(networks))]
    if len(networks) > 1:
        fields.append(Field("Class", [kind for _, kind, _ in rows] + list(networks)))
    for measure in measures_of(*result.stations.values()):
        last = [network.completed if measure.name == "Served" else nothing for network in networks.values()]
        values = [measure.of(own) for _, _, own in rows] + last
        fields.append(estimates(measure.title(unit), values, percent=measure.kind == "share"))
    through = [nothing] * len(rows) + [network.mean_time for network in networks.values()]
    fields.insert(2 + (len(networks) > 1), estimates(f"Time through ({unit})", through))
    return fields
