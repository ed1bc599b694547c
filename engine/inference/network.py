"""The model as inference simulates it: what can affect the observed station, over the observed hours."""

from collections import Counter

from engine.errors import QueueLensError
from engine.inference.candidates import Candidate
from engine.model import Model, Run, Source, Station
from engine.model.network import Schedule


def observed_part(model: Model, station: str, opens: float, length: float) -> Model:
    """Time 0 becomes the model's time `opens`. The sources that feed the station become one, listed first."""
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
    """`model` is an observed part."""
    source = model.sources[0].replace(interarrival=candidate.interarrival, rates=None, times=None)
    hidden = {"balk_threshold": candidate.balk_threshold, "patience": candidate.patience}
    stations = tuple(entry.replace(**hidden) if entry.name == station else entry for entry in model.stations)
    return model.replace(sources=(source, *model.sources[1:]), stations=stations)


def _stations_that_matter(model: Model, observed: str) -> set[str]:
    """Those that send it customers, that can block it, or that are compared with either for the shortest queue."""
    finite = {station.name for station in model.stations if station.waiting_room is not None}
    links = [(None, source.to) for source in model.sources] + [
        (station.name, route.to) for station in model.stations for route in station.routing
    ]
    kept, size = {observed}, 0
    while len(kept) > size:
        size = len(kept)
        for origin, targets in links:
            if kept & set(targets) or (origin in kept and finite & set(targets)):
                kept |= {*targets, *filter(None, [origin])}
    return kept


def _merged(model: Model, sources: list[Source]) -> Source:
    if len(sources) == 1:
        return sources[0]
    shares = Counter[str]()
    for source in sources:
        weight = source.mean_arrivals(model.run.length) or 1e-9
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
    current = [value for time, value in steps if time <= opens][-1:] or [0]
    return ((0.0, current[0]), *((time - opens, value) for time, value in steps if time > opens))
