"""Simulating a model for a number of days."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np

from engine.cautions import Caution
from engine.errors import QueueLensError, choices
from engine.estimate import ratio_of
from engine.model import Model
from engine.model.loads import overload_warnings
from engine.model.problems import require_runnable
from engine.model.teams import stations_of, teams_at_work
from engine.model.week import arrivals_a_day, days_of
from engine.progress import Progress
from engine.simulation import batches, failures
from engine.simulation.compiling import wait_until_compiled
from engine.simulation.kernel import layout
from engine.simulation.kernel.tables import build_tables
from engine.simulation.results import (
    Simulation,
    StationResult,
    network_result,
    server_times,
    station_result,
    team_result,
    total,
)
from engine.simulation.waits import wait_quantiles
from engine.simulation.weeks import part_week_warnings

if TYPE_CHECKING:
    import pandas as pd

MOST_REPLICATIONS = 10_000_000
_MOST_BATCHES = 40
_ENGINES = {"fast": batches.on_kernel, "simpy": batches.on_simpy}

FEW_WAITED = 60


def simulate(
    model: Model,
    replications: int = 20,
    *,
    seed: int = 1,
    engine: Literal["fast", "simpy"] = "fast",
    threads: int | None = None,
    keep_visits: bool = False,
    progress: Progress | None = None,
) -> Simulation:
    """Run that many independent days, which go through the open weekdays in turn if the model has a week.

    The result is the same on either engine and on any number of threads.
    """
    progress = progress or Progress()
    warnings = require_runnable(model)
    if engine not in _ENGINES:
        raise QueueLensError(f"'{engine}' is not an engine. {choices(engine, _ENGINES)}", "engine")
    if not 1 <= replications <= MOST_REPLICATIONS:
        message = f"Cannot run {replications:,} replications. Give 1 to {MOST_REPLICATIONS:,}."
        raise QueueLensError(message, "replications")
    if keep_visits:
        _limit_visits(replications * arrivals_a_day(model))
    threads = batches.thread_count(threads) if engine == "fast" else 1  # SimPy holds the GIL.
    wait_until_compiled(progress)
    tables, parts = build_tables(model), batches.split(replications, _MOST_BATCHES, len(days_of(model)))
    tallies, of_teams, quantiles, visits, overruns = [], [], [], [], []
    pooled = np.zeros(tables.bin_count, layout.BIN)
    work = partial(_ENGINES[engine], tables, int(seed), keep_visits)
    progress.report("replications", 0, replications)
    with closing(batches.in_parallel(work, parts, threads, progress, portable=True)) as results:
        for days, batch in zip(parts, results, strict=True):
            tallies.append(batch.tallies)
            of_teams.append(batch.team_tallies)
            quantiles.append(wait_quantiles(batch.bins, tables, batch.tallies))
            pooled.view(np.float64)[:] += batch.bins.view(np.float64)
            overruns.append(batch.overrun)
            visits.append(tables.without_lead_in(batch.visits))
            _limit_visits(sum(map(len, visits)))
            progress.report("replications", days.stop, replications)
    sizes, tally = np.array([len(days) for days in parts], float), np.stack(tallies)
    by_batch = np.stack([*quantiles, wait_quantiles(pooled, tables, total(tally, axis=0))])
    team_tally = np.stack(of_teams)
    times = server_times(model, tables.days, parts, tally, team_tally)
    stations = {
        station.name: station_result(model, station, tables.days, parts, tally[:, index], by_batch[:, index], times)
        for index, station in enumerate(model.stations)
    }
    return Simulation(
        time_unit=model.time_unit,
        replications=replications,
        seed=seed,
        stations=stations,
        network=network_result(model, sizes, tally),
        overrun=ratio_of(np.array(overruns), sizes),
        warnings=(*warnings, *overload_warnings(model), *_warnings(model, stations, replications)),
        visits=_visits_table(model, np.concatenate(visits)) if keep_visits else None,
        weekday=model.run.weekday,
        teams={
            team.name: team_result(tables.days, parts, team_tally["work_area"][:, index], times[team.name])
            for index, team in enumerate(model.teams)
            if team.name in times
        },
    )


def _limit_visits(count: float) -> None:
    if count > failures.MOST_VISITS:
        raise failures.too_many_visits()


def _warnings(model: Model, stations: Mapping[str, StationResult], replications: int) -> Iterator[str]:
    yield from part_week_warnings(model, replications)
    if replications == 1:
        yield Caution("One replication gives no intervals.", "Run at least two.")
    for name, result in stations.items():
        left, came = result.unfinished.value, result.arrivals.value
        if left > 0.1 * came:
            yield Caution(
                f"'{name}': {left / came:.0%} of its arrivals are still there when the run ends, and a wait "
                "that has not ended is left out of the mean.",
                "Turn drain on, or lengthen the run.",
            )
        waited = (1 - result.p_no_wait.value) * came * replications
        if 0.5 < waited < min(FEW_WAITED, 0.1 * came * replications) and result.mean_wait.low < result.mean_wait.high:
            yield Caution(
                f"'{name}': only about {waited:.0f} waited in all, so the intervals of its waits may be too narrow.",
                "Run more replications.",
            )


def _visits_table(model: Model, visits: np.ndarray) -> "pd.DataFrame":
    import pandas as pd

    from engine.logs.log import OUTCOMES

    def named(column: str, names: list[str] | tuple[str, ...]) -> pd.Categorical:
        return pd.Categorical.from_codes(visits[column], pd.Index(names, dtype=str))

    booked = ["appointment"] * any(source.booking for source in model.sources)
    return pd.DataFrame(
        {
            "day": visits["day"].astype(int) + 1,
            "customer": visits["customer"].astype(int),
            "class": named("kind", model.class_names),
            "station": named("station", [station.name for station in model.stations]),
            "server": pd.Categorical.from_codes(*_server_names(model, visits)),
            **{time: visits[time] for time in ("arrival", "start", "end", "leave")},
            "outcome": named("outcome", OUTCOMES),
            **{name: visits[name] for name in booked},
        }
    )


def _server_names(model: Model, visits: np.ndarray) -> tuple[np.ndarray, "pd.Index"]:
    """Return each visit's place among the names, or -1, and the names. Those who share are named for their team."""
    import pandas as pd

    names: dict[str, int] = {}
    codes = np.full(len(visits), -1)
    for place, team in enumerate(teams_at_work(model)):
        first, *others = stations_of(model, team.name)
        prefix = f"{team.name} " if others or len(first.teams) > 1 else ""
        own = np.flatnonzero((visits["team"] == place) & (visits["server"] >= 0))
        numbers = range(1, visits["server"][own].max(initial=0) + 2)
        codes[own] = np.array([names.setdefault(f"{prefix}{n}", len(names)) for n in numbers])[visits["server"][own]]
    return codes, pd.Index(list(names), dtype=str)
