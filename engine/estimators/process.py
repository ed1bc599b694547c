"""A birth-and-death process fitted to a record of the queue's length, with no model assumed."""

from dataclasses import replace

import numpy as np
from scipy import special

from engine.cautions import Caution
from engine.errors import QueueLensError
from engine.estimate import Estimate
from engine.estimators.correlation import correlated_ratio, drifts, spanning, too_short
from engine.estimators.results import Estimated, Quantity, is_exponential, of_draws
from engine.figures import Figure, Layer, Scale
from engine.logs import Log, timeline_of

_DRAWS, _MOST_STATES = 1_000, 2_000


def birth_and_death(log: Log, station: str | None = None, seed: int = 1) -> Estimated:
    """Each state's rates are its steps up and down over the time spent in it."""
    timeline, unit = timeline_of(log, station), log.time_unit
    instants, durations = timeline.instants, timeline.durations
    states = instants["waiting"] + instants["serving"]
    steps = np.diff(states, append=0) * (np.diff(instants["day"], append=-1) == 0)
    least, count = int(states.min()), int(np.ptp(states)) + 1
    if np.count_nonzero(steps > 0) < 10 or np.count_nonzero(steps < 0) < 10 or count > _MOST_STATES:
        raise QueueLensError(
            f"This needs the length to rise and to fall 10 times, within {_MOST_STATES:,} values. Use another record."
        )
    states = states - least
    # A jump of several crosses each level between.
    lower, upper = np.minimum(states, states + steps), np.maximum(states, states + steps)
    ups, downs = (
        np.cumsum(np.bincount(lower[way], minlength=count) - np.bincount(upper[way], minlength=count))[:-1]
        for way in (steps > 0, steps < 0)
    )
    time = np.maximum(np.bincount(states, durations), durations.sum() / len(durations) / 20)
    rng = np.random.default_rng(abs(seed))
    drawn = [np.vstack([np.maximum(n, 0.5), rng.gamma(n + 1 / 3, size=(_DRAWS, count - 1))]) for n in (ups, downs)]
    births, deaths = drawn[0] / time[:-1], drawn[1] / time[1:]
    # A state that was hardly visited must not, by one wild draw, take all the probability.
    ratios = np.log(births / deaths)
    ratios = ratios[0] + np.clip(ratios - ratios[0], -0.7, 0.7) * (np.minimum(ups, downs) >= 3)
    steady, levels = (
        special.softmax(np.pad(np.cumsum(ratios, axis=1), ((0, 0), (1, 0))), axis=1),
        least + np.arange(count),
    )
    batch = np.minimum((np.cumsum(durations) - durations) / durations.sum() * 50, 49).astype(int)
    area, spent, rises = (
        np.bincount(batch, v, 50) for v in (durations * (states + least), durations, np.maximum(steps, 0))
    )
    # The process's own intervals need exponential times. Those from stretches of the record do not.
    length = spanning(of_draws(steady @ levels, steady[0] @ levels), correlated_ratio(area, spent))
    empty = correlated_ratio(np.bincount(batch, durations * (states == 0), 50), spent)
    empty = spanning(of_draws(steady[:, 0], steady[0, 0]), replace(empty, high=min(empty.high, 1)))
    quantities = {
        "mean_length": Quantity("Mean length in the steady state", length),
        "p_empty": Quantity(f"Time at {least}", empty, percent=True),
        "throughput": Quantity("Rate of joining", correlated_ratio(rises, spent), f"per {unit}"),
    }
    warnings: list[str] = []
    if drifts(area / np.maximum(spent, 1e-300)):
        warnings.append(Caution("The length drifts, so there may be no steady state.", "Use a shorter stretch."))
    else:
        warnings += too_short(area / np.maximum(spent, 1e-300))
    if np.mean(np.abs(steps[steps != 0]) > 1) > 0.05:
        warnings.append(
            "The length often jumps by more than one, though every change is assumed to be seen. The rates are too low."
        )
    else:
        stays = np.bincount(
            np.cumsum(steps != 0) - (steps != 0),
            durations * (np.append(ups, 0) + np.append(0, downs))[states] / time[states],
        )
        if not is_exponential(stays):
            warnings.append(
                "The times between changes are not exponential, as this process assumes. So the intervals of its "
                "rates and states are rough."
            )
    layers, rates = [], {}
    for name, events, shown, shift, colour in (
        ("Up", ups, slice(-1), -0.1, 0),
        ("Down", downs, slice(1, None), 0.1, 1),
    ):
        ends = special.gammaincinv([np.maximum(events, 1e-9), events + 1], [[0.025], [0.975]]) / time[shown]
        value, enough = events / time[shown], events >= 5
        layers.append(
            Layer(
                "points", name, levels[shown][enough] + shift, value[enough], colour, (ends[0, enough], ends[1, enough])
            )
        )
        rates[f"{name.lower()}_rates"] = {
            n: Estimate(*row) for n, *row in zip(levels[shown].tolist(), value, *ends, strict=True)
        }
    figure = Figure("Rates by length", Scale("Length", whole=True), Scale(f"Rate per {unit}"), layers)
    chances = {n: of_draws(column, column[0]) for n, column in zip(levels.tolist(), steady.T, strict=True)}
    assumptions = "Every change is recorded, and the rates of change depend on the length alone."
    return Estimated(quantities, figure, assumptions, warnings, {**rates, "steady_state": chances})
