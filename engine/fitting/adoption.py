"""Putting a fitted distribution into a model."""

from engine.errors import QueueLensError
from engine.model import Distribution, Model
from engine.model.editing import changed, key_of
from engine.model.units import convert


def with_input(model: Model, station: str, name: str, distribution: Distribution, unit: str) -> Model:
    """`name` is 'interarrival', 'service' or 'patience'. A model of one station may call it something else."""
    own = model.stations[0] if len(model.stations) == 1 else model.station(station)
    distribution = distribution.scaled(convert(1, unit, model.time_unit), digits=6)
    if name != "interarrival":
        return changed(model, key_of(own), **{name: distribution})
    feeding = [source for source in model.sources if own.name in source.to]
    if len(feeding) != 1:
        raise QueueLensError(
            f"{len(feeding)} sources lead to '{own.name}', and these gaps belong to one. Type them into a source on "
            f"the Model page: {distribution.brief()}."
        )
    return changed(model, key_of(feeding[0]), interarrival=distribution, rates=None, times=None)
