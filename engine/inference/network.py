"""The model as inference simulates it: what can affect the observed station, over the observed hours."""

from collections import Counter

from engine.errors import QueueLensError
from engine.inference.candidates import Candidate
from engine.inference.numerics import ROUNDING
from engine.model import Model, Run, Source, Station
from engine.model.network import Schedule


def observed_part(model: Model, station: str, opens: float, length: float) -> Model:
    """Return the part of a model that can affect one station. The sources that feed it become one, listed first.

    Args:
        model: The whole model.
        station: The observed station's name.
        opens: The model's time that becomes time 0, in its own unit.
        length: The length of a day's run, in that unit.

    Raises:
        QueueLensError: If no source leads straight to the station.
    """
    feeding = [source for source in model.sources if station in source.to]
    if not feeding:
        raise QueueLensError(
            f"No source leads straight to '{station}', so it has no outside arrivals to infer. Choose a station "
            "that has, or connect a source to it.",
            "station",
        )
    kept = _stations_that_matter(model, station)
    others = [source for source in model.sources if source not in feeding and kept & set(source.to)]
    return model.replace(
        sources=(_merged(model, feeding), *(_source_from(source, opens) for source in others)),
        stations=tuple(_station_from(entry, opens, kept) for entry in model.stations if entry.name in kept),
        run=Run(length=length),
    )


def with_candidate(model: Model, station: str, candidate: Candidate) -> Model:
    """Return `model`, an observed part, with the inputs of `candidate` at its first source and at `station`."""
    source = model.sources[0].replace(interarrival=candidate.interarrival, rates=None, times=None, rushes=None)
    hidden = {"balk_threshold": candidate.balk_threshold, "patience": candidate.patience, "balk_wait": None}
    stations = tuple(entry.replace(**hidden) if entry.name == station else entry for entry in model.stations)
    return model.replace(sources=(source, *model.sources[1:]), stations=stations)


def _stations_that_matter(model: Model, observed: str) -> set[str]:
    """Those that send it customers, that can block it, or that are compared with either for the shortest queue."""
    finite = {station.name for station in model.stations if station.waiting_room is not None}
    entries = [(None, source.to) for source in model.sources]
    routes = [(station.name, route.to) for station in model.stations for route in station.routing]
    kept = {observed}
    size = 0
    while len(kept) > size:
        size = len(kept)
        for origin, targets in [*entries, *routes]:
            feeds = kept & set(targets)
            can_block = origin in kept and finite & set(targets)
            if feeds or can_block:
                kept.update(targets)
                if origin:
                    kept.add(origin)
    return kept


def _merged(model: Model, sources: list[Source]) -> Source:
    """Return the first of `sources`, with the classes of them all in proportion to their arrivals."""
    if len(sources) == 1:
        return sources[0]
    shares = Counter[str]()
    for source in sources:
        weight = source.mean_arrivals(model.run.length) or ROUNDING
        shares.update({kind: weight * share for kind, share in model.shares(source).items()})
    total = sum(shares.values())
    return sources[0].replace(class_shares={kind: n / total for kind, n in shares.items()} if model.classes else None)


def _source_from(source: Source, opens: float) -> Source:
    if source.times is not None:
        return source.replace(times=tuple(time - opens for time in source.times if time >= opens))
    return source.replace(rates=_steps_from(source.rates, opens)) if source.rates else source


def _station_from(station: Station, opens: float, kept: set[str]) -> Station:
    servers = _steps_from(station.servers, opens) if isinstance(station.servers, tuple) else station.servers
    return station.replace(servers=servers, routing=tuple(r for r in station.routing if kept & set(r.to)))


def _steps_from(steps: Schedule, opens: float) -> Schedule:
    """Return a schedule from the time `opens` on, which becomes time 0."""
    earlier = [value for time, value in steps if time <= opens]
    later = [(time - opens, value) for time, value in steps if time > opens]
    return ((0.0, earlier[-1] if earlier else 0), *later)
