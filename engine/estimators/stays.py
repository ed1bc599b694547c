"""How long people stay, from entries and exits that cannot be paired: the survey's equation 26 and its extension."""

import math

import numpy as np
from scipy import optimize, special

from engine.cautions import Caution
from engine.errors import QueueLensError
from engine.estimate import Estimate
from engine.estimators.correlation import block_weights, correlated_ratio, spanning
from engine.estimators.results import Estimated, Quantity, is_exponential, of_draws, require_within
from engine.figures import Figure, Layer, Scale
from engine.logs import Log, timeline_of

_TIMES, _FEWEST = 30, 50
# The distribution is given only if the share who outstay the mean has a standard error under this.
_MOST_NOISE = 0.1
_MANY_UNFINISHED = 0.02


def unpaired_stays(log: Log, rank: int | None = None, station: str | None = None, seed: int = 1) -> Estimated:
    """Looking back from an exit, the entries are a Poisson stream plus the leaver's own.

    With a `rank`, only the time back to that latest entry is used; 1 is Brown's estimator. Otherwise every rank is,
    each weighted by how much it tells.
    """
    require_within(1000, 1, rank=rank)
    if log.shape not in ("visits", "events"):
        raise QueueLensError("This needs the times of entries and exits. Choose another estimator.")
    timeline, unit = timeline_of(log, station), log.time_unit
    instants, durations = timeline.instants, timeline.durations
    clock, present = np.cumsum(durations) - durations, instants["waiting"] + instants["serving"]
    entries, exits = np.repeat(clock, instants["joins"]), np.repeat(clock, instants["leaves"] + instants["abandons"])
    if min(len(entries), len(exits)) < _FEWEST or not durations @ present > 0:
        raise QueueLensError(f"This needs at least {_FEWEST} entries and exits, at different times. Collect more.")
    mean, total = durations @ present / len(entries), durations.sum()
    count = int(np.clip(total / mean / 25, 10, 200))
    blocks = [np.minimum(times / total * count, count - 1).astype(int) for times in (clock, entries, exits)]
    weights = block_weights(count, np.random.default_rng(abs(seed)))
    time, area = (weights @ np.bincount(blocks[0], durations * by, count) for by in (1, present))
    came, went = (np.maximum(weights @ np.bincount(block, minlength=count), 1) for block in blocks[1:])
    times, curves = np.linspace(0, 3.5 * mean, _TIMES + 1)[1:], []
    for back in times:
        seen = np.searchsorted(entries, exits, "right") - np.searchsorted(entries, exits - back, "right")
        ranks = np.arange(max(seen.max(), rank or 0) + 2)
        table = np.bincount(blocks[2] * len(ranks) + seen, minlength=count * len(ranks)).reshape(count, -1)
        at_most, expected = np.cumsum(weights @ table, axis=1) / went[:, None], (came / time * back)[:, None]
        exactly = np.exp(special.xlogy(ranks, expected) - expected - special.gammaln(ranks + 1))
        used = ranks == rank - 1 if rank else exactly[0]
        curves.append((at_most - np.cumsum(exactly, axis=1) + exactly) @ used / np.maximum(exactly @ used, 1e-12))
    beyond = np.transpose(curves)
    noise = np.maximum(beyond.std(axis=0), 1e-3)
    falling = np.clip(
        [optimize.isotonic_regression(row, weights=noise**-2, increasing=False).x for row in beyond], 0, 1
    )
    medians = np.array([np.interp(-0.5, np.append(-1, -row), np.append(0, times)) for row in falling])
    low, high = np.clip([beyond[0] - 1.96 * noise, beyond[0] + 1.96 * noise], 0, 1)
    band, means = (np.minimum(low, falling[0]), np.maximum(high, falling[0])), 2 * area / (came + went)
    by_stretch = correlated_ratio(
        np.bincount(blocks[0], durations * present, count), np.bincount(blocks[1], minlength=count)
    )
    # In a crowd, the leaver's own entry is lost among the others'. No median can exceed twice the mean.
    is_lost = np.interp(mean, times, noise) > _MOST_NOISE
    median = Estimate(math.nan) if is_lost else of_draws(np.minimum(medians, 2 * means), min(medians[0], 2 * means[0]))
    quantities = {
        "mean_stay": Quantity("Mean stay", spanning(of_draws(means, means[0]), by_stretch), unit),
        "median_stay": Quantity("Median stay", median, unit),
        "arrival_rate": Quantity("Arrival rate", of_draws(came / time, came[0] / time[0]), f"per {unit}"),
    }
    warnings: list[str] = []
    if not is_exponential(np.diff(entries)):
        warnings.append(
            Caution(
                "The entries are not a steady Poisson stream, so only the mean stay holds.", "Choose a steady window."
            )
        )
    crowd = durations @ present / total
    if is_lost:
        band = np.zeros(_TIMES), np.minimum(means[0] / times, 1)  # Markov's bound is all that is known.
        falling[0] = np.nan
        warnings.append(
            Caution(
                f"With {crowd:,.0f} inside on average, this record cannot tell the median stay or the distribution.",
                "Record for longer, or at quieter times.",
            )
        )
    if (unfinished := 1 - len(exits) / len(entries)) > _MANY_UNFINISHED:
        finding = f"{unfinished:.0%} are still inside when the record ends, so the mean stay is likely too short."
        warnings.append(Caution(finding, "Record for longer."))
    if not 0.6 < durations @ (present - crowd) ** 2 / total / crowd < 1.6:
        warnings.append("The number inside varies unlike that of people who never queue or hinder each other.")
    if log.shape == "events" and crowd > 4:
        warnings.append(
            "The place is taken as empty when the record starts. If it was not, the mean stay is too short."
        )
    layers = [
        Layer("band", "95% interval", times, interval=band),
        Layer("line", "Estimate", np.append(0, times), np.append(1, falling[0])),
    ]
    figure = Figure(
        "Length of stay",
        Scale("Time", length=unit),
        Scale("Share who stay longer", percent=True),
        layers,
        {"y": (0, 1)},
    )
    details = {"times": times, "stays_longer": [Estimate(*ends) for ends in zip(falling[0], *band, strict=True)]}
    return Estimated(
        quantities, figure, "Entries are Poisson, nobody queues, and stays are independent.", warnings, details
    )
