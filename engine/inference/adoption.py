"""Writing an estimate into a model."""

import numpy as np

from engine.errors import QueueLensError
from engine.inference.demand import Demand
from engine.inference.numerics import ROUNDING
from engine.model import Model, Source
from engine.model.units import SECONDS
from engine.model.week import days_of, with_rates_scaled

# Significant digits of the rates and gaps that go into a model, for reading.
_RATE_DIGITS = 4
# Significant digits of its patience: one more than a candidate has, to survive a change of unit.
_PATIENCE_DIGITS = 5
# Decimals of its day factor's CV.
_CV_DECIMALS = 3
# Decimals of its times and relative rates, which clears floating-point error.
_DECIMALS = 6
# A row of the model's own rates within this many time units of the log's end counts as at the end.
_SAME_TIME = 1e-3


def with_estimate(model: Model, estimate: Demand) -> Model:
    """Return `model` with the arrivals, balking and patience of `estimate`, converted to the model's unit of time.

    The station gets the balking, the patience and the redials, and its sources share the first attempts as before.
    Outside the hours that the log covers, a source keeps its rates.

    Raises:
        QueueLensError: If no source leads to the estimate's station.
    """
    name = estimate.station if len(model.stations) > 1 else model.stations[0].name
    station = model.station(name)
    feeding = [source for source in model.sources if name in source.to]
    if not feeding:
        raise QueueLensError(f"No source leads to '{name}', so there is nowhere to put its arrivals. Connect one.")
    if any(source.booking for source in feeding):
        raise QueueLensError(f"'{name}' has appointments, which an estimate would replace. Build a model from the log.")
    to_model_unit = SECONDS[estimate.time_unit] / SECONDS[model.time_unit]
    edges = estimate.rates.edges * to_model_unit
    origin = model.opens if estimate.on_clock and model.run.opens is not None else edges[0]

    weights = np.array([source.mean_arrivals(model.run.length) or ROUNDING for source in feeding])
    funnel, first_share = estimate.funnel, 1.0
    if funnel and funnel.evidence not in ("none", "model"):
        retry = funnel.retry and funnel.retry.replace(delay=funnel.delay.scaled(to_model_unit, digits=_RATE_DIGITS))
        station = station.replace(retry=retry)
        first_share = funnel.customers.value / estimate.arrivals.value if retry else 1.0
    rushes = estimate.rushes
    rushes = rushes and rushes.replace(length=rushes.length * to_model_unit, every=rushes.every * to_model_unit)
    fed = {
        source.name: _with_arrivals(source, estimate, edges - origin, to_model_unit / share / first_share)
        for source, share in zip(feeding, weights / weights.sum(), strict=True)
    }
    if model.run.week and all(source.rates for source in feeding):
        rate = first_share * estimate.arrivals.value / estimate.time / to_model_unit
        factor = rate / _mean_rate(model, feeding, edges[0] - origin, edges[-1] - origin)
        fed = {source.name: with_rates_scaled(source, factor) for source in feeding}
    found = estimate.candidate
    patience = None if found.patience is None else found.patience.scaled(to_model_unit, digits=_PATIENCE_DIGITS)
    wait = estimate.balk_wait and estimate.balk_wait.scaled(to_model_unit, digits=_RATE_DIGITS)
    station = station.replace(balk_threshold=None if wait else found.balk_threshold, balk_wait=wait, patience=patience)
    fed = {name: source.replace(rushes=rushes) for name, source in fed.items()}
    if model.day_factor_cv:  # The part that all sources share is in the model already.
        own_cv = round(max(estimate.day_cv**2 - model.day_factor_cv**2, 0) ** 0.5, _CV_DECIMALS)
        fed = {name: source.replace(day_factor_cv=own_cv) for name, source in fed.items()}
    return model.replace(
        sources=[fed.get(source.name, source) for source in model.sources],
        stations=[station if entry.name == name else entry for entry in model.stations],
    )


def _mean_rate(model: Model, sources: list[Source], start: float, end: float) -> float:
    """Return the sources' arrivals per unit of open time, over the week and between those times of day.

    The estimate is an average over the log's days. A model with a week keeps its own pattern, at the estimate's level.
    """
    days = days_of(model)
    arrivals = sum(day.arrivals(source, end) - day.arrivals(source, start) for day in days for source in sources)
    time = sum(max(min(end, day.closes) - max(start, day.opens), 0) for day in days)
    if not arrivals:
        raise QueueLensError("Nobody comes to this model in the hours of the log. Build a model from the log instead.")
    return arrivals / time


def _with_arrivals(source: Source, estimate: Demand, edges: np.ndarray, stretch: float) -> Source:
    """Return `source` with the estimate's gaps times `stretch`. `edges` are its periods' limits in the model's time."""
    source = source.replace(day_factor_cv=round(estimate.day_cv, _CV_DECIMALS), times=None, rates_by_weekday=None)
    gap = estimate.candidate.interarrival
    by_period = estimate.poisson and (estimate.rates.varies or source.rates) and edges[-1] > 0
    if not by_period:
        return source.replace(interarrival=gap.scaled(stretch, digits=_RATE_DIGITS), rates=None)
    relative_rates = np.ones(len(edges) - 1)
    if estimate.rates.varies:
        # The band counts retries and whole groups, which the source's own rate must not, so only its shape is taken.
        band = np.nan_to_num(estimate.rates.band[0])
        relative_rates = (band * estimate.time / estimate.arrivals.value).round(_DECIMALS)
    rates = relative_rates / gap.mean / stretch
    return source.replace(interarrival=None, rates=_spliced(source, edges, rates))


def _spliced(source: Source, edges: np.ndarray, rates: np.ndarray) -> list[tuple[float, float]]:
    """Return the source's rows of time and rate, with `rates`, shape (periods,), in force between `edges`."""
    rows = {
        max(round(float(time), _DECIMALS), 0.0): float(f"{rate:.{_RATE_DIGITS}g}")
        for time, rate in zip(edges[:-1], rates, strict=True)
    }
    old = source.rates or ()
    before = [(time, rate) for time, rate in old if time < min(rows)]
    if not before:
        first_rate = rows.pop(min(rows))
        rows = {0.0: first_rate, **rows}
    after = [(time, rate) for time, rate in old if time > edges[-1] + _SAME_TIME]
    begun = [rate for time, rate in old if time <= edges[-1] + _SAME_TIME]
    if after and begun:
        after.insert(0, (round(float(edges[-1]), _DECIMALS), begun[-1]))
    return [*before, *rows.items(), *after]
