"""How far a model's results could be off because its inputs came from a finite sample."""

from contextlib import closing

import numpy as np

from engine.errors import QueueLensError
from engine.estimate import Estimate
from engine.estimators.resampling import Resampler
from engine.estimators.results import Estimated, Quantity, of_draws, require_within
from engine.figures import Figure, Layer, Scale
from engine.logs import Log, summarise
from engine.model import Model
from engine.model.problems import require_runnable
from engine.model.week import arrivals_a_day, days_of
from engine.progress import Progress
from engine.simulation.batches import in_parallel
from engine.simulation.compiling import wait_until_compiled
from engine.simulation.days import PreparedModel
from engine.simulation.weeks import whole_weeks

_RESAMPLES, _RUNS, _CUSTOMERS, _MOST_CUSTOMERS = 160, 4, 24_000, 100_000
_OVERLOADED_RATIO = 5  # An interval that reaches this multiple of the median comes from queues that never settle.
# With less of the variance than this due to the inputs, taking the noise out leaves little but its error.
_LEAST_INPUT_SHARE = 0.5
_OUTPUTS = {"mean_wait": "Mean wait", "p_lost": "Lost", "mean_busy": "Servers busy"}


def input_uncertainty(
    model: Model,
    log: Log | None = None,
    observations: int | None = None,
    station: str | None = None,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Estimated:
    """Each input is drawn afresh as if from `observations` customers, or from as many as the log has.

    Each resampled model is run several times. That measures the simulation's noise, which is taken out of the interval.
    """
    require_runnable(model)
    if observations is None and log is None:
        raise QueueLensError("Say how many customers the inputs were measured on, or give their log.", "observations")
    count = observations if observations is not None or log is None else summarise(log, log.station(None)).visits
    require_within(1e9, 10, observations=count)
    assert count is not None
    progress, place = progress or Progress(), model.stations.index(model.station(station or model.sources[0].to[0]))
    customers = np.clip(10 * count, _CUSTOMERS, _MOST_CUSTOMERS)  # The runs must be less noisy than the sample.
    days = whole_weeks(int(np.clip(customers / _RUNS / max(arrivals_a_day(model), 1), 1, 2_000)), model)
    counted_time = float(np.mean([day.counted_time for day in days_of(model)]))
    wait_until_compiled(progress)

    def run(own: Model, number: int, inner: Progress) -> np.ndarray:
        prepared = PreparedModel(own)
        rows = []
        for part in range(_RUNS):
            tally = prepared.run((seed, number), range(part * days, (part + 1) * days), inner).tally(place)
            lost = (tally.balked + tally.rejected + tally.abandoned) / max(tally.arrivals, 1)
            busy = tally.work_area / days / counted_time
            rows.append((tally.wait_time / max(tally.waits, 1), lost, busy))
        return np.array(rows)

    lost = max(run(model, -1, progress)[:, 1].mean(), 10 / count)
    results = []

    def resampled(number: int, inner: Progress) -> np.ndarray:
        return run(Resampler(model, count, lost, np.random.default_rng([abs(seed), number])).model(), number, inner)

    with closing(in_parallel(resampled, range(_RESAMPLES), threads, progress, portable=True)) as runs:
        for result in runs:
            results.append(result)
            progress.report("resampled models", len(results), _RESAMPLES)
    quantities, shown = {}, np.empty(0)
    for (name, title), values in zip(_OUTPUTS.items(), np.transpose(results, (2, 0, 1)), strict=True):
        if not values.any():
            continue
        # On the scale of roots, the noise is about the same size for a short queue as for a long one.
        roots, noise = np.sqrt(values.mean(axis=1)), np.sqrt(values).var(axis=1, ddof=1).mean() / _RUNS
        due = max(1 - noise / max(roots.var(ddof=1), 1e-300), 0)
        draws = (roots.mean() + (roots - roots.mean()) * np.sqrt(due)) ** 2
        unit, percent, shown = model.time_unit * (name == "mean_wait"), name == "p_lost", shown if len(shown) else draws
        quantities[name] = Quantity(title, of_draws(draws), unit, percent)
        quantities[f"{name}_noise"] = Quantity(
            f"{title}: simulation noise, now taken out (sd)",
            Estimate(float(2 * roots.mean() * np.sqrt(noise))),
            unit,
            percent,
        )
        quantities[f"{name}_input_share"] = Quantity(
            f"{title}: variance that was due to the inputs", Estimate(float(due)), percent=True
        )
    if not quantities:
        raise QueueLensError("Nobody comes to this station. Choose another.", "station")
    first = next(iter(quantities.values()))
    counts, edges = np.histogram(shown, 20)
    across = Scale(f"{first.title} ({first.unit})" if first.unit else first.title, percent=first.percent)
    figure = Figure(
        "What other samples would have given",
        across,
        Scale("Share", percent=True),
        [Layer("histogram", "", edges, counts / _RESAMPLES)],
    )
    assumptions = f"The model's form is right, and each input was measured on {count:,} independent customers."
    warnings = []
    if first.estimate.high > _OVERLOADED_RATIO * first.estimate.value > 0:
        warnings.append("Some resampled models are overloaded, so the top of the interval depends on the run's length.")
    if (
        quantities.get("mean_wait_input_share") or first
    ).estimate.value < _LEAST_INPUT_SHARE and "mean_wait" in quantities:
        warnings.append(
            "The inputs are known so well that their effect on the wait is hard to tell from the simulation's own "
            "noise. Its interval is rough, and may be too narrow."
        )
    return Estimated(quantities, figure, assumptions, warnings)
