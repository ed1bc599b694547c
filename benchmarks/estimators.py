"""Each estimator on simulated observations of a known truth: its error as the data grows, and its coverage.

python -m benchmarks.estimators [PART...]
"""

import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks.calibration import BANK
from engine import Estimate, QueueLensError, estimators
from engine.estimators.correlation import correlated_mean, naive_mean
from engine.estimators.counts import load_by_moments
from engine.estimators.examples import backlogs, desk, desk_log
from engine.formulas import solve
from engine.logs import read_log
from engine.model import Run
from engine.project.examples import example_model
from engine.simulation.compiling import wait_until_compiled
from engine.simulation.logs import counted_every, simulated_log, untracked, without_arrivals

# For each quantity, its estimates with their truths. `size` is 1 or 4.
Pairs = dict[str, list[tuple[Estimate, float]]]
THREE = solve("M/M/3", 1, 2.1)


def _against(found: estimators.Estimated, **truths: float) -> Pairs:
    return {name: [(found[name], truth)] for name, truth in truths.items()}


def _near(found: estimators.Estimated, name: str, time: float, truth: Callable[[float], float]) -> Pairs:
    place = np.abs(found.details["times"] - time).argmin()
    return {name: [(found.details[name][place], truth(found.details["times"][place]))]}


def rates(seed: int, size: int) -> Pairs:
    found = estimators.rates_and_load(desk_log("exp(2)", "exp(1.2)", 500 * size, seed=seed))
    return _against(found, load=0.6, arrival_rate=0.5, load_by_work=0.6, load_by_busy_time=0.6, mean_present=1.5)


def probes(seed: int, size: int) -> Pairs:
    laws, pairs = (
        {"load_exponential": "exp(1.4)", "load_deterministic": "const(1.4)", "load": "gamma(1.4, 0.7)"},
        Pairs(),
    )
    for name, service in laws.items():
        waits = backlogs(desk_log("exp(2)", service, 3000 * size, seed=seed), 100).tolist()
        pairs |= _against(estimators.from_probes(waits, 1.4, 0.5), **{name: 0.7})
    return pairs


def backlog(seed: int, size: int) -> Pairs:
    found = estimators.from_backlog(backlogs(desk_log("exp(4)", "erlang(2, 2)", 10_000 * size, seed=seed), 5).tolist())
    return _against(found, load=0.5, mean_service=2) | _near(found, "lasts_longer", 2, lambda x: (1 + x) * np.exp(-x))


def stays(seed: int, size: int) -> Pairs:
    found = estimators.unpaired_stays(untracked(desk_log("exp(2)", "erlang(4, 2)", 4000 * size, "inf", seed=seed)))
    return _against(found, mean_stay=4, median_stay=3.3567) | _near(
        found, "stays_longer", 4, lambda x: (1 + x / 2) * np.exp(-x / 2)
    )


def counts(seed: int, size: int) -> Pairs:
    log = counted_every(desk_log("exp(1)", "exp(2.1)", 1000 * size, 3, seed=seed), 5)
    found = estimators.from_counts(log, mean_service=2.1, servers=3)
    return _against(found, mean_length=THREE.mean_queue, rate_by_moments=1, rate_by_likelihood=1)


def little(seed: int, size: int) -> Pairs:
    found = estimators.by_littles_law(desk_log("exp(1)", "exp(2.1)", 2000 * size, 3, seed=seed))
    return _against(found, wait=THREE.mean_wait, indirect_length=THREE.mean_queue, indirect_rate=1)


def queue(seed: int, size: int) -> Pairs:
    servers = 1 + seed % 3
    log = desk_log("exp(1)", f"gamma({0.75 * servers}, {0.5 * servers})", 200 * size, servers, seed=seed)
    found, waits = (
        estimators.from_transactions(without_arrivals(log)),
        (log.records["start"] - log.records["arrival"]).to_numpy(),
    )
    each = [(one["wait"], waits[one["row"] - 2]) for one in found.details["customers"] if one["wait"].high > 0]
    return _against(found, mean_wait=waits.mean()) | {"one customer's wait": each}


def bayes(seed: int, size: int) -> Pairs:
    """The truth is drawn from the prior."""
    rng = np.random.default_rng(seed)
    rate, speed = rng.gamma(5, 1 / (5 * 3)), rng.gamma(5, 1 / 5)
    data = {
        "gaps": rng.exponential(1 / rate, 10 * size).tolist(),
        "services": rng.exponential(1 / speed, 10 * size).tolist(),
    }
    found = estimators.from_prior(3, 1, 5, **data)
    waits = rng.exponential(1 / max(speed - rate, 1e-9), 20) * (rng.random(20) < rate / speed)
    each = [(found["wait"], wait) for wait in waits if rate < speed]
    return _against(found, load=rate / speed, arrival_rate=rate) | {"one customer's wait": each}


def announce(seed: int, size: int) -> Pairs:
    found = estimators.announce(desk_log("exp(1)", "lognormal(2.5, 2)", 480, 3, 6 * size, seed))
    names = ("queue_length", "last_to_start", "head_of_line")
    inside = {name: np.arange(100) < 100 * found[f"{name}_coverage"].value - 0.5 for name in names}
    return {
        f"one customer's wait, by {name}": [(Estimate(1, 0, 2), 1 if hit else 3) for hit in own]
        for name, own in inside.items()
    }


def process(seed: int, size: int) -> Pairs:
    found = estimators.birth_and_death(untracked(desk_log("exp(1)", "exp(2.1)", 1500 * size, 3, seed=seed)))
    pairs = _against(found, mean_length=THREE.mean_present, p_empty=THREE.state_probabilities[0])
    return pairs | {"down_rates": [(found.details["down_rates"][2], 2 / 2.1)]}


def network(seed: int, size: int) -> Pairs:
    found = estimators.discover_network(
        simulated_log(example_model("workshop").replace(run=Run(length=170 * size)), 1, seed=seed)
    )
    return _against(found, **{"route: Machining to Rework": 0.15, "service: Intake": 1.75})


def inputs(seed: int, size: int) -> Pairs:
    rng, count = np.random.default_rng(seed), 200 * size
    gap, service = (rng.exponential(mean, count).mean() for mean in (2, 1))
    model = desk(f"exp({gap})", f"exp({service})", 3000, warm_up=100)
    return _against(estimators.input_uncertainty(model, observations=count, seed=seed, threads=1), mean_wait=1)


TRIALS = (rates, probes, backlog, stays, counts, little, queue, bayes, announce, process, network, inputs)
_LOGS = {"inputs": 150, "announce": 30, "network": 120}


def measured(runs: list[Pairs]) -> dict[str, tuple[float, float]]:
    """Each quantity's mean error, relative to the mean truth, and its coverage."""
    found = {}
    for name in runs[0]:
        pairs = [pair for run in runs for pair in run[name]]
        error = np.mean([abs(estimate.value - truth) for estimate, truth in pairs]) / np.mean(
            [truth for _, truth in pairs]
        )
        found[name] = float(error), float(np.mean([truth in estimate for estimate, truth in pairs]))
    return found


def fixed_service_counts(spacing: int, runs: int, seed: int = 1) -> np.ndarray:
    """The survey's M/D/1 queue at 90% load, counted 100 times. At whole times, one step of it is one service."""
    rng, present, rows = np.random.default_rng(seed), np.zeros(runs, int), []
    for step in range(-1000, 100 * spacing):
        present = np.maximum(present - 1, 0) + rng.poisson(0.9, runs)
        if step >= 0 and (step + 1) % spacing == 0:
            rows.append(present)
    return np.transpose(rows) * 1.0


def coverage() -> None:
    print("Estimator | Quantity | Error | With 4 times the data | Coverage | With 4 times the data")
    for trial in (trial for trial in TRIALS if trial.__name__ in sys.argv[2:] or not sys.argv[2:]):
        with ProcessPoolExecutor() as pool:
            seeds = range(1, _LOGS.get(trial.__name__, 200) + 1)
            small, large = (measured(list(pool.map(partial(trial, size=size), seeds, chunksize=5))) for size in (1, 4))
        for name in small:
            errors = "– | –" if name.startswith("one ") else f"{small[name][0]:.1%} | {large[name][0]:.1%}"
            print(
                f"| `{trial.__name__}` | {name} | {errors} | {small[name][1]:.0%} | {large[name][1]:.0%} |", flush=True
            )


def survey() -> None:
    print("Spacing | Naive coverage | The product's | Root mean square error of equation 13")
    for spacing in (10, 20, 50, 100, 200, 300):
        runs = fixed_service_counts(spacing, 2000)
        naive, own = (np.mean([4.95 in interval(run) for run in runs]) for interval in (naive_mean, correlated_mean))
        errors = [load_by_moments(run.mean(), 1, 0, False) - 0.9 for run in runs]
        print(f"| {spacing} | {naive:.0%} | {own:.0%} | {np.sqrt(np.mean(np.square(errors))):.4f} |", flush=True)


def tills() -> None:
    log, began = without_arrivals(desk_log("exp(1)", "exp(0.9)", 20_000)), time.perf_counter()
    estimators.from_transactions(log)
    print(f"{len(log.records):,} transactions at 90% load: {time.perf_counter() - began:.1f} s")
    for name in ("rail-booths.csv", "canteen.csv", "taxi-calls.csv", "fuel-station.xlsx", "asterisk-export.csv"):
        if (path := BANK.parent / "field" / name).exists():
            try:
                found = estimators.from_transactions(read_log(path))
            except QueueLensError as error:
                print(f"| {name} | no number |", error)
                continue
            waits = f"{found['observed_mean_wait'].text()} | {found['mean_wait'].text()}"
            print(f"| {name} | {found.details['servers']} | {waits} |", *found.warnings)


if __name__ == "__main__":
    wait_until_compiled()
    for part in (tills, survey, coverage):
        if part.__name__ in sys.argv[1:2] or not sys.argv[1:]:
            part()
