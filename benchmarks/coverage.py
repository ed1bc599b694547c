"""How often each 95% interval holds the truth, over a grid of queues that the methods do not assume.

    python -m benchmarks.coverage [ROUTE...] [--records N] [--all]

A miss is silent if the result has no warning. A cell that looks bad is measured again on five times as many fresh
records, since the worst of many cells is otherwise mostly noise.
"""

import argparse
import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from itertools import product

import numpy as np

from engine import Estimate, QueueLensError, estimators
from engine.estimators.examples import backlogs, desk, desk_log
from engine.fitting import Sample
from engine.fitting.distributions import InputFit
from engine.logs import Log, Recipe, select
from engine.model import Distribution, Model
from engine.prediction import Session, compare_scenarios, predict_session, waits_of_model
from engine.simulation import simulate
from engine.simulation.compiling import wait_until_compiled
from engine.simulation.logs import counted_every, simulated_log, untracked, without_arrivals

SMALL, LARGE = 300, 5_000
# For each quantity: its estimate, the truth, and whether a warning came with it.
Found = Iterator[tuple[str, Estimate, float, bool]]


@dataclass(frozen=True)
class Cell:
    """Poisson arrivals at lognormal service with a mean of 1. `size` is the customers in a record."""

    load: float
    cv: float
    servers: int
    size: int

    @property
    def rate(self) -> float:
        return self.load * self.servers

    @property
    def laws(self) -> tuple[str, str]:
        return f"exp({1 / self.rate})", f"lognormal(1, {self.cv})"

    def model(self, customers: float, warm_up: float = 0) -> Model:
        return desk(*self.laws, (customers + warm_up) / self.rate, self.servers, warm_up / self.rate)

    def log(self, seed: int, stretch: float = 1) -> Log:
        """A stretch of the steady state."""
        first, last = 2_000 / self.rate, (2_000 + stretch * self.size) / self.rate
        return select(desk_log(*self.laws, last, self.servers, seed=seed), Recipe(window=f"{first:.3f}-{last:.3f}"))

    def __str__(self) -> str:
        return f"load {self.load}, CV {self.cv}, {self.servers} at work, {self.size:,} customers"


CELLS = [Cell(*own) for own in product((0.4, 0.9), (0.3, 1, 2), (1, 6), (SMALL, LARGE))]


@cache
def _long_run(model: Model, days: int) -> dict[str, float]:
    found = simulate(model, days, seed=10**6, threads=1).stations["Desk"]
    return {name: getattr(found, name).value for name in ("mean_wait", "mean_queue", "p_no_wait", "utilisation")}


def _steady(cell: Cell) -> dict[str, float]:
    return _long_run(Cell(cell.load, cell.cv, cell.servers, 0).model(1_000_000, 10_000), 10)


def _of(found: estimators.Estimated, **truths: float) -> Found:
    return ((name, found[name], truth, bool(found.warnings)) for name, truth in truths.items())


def simulation(cell: Cell, seed: int) -> Found:
    found = simulate(cell.model(cell.size / 10), 20, seed=seed, threads=1)
    for name, truth in _long_run(cell.model(cell.size / 10), 50_000_000 // cell.size).items():
        yield name, getattr(found.stations["Desk"], name), truth, bool(found.warnings)


def what_if(cell: Cell, seed: int) -> Found:
    model = cell.model(cell.size / 10)
    faster = model.replace(stations=[model.stations[0].replace(service=f"lognormal(0.9, {0.9 * cell.cv})")])
    found = compare_scenarios({"a": model, "b": faster}, 20, seed=seed, threads=1)
    before, after = (_long_run(own, 50_000_000 // cell.size)["mean_wait"] for own in (model, faster))
    yield "change in the wait", found.differences["Desk.mean_wait"][1], after - before, bool(found.warnings)


def _by_bucket(cell: Cell, days: int, seed: int) -> tuple[Estimate, Estimate, bool]:
    found = waits_of_model(cell.model(60), days, 20 / cell.rate, (0.9,), seed=seed, threads=1)
    return Estimate(*found.wait.mean[0, 2]), Estimate(*found.wait.quantiles[0, 2, 0]), bool(found.warnings)


_true_buckets = cache(_by_bucket)


def waits(cell: Cell, seed: int) -> Found:
    *found, warned = _by_bucket(cell, 40 if cell.size == SMALL else 200, seed)
    truths = _true_buckets(Cell(cell.load, cell.cv, cell.servers, 0), 30_000, 10**6)[:2]
    for name, estimate, truth in zip(("mean", "90th percentile"), found, truths, strict=True):
        yield name, estimate, truth.value, warned


@cache
def _session(cell: Cell, sessions: int, seed: int) -> dict[str, Estimate]:
    session = Session(cell.servers, 100 * cell.load, 1, cell.cv, 10)
    return dict(predict_session(session, sessions=sessions, seed=seed, threads=1).intervals)


def session(cell: Cell, seed: int) -> Found:
    truths = _session(Cell(cell.load, cell.cv, cell.servers, 0), 200_000, 10**6)
    return ((name, own, truths[name].value, False) for name, own in _session(cell, cell.size, seed).items())


def fit(cell: Cell, seed: int) -> Found:
    variance = math.log1p(cell.cv**2)
    times = np.random.default_rng(seed).lognormal(-variance / 2, variance**0.5, cell.size)
    yield "mean service", InputFit(Sample(times)).mean, 1, False


def rates(cell: Cell, seed: int) -> Found:
    found = estimators.rates_and_load(cell.log(seed), servers=cell.servers)
    loads = dict.fromkeys(("load", "load_by_work", "load_by_busy_time"), cell.load)
    return _of(found, **loads, arrival_rate=cell.rate, service_rate=1)


def probes(cell: Cell, seed: int) -> Found:
    readings = backlogs(cell.log(seed), 10 / cell.rate)[200:]
    return _of(estimators.from_probes(readings.tolist(), 1, cell.cv), load=cell.load, load_by_share=cell.load)


def backlog(cell: Cell, seed: int) -> Found:
    found = estimators.from_backlog(backlogs(cell.log(seed, 2), 5 / cell.rate)[400:].tolist())
    return _of(found, load=cell.load, mean_service=1, mean_residual_service=(1 + cell.cv**2) / 2)


def stays(cell: Cell, seed: int) -> Found:
    rate = cell.rate * cell.servers * 1.5  # From under 1 to 50 inside.
    found = estimators.unpaired_stays(
        untracked(desk_log(f"exp({1 / rate})", cell.laws[1], cell.size / rate, "inf", seed=seed))
    )
    return _of(found, mean_stay=1, median_stay=Distribution("lognormal", (1, cell.cv)).median)


def counts(cell: Cell, seed: int) -> Found:
    log = counted_every(cell.log(seed), 5 / cell.rate)
    found = estimators.from_counts(log, mean_service=1, service_cv=cell.cv * 1.0001, servers=cell.servers)
    return _of(found, mean_length=_steady(cell)["mean_queue"], rate_by_moments=cell.rate)


def little(cell: Cell, seed: int) -> Found:
    truth = _steady(cell)
    return _of(
        estimators.by_littles_law(cell.log(seed)), wait=truth["mean_wait"], length=truth["mean_queue"], rate=cell.rate
    )


def process(cell: Cell, seed: int) -> Found:
    found = estimators.birth_and_death(cell.log(seed))
    return _of(found, mean_length=_steady(cell)["mean_queue"] + cell.rate, throughput=cell.rate)


def bayes(cell: Cell, seed: int) -> Found:
    found = estimators.from_prior(1.3 / cell.rate, 0.8, log=cell.log(seed, 0.1), servers=cell.servers)
    return _of(found, load=cell.load, service_rate=1)


def queue(cell: Cell, seed: int) -> Found:
    log = desk_log(*cell.laws, cell.size / 5 / cell.rate, cell.servers, seed=seed)
    waited = (log.records["start"] - log.records["arrival"]).mean()
    return _of(estimators.from_transactions(without_arrivals(log)), mean_wait=waited)


def network(cell: Cell, seed: int) -> Found:
    model = cell.model(cell.size)
    stations = [
        model.stations[0].replace(routing=[{"to": "Next", "probability": 0.1}]),
        model.stations[0].replace(name="Next"),
    ]
    found = estimators.discover_network(simulated_log(model.replace(stations=stations), 1, seed=seed))
    return _of(found, **{"route: Desk to Next": 0.1, "service: Next": 1})


def inputs(cell: Cell, seed: int) -> Found:
    log = desk_log(*cell.laws, cell.size / cell.rate, "inf", seed=seed).records
    services, model = (log["end"] - log["start"]).to_numpy(), cell.model(100)
    fitted = model.replace(
        sources=[model.sources[0].replace(interarrival=f"exp({cell.size / cell.rate / len(log)})")],
        stations=[model.stations[0].replace(service=f"lognormal({services.mean()}, {services.std()})")],
    )
    found = estimators.input_uncertainty(fitted, observations=len(log), seed=seed, threads=1)
    return _of(found, mean_wait=_long_run(model, 100_000)["mean_wait"])


ROUTES = (
    *(simulation, what_if, waits, session, fit, rates, probes, backlog),
    *(stays, counts, little, process, bayes, queue, network, inputs),
)
_OF_ONE_SERVER = (probes, backlog, fit)
# These take many times as long, and get a third of the records.
_SLOW = (inputs, network, backlog, queue)


def tally(route: Callable[[Cell, int], Found], cell: Cell, seeds: Sequence[int]) -> dict[str, tuple[float, float]]:
    """Return for each quantity the share of the records that its interval covers, and the share that miss in silence.

    A refusal, or a number that is not given, is neither.
    """
    results: dict[str, list[tuple[bool, bool]]] = {}
    for seed in seeds:
        try:
            found = list(route(cell, seed))
        except QueueLensError:
            continue
        for name, estimate, truth, warned in found:
            if not math.isnan(estimate.value):
                covers = truth in estimate or abs(truth - estimate.value) < 1e-9
                results.setdefault(name, []).append((covers, not (covers or warned)))
    return {
        name: (float(np.mean(own, axis=0)[0]), sum(own for _, own in own) / len(seeds)) for name, own in results.items()
    }


def _measured(route: Callable[[Cell, int], Found], records: int, cell: Cell) -> dict[str, tuple[float, float]]:
    records //= 3 if route in _SLOW else 1
    found = tally(route, cell, range(records))
    if any(silent > 0.1 for _, silent in found.values()):
        return tally(route, cell, range(records, 6 * records))
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("routes", nargs="*")
    parser.add_argument("--records", type=int, default=100)
    parser.add_argument("--all", action="store_true", help="list every cell that covers under 90%%")
    options = parser.parse_args()
    wait_until_compiled()
    print("Route | Mean coverage | Most silent misses | Where | Least coverage, warned or not")
    with ProcessPoolExecutor() as pool:
        for chosen in (own for own in ROUTES if own.__name__ in options.routes or not options.routes):
            cells = [cell for cell in CELLS if cell.servers == 1 or chosen not in _OF_ONE_SERVER]
            each = pool.map(partial(_measured, chosen, options.records), cells)
            rows = [
                (*own, f"{name}; {cell}")
                for cell, found in zip(cells, each, strict=True)
                for name, own in found.items()
            ]
            _, silent, where = max(rows, key=lambda row: row[1])
            mean, least = np.mean([row[0] for row in rows]), min(rows)[0]
            print(f"| `{chosen.__name__}` | {mean:.0%} | {silent:.0%} | {where} | {least:.0%} |", flush=True)
            for row in (row for row in rows if options.all and row[0] < 0.9):
                print(f"    {row[0]:.0%} cover, {row[1]:.0%} miss in silence: {row[2]}")
