"""How well the checks and the fits are calibrated.

python -m benchmarks.fitting [PART...]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd

from engine import Progress
from engine.fitting import Sample, fit_input
from engine.fitting.checks import assumption_checks
from engine.fitting.goodness import bootstrap, quantiles
from engine.fitting.likelihood import fit_family
from engine.fitting.observed import observe
from engine.fitting.self_checks import self_checks
from engine.logs import Log, Recipe, select
from engine.logs.log import OUTCOMES
from engine.model import Distribution, parse_distribution

TRUTHS = ["exp(10)", "erlang(10, 3)", "gamma(10, 8)", "lognormal(10, 7)", "weibull(10, 4)", "hyperexp(10, 18)"]
TRUTHS += ["normal(10, 3)", "uniform(4, 16)", "tri(2, 6, 22)"]


def one_server_log(gaps: np.ndarray, services: np.ndarray, tick: float = 0.0) -> Log:
    arrival, done = np.cumsum(gaps), np.cumsum(services)
    end = np.maximum.accumulate(arrival - done + services) + done
    times = {"arrival": arrival, "start": np.maximum(arrival, np.append(0, end[:-1])), "end": end, "leave": end}
    records = pd.DataFrame({name: np.floor(time / tick) * tick if tick else time for name, time in times.items()})
    for name in ("day", "customer", "class", "station", "server"):
        records[name] = pd.Categorical(["1" * (name == "day")] * len(gaps))
    records = records.assign(row=np.arange(len(gaps)) + 2, outcome=pd.Categorical(["served"] * len(gaps), OUTCOMES))
    return select(replace(Log("", "visits", records, "s"), resolution=tick), Recipe())


def correlated(mean: float, correlation: float, rng: np.random.Generator, count: int = 1000) -> np.ndarray:
    """Exponential, with that correlation at lag one (Gaver and Lewis's autoregression)."""
    values = rng.exponential(mean, count)
    for n in range(1, count):
        values[n] = correlation * values[n - 1] + values[n] * (rng.random() > correlation)
    return values


def check_log(kind: str, seed: int) -> Log:
    rng = np.random.default_rng(seed)
    gaps, services = rng.exponential(20, 1000), rng.gamma(3, 4, 1000)
    if kind == "a 50% jump":
        gaps[500:] /= 1.5
    if kind == "correlation of 0.3":
        gaps, services = correlated(20, 0.3, rng), correlated(12, 0.3, rng)
    return one_server_log(gaps, services, 2.0 * (kind == "sound, on a 2 s clock"))


def drawn(truth: Distribution, count: int, seed: int) -> np.ndarray:
    return quantiles(truth, np.random.default_rng(seed).random(count))


def censored_patience(truth: Distribution, seed: int, count: int = 20_000) -> Sample:
    """Exponential waits, short enough to censor 80%."""
    patience, waits = drawn(truth, count, seed), np.random.default_rng(seed + 10**6).exponential(size=count)
    waits *= np.quantile(patience / waits, 0.2)
    return Sample(patience[patience <= waits], waits[patience > waits])


def _p_values(job: tuple[str, int]) -> dict[str, float]:
    observed = observe(check_log(*job))
    found = (*assumption_checks(observed), *self_checks(observed))
    return {check.name: check.p_value for check in found if check.p_value is not None}


def _family(job: tuple[str, int]) -> tuple[bool, bool, bool]:
    truth = parse_distribution(job[0])
    sample = Sample(drawn(truth, 1000, job[1]))
    ranking, own = fit_input(sample).ranking, fit_family(truth.family, sample)
    p_value = bootstrap(own.distribution, sample, False, job[1], Progress()).p_value
    return ranking[0].distribution.family == truth.family, own.aic <= ranking[0].aic + 4, p_value < 0.05


def _patience_error(job: tuple[str, int]) -> float:
    truth = parse_distribution(job[0])
    return fit_input(censored_patience(truth, job[1])).mean.value / truth.mean - 1


def checks() -> None:
    with ProcessPoolExecutor() as pool:
        kinds = ("sound", "sound, on a 2 s clock", "a 50% jump", "correlation of 0.3")
        found = {k: pd.DataFrame(pool.map(_p_values, [(k, seed) for seed in range(400)], chunksize=20)) for k in kinds}
    print("Share of 400 logs with p under 0.05")
    print(pd.DataFrame({kind: (values < 0.05).mean() for kind, values in found.items()}).to_string())


def fits() -> None:
    print("Truth | Ranked first | First or tied | Bootstrap p under 0.05")
    with ProcessPoolExecutor() as pool:
        for truth in TRUTHS:
            shares = np.mean(list(pool.map(_family, [(truth, seed) for seed in range(60)])), axis=0)
            print(truth, *(f"{share:.0%}" for share in shares), sep=" | ", flush=True)
        print("Patience, 80% censored | Mean absolute error | Within 5%")
        for truth in ("exp(10)", "weibull(10, 7)", "gamma(10, 7)", "lognormal(10, 8)"):
            errors = np.abs(list(pool.map(_patience_error, [(truth, seed) for seed in range(30)])))
            print(truth, f"{errors.mean():.1%}", f"{np.mean(errors < 0.05):.0%}", sep=" | ")


if __name__ == "__main__":
    for part in (checks, fits):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
