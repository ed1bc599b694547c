"""Writing an estimate into a model."""

import numpy as np

from engine.errors import QueueLensError
from engine.inference.demand import Demand
from engine.model import Model, Source
from engine.model.units import SECONDS


def with_estimate(model: Model, estimate: Demand) -> Model:
    """The station gets the balking and the patience, and the sources that feed it share the arrivals as before.

    Outside the hours that the log covers, a source keeps its rates.
    """
    name = estimate.station if len(model.stations) > 1 else model.stations[0].name
    station, feeding = model.station(name), [source for source in model.sources if name in source.to]
    if not feeding:
        raise QueueLensError(f"No source leads to '{name}', so there is nowhere to put its arrivals. Connect one.")
    factor, found = SECONDS[estimate.time_unit] / SECONDS[model.time_unit], estimate.candidate
    edges = estimate.rates.edges * factor
    edges = edges - (model.opens if estimate.on_clock and model.run.opens is not None else edges[0])
    weights = np.array([source.mean_arrivals(model.run.length) or 1e-9 for source in feeding])
    shares = dict(zip((source.name for source in feeding), weights / weights.sum(), strict=True))
    patience = found.patience and found.patience.scaled(factor, digits=5)
    station = station.replace(balk_threshold=found.balk_threshold, patience=patience)
    return model.replace(
        sources=[_fed(s, estimate, edges, factor / shares[s.name]) if s.name in shares else s for s in model.sources],
        stations=[station if entry.name == name else entry for entry in model.stations],
    )


def _fed(source: Source, estimate: Demand, edges: np.ndarray, stretch: float) -> Source:
    source, gap = source.replace(day_factor_cv=round(estimate.day_cv, 3), times=None), estimate.candidate.interarrival
    if not (estimate.poisson and (estimate.rates.varies or source.rates)) or edges[-1] <= 0:
        return source.replace(interarrival=gap.scaled(stretch, digits=4), rates=None)
    # The band counts retries and whole groups, which the source's own rate must not, so only its shape is taken.
    shape = (np.nan_to_num(estimate.rates.band[0]) * estimate.time / estimate.arrivals.value).round(6)
    rates = (shape if estimate.rates.varies else np.ones(len(shape))) / gap.mean / stretch
    rows = {max(round(float(time), 6), 0.0): float(f"{rate:.4g}") for time, rate in zip(edges, rates, strict=False)}
    old = source.rates or ()
    before, after = [row for row in old if row[0] < min(rows)], [row for row in old if row[0] > edges[-1] + 1e-3]
    resumed = [(round(float(edges[-1]), 6), rate) for time, rate in old if time <= edges[-1] + 1e-3][-1:]
    if not before:
        rows = {0.0: rows.pop(min(rows)), **rows}
    return source.replace(interarrival=None, rates=[*before, *rows.items(), *(resumed * bool(after)), *after])
