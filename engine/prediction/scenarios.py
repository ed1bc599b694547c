"""Models side by side on common random numbers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from engine.errors import QueueLensError
from engine.estimate import Estimate, ratio_of
from engine.model import Model
from engine.model.units import convert
from engine.prediction.outputs import Output, measure, outputs_of
from engine.progress import Progress

MOST_SCENARIOS = 12


@dataclass(frozen=True)
class ScenarioComparison:
    """For each output, a value for each scenario, and its difference from the first's. Times are in the first's unit.

    An output that a scenario lacks is NaN.
    """

    names: tuple[str, ...]
    time_unit: str
    replications: int
    outputs: Mapping[str, Output]
    values: Mapping[str, tuple[Estimate, ...]]
    differences: Mapping[str, tuple[Estimate, ...]]

    def __post_init__(self) -> None:
        if any(
            len(part.get(key, ())) != len(self.names)
            for key in self.outputs
            for part in (self.values, self.differences)
        ):
            raise ValueError("a scenario lacks a value")


def compare_scenarios(
    scenarios: Mapping[str, Model],
    replications: int = 200,
    *,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
) -> ScenarioComparison:
    """Nodes of the same name draw the same numbers in every scenario, so a difference has little noise."""
    progress = progress or Progress()
    if not 2 <= len(scenarios) <= MOST_SCENARIOS:
        raise QueueLensError(
            f"A comparison needs 2 to {MOST_SCENARIOS} scenarios. Copy the model, and change the copy."
        )
    unit, outputs, runs = next(iter(scenarios.values())).time_unit, dict[str, Output](), list[dict[str, np.ndarray]]()
    for name, model in scenarios.items():
        progress.report("scenarios", len(runs), len(scenarios))
        try:
            found = measure(model, replications, seed, threads, progress)
        except QueueLensError as error:
            raise QueueLensError(f"In '{name}': {error}", error.field) from None
        for key, output in outputs_of(model).items():
            outputs.setdefault(key, output)
            found[key][0] *= convert(1, model.time_unit, unit) if output.kind == "time" else 1
        runs.append(found)
    nothing = np.zeros((2, 2))
    pairs = {key: [run.get(key, nothing) for run in runs] for key in outputs}
    values = {
        key: tuple(ratio_of(pair[0], pair[1], 1 if outputs[key].kind == "share" else math.inf) for pair in own)
        for key, own in pairs.items()
    }
    differences = {key: tuple(_difference(pair, own[0]) for pair in own) for key, own in pairs.items()}
    return ScenarioComparison(tuple(scenarios), unit, replications, outputs, values, differences)


def _difference(one: np.ndarray, base: np.ndarray) -> Estimate:
    """Paired by batch, with the delta method for each ratio."""
    if not (one[1].any() and base[1].any()):
        return Estimate(math.nan)
    ratios = [float(sums.sum() / counts.sum()) for sums, counts in (one, base)]
    first, second = (
        (pair[0] - ratio * pair[1]) / pair[1].mean() for pair, ratio in zip((one, base), ratios, strict=True)
    )
    value, count = ratios[0] - ratios[1], len(first)
    half = float(stdtrit(count - 1, 0.975) * np.std(first - second, ddof=1) / np.sqrt(count)) if count > 1 else math.nan
    return Estimate(value, value - half, value + half)
