"""Models side by side on common random numbers."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import stdtrit

from engine.cautions import Caution
from engine.errors import QueueLensError
from engine.estimate import Estimate, further_reach, ratio_of
from engine.model import Model
from engine.model.units import convert
from engine.model.week import on_weekday, open_weekdays
from engine.model.weekdays import WEEKDAYS, weekdays_text
from engine.prediction.outputs import Output, measure, outputs_of
from engine.progress import Progress
from engine.simulation.replications import FEW_WAITED
from engine.simulation.weeks import days_of_one_weekday, part_week_warnings, whole_weeks

MOST_SCENARIOS = 12
USUAL_DAYS = 200

# A difference is skewed if the batches that go against it make up under this share of all the change.
_MOSTLY_ONE_WAY = 0.1


@dataclass(frozen=True)
class ScenarioComparison:
    """For each output, a value for each scenario, and its difference from the first's. Times are in the first's unit.

    An output that a scenario lacks is NaN. `weekday` is set if every day was that one. `by_weekday` has a comparison
    for each weekday on which all the scenarios are open, if that was asked for.
    """

    names: tuple[str, ...]
    time_unit: str
    replications: int
    outputs: Mapping[str, Output]
    values: Mapping[str, tuple[Estimate, ...]]
    differences: Mapping[str, tuple[Estimate, ...]]
    warnings: tuple[str, ...] = ()
    weekday: str | None = None
    by_weekday: Mapping[str, "ScenarioComparison"] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if any(
            len(part.get(key, ())) != len(self.names)
            for key in self.outputs
            for part in (self.values, self.differences)
        ):
            raise ValueError("a scenario lacks a value")


def compare_scenarios(
    scenarios: Mapping[str, Model],
    replications: int | None = None,
    *,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
    by_weekday: bool = False,
) -> ScenarioComparison:
    """Nodes of the same name draw the same numbers in every scenario, so a difference has little noise.

    By default each runs 200 days, rounded up to whole weeks. With `by_weekday`, each weekday is compared alone as well.
    """
    replications = whole_weeks(USUAL_DAYS, *scenarios.values()) if replications is None else replications
    progress = progress or Progress()
    if not 2 <= len(scenarios) <= MOST_SCENARIOS:
        raise QueueLensError(
            f"A comparison needs 2 to {MOST_SCENARIOS} scenarios. Copy the model, and change the copy."
        )
    unit = next(iter(scenarios.values())).time_unit
    outputs: dict[str, Output] = {}
    runs: list[dict[str, np.ndarray]] = []
    for name, model in scenarios.items():
        progress.report("scenarios", len(runs), len(scenarios))
        try:
            found = measure(model, replications, seed, threads, progress)
        except QueueLensError as error:
            raise QueueLensError(f"In '{name}': {error}", error.field) from None
        for key, output in outputs_of(model).items():
            outputs.setdefault(key, output)
            if output.kind == "time":
                found[key][0] *= convert(1, model.time_unit, unit)
        runs.append(found)
    nothing = np.zeros((2, 2))
    pairs = {key: [run.get(key, nothing) for run in runs] for key in outputs}
    values = {
        key: tuple(ratio_of(pair[0], pair[1], 1 if outputs[key].kind == "share" else math.inf, True) for pair in own)
        for key, own in pairs.items()
    }
    weeks = [open_weekdays(model) for model in scenarios.values()]
    differences = {
        key: tuple(
            _difference(pair, own[0]) if _in_step(week, weeks[0]) else _unpaired_difference(pair, own[0])
            for pair, week in zip(own, weeks, strict=True)
        )
        for key, own in pairs.items()
    }
    chosen = {model.run.weekday for model in scenarios.values() if model.run.week}
    weekday = chosen.pop() if len(chosen) == 1 else None
    warnings = tuple(dict.fromkeys([*_warnings(scenarios, replications), *_of_rare_waits(runs)]))
    whole = ScenarioComparison(tuple(scenarios), unit, replications, outputs, values, differences, warnings, weekday)
    longest = max(map(len, weeks))
    if not by_weekday or longest < 2:
        return whole
    days = days_of_one_weekday(replications, longest)
    alone = {
        day: compare_scenarios(all_on(scenarios, day), days, seed=seed, threads=threads, progress=progress)
        for day in WEEKDAYS
        if all(day in week for week in weeks if week)
    }
    return replace(whole, by_weekday=alone)


def all_on(scenarios: Mapping[str, Model], weekday: str | None) -> dict[str, Model]:
    """Return the scenarios on one weekday. One with no week is the same on every day, but some must have a week."""
    any_has_a_week = any(model.run.week for model in scenarios.values())
    chosen = {}
    for name, model in scenarios.items():
        try:
            chosen[name] = model if any_has_a_week and not model.run.week else on_weekday(model, weekday)
        except QueueLensError as error:
            raise QueueLensError(f"In '{name}': {error}", error.field) from None
    return chosen


def _of_rare_waits(runs: list[dict[str, np.ndarray]]) -> Iterator[str]:
    for run in runs:
        for at_once, joined in (sums.sum(axis=1) for key, sums in run.items() if key.endswith(".p_no_wait")):
            if 0 < joined - at_once < min(FEW_WAITED, 0.1 * joined):
                yield Caution("Few had to wait, so the intervals of the waits may be too narrow.", "Run more days.")


def _warnings(scenarios: Mapping[str, Model], replications: int) -> Iterator[str]:
    weeks = {name: open_weekdays(model) for name, model in scenarios.items() if model.run.week}
    if len(set(weeks.values())) > 1:
        each = "; ".join(f"'{name}' {weekdays_text(week)}" for name, week in weeks.items())
        yield f"The scenarios run on different weekdays ({each}), and each figure is over a scenario's own days."
    for model in scenarios.values():
        yield from part_week_warnings(model, replications)
        if model.doubt:
            yield model.doubt


def _in_step(week: tuple[str, ...], other: tuple[str, ...]) -> bool:
    """Return whether two scenarios are split into the same batches of days."""
    return max(len(week), 1) == max(len(other), 1)


def _unpaired_difference(one: np.ndarray, base: np.ndarray) -> Estimate:
    """For scenarios whose weeks differ in length, so that their batches are not of the same days."""
    first, second = ratio_of(*one), ratio_of(*base)
    value, half = first.value - second.value, math.hypot(first.high - first.value, second.high - second.value)
    return Estimate(value, value - half, value + half)


def _difference(one: np.ndarray, base: np.ndarray) -> Estimate:
    """Return the ratio of `one` less that of `base`, paired by batch, with the delta method for each ratio.

    Each has numerators and denominators, of shape (2, batches).
    """
    if not (one[1].any() and base[1].any()):
        return Estimate(math.nan)
    ratios = [float(sums.sum() / counts.sum()) for sums, counts in (one, base)]
    first, second = (
        (pair[0] - ratio * pair[1]) / pair[1].mean() for pair, ratio in zip((one, base), ratios, strict=True)
    )
    value = ratios[0] - ratios[1]
    count = len(first)
    half = float(stdtrit(count - 1, 0.975) * np.std(first - second, ddof=1) / np.sqrt(count)) if count > 1 else math.nan
    # A change that goes the same way on nearly every day is as skewed as the waits themselves.
    changes = first - second + value
    is_skewed = value and np.abs(changes[changes * value < 0]).sum() < _MOSTLY_ONE_WAY * np.abs(changes).sum()
    further = further_reach(abs(value), half) if is_skewed else 0.0
    return Estimate(value, value - half - further * (value < 0), value + half + further * (value > 0))
