"""The kernel beside other simulators, and the published study beside the simulation in it."""

from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from itertools import product

from benchmarks.speed.timing import Row, in_turn, peak_megabytes, seconds
from engine import Progress
from engine.inference import cross, prepare, rank
from engine.inference.simulators import Starter, most_events, starter
from engine.model import Model, model_from_dict
from engine.project.examples import example_model
from engine.simulation import simulate
from engine.simulation.batches import in_parallel
from engine.simulation.logs import simulated_log

_DAYS = 200  # About as long as one day takes Ciw.
_LOAD = 0.9


def workshop() -> Iterator[Row]:
    from benchmarks.peers import run_on_ciw, workshop_on_simpy

    model = example_model("workshop")
    arrivals = simulate(model, 40).stations["Intake"].arrivals.value
    ciw, simpy, one, two = in_turn(
        partial(run_on_ciw, model, 1),
        partial(workshop_on_simpy, model.run.length, 1),
        *(partial(simulate, model, _DAYS, threads=threads) for threads in (1, 2)),
    )
    yield "The workshop, on one thread", f"{_DAYS * arrivals / one / 1e6:.2f} million arrivals a second", ""
    yield "Beside Ciw", f"{_DAYS * ciw / one:.0f} times as fast", "300 or more"
    yield "Beside plain SimPy", f"{_DAYS * simpy / one:.0f} times as fast", ""
    yield "Two threads, beside one", f"{one / two:.2f} times as fast", "1.7 or more"


def one_station() -> Iterator[Row]:
    from benchmarks.peers import mean_wait_by_recursion, run_on_ciw

    ten, centre = _station(9, 10), _station(200, 200, patience="exp(2)")
    ciw, own, bare = in_turn(
        partial(run_on_ciw, ten, 1),
        partial(simulate, ten, _DAYS, threads=1),
        partial(mean_wait_by_recursion, 9.0, 10, _DAYS * 20_000),
    )
    yield "M/M/10, beside Ciw", f"{_DAYS * ciw / own:.0f} times as fast", "150 or more"
    yield "M/M/10, beside a bare compiled recursion", f"{own / bare:.1f} times the time", "4 or less"
    ciw, own = in_turn(partial(run_on_ciw, centre, 1), partial(simulate, centre, _DAYS, threads=1))
    yield "200 agents with reneging, beside Ciw", f"{_DAYS * ciw / own:.0f} times as fast", "150 or more"


def one_server() -> Iterator[Row]:
    if not find_spec("cimba"):
        yield "M/M/1, beside cimba", 'not measured: pip install --constraint constraints.txt ".[benchmarks]"', ""
        return
    from benchmarks.cimba_peer import mean_waiting_on_cimba

    model = _station(_LOAD, 1)
    on_cimba = partial(mean_waiting_on_cimba, _LOAD, model.run.length, _DAYS)
    on_the_kernel = partial(simulate, model, _DAYS, threads=1)
    # These first runs compile. They also show that both simulate the same queue.
    waiting = f"{on_the_kernel().stations['Desk'].mean_queue.value:.2f} wait, and {on_cimba():.2f} on cimba"
    cimba, own = in_turn(on_cimba, on_the_kernel)
    yield "M/M/1, beside cimba", f"{cimba / own:.1f} times as fast ({waiting})", "3 or more"


def _station(rate: float, servers: int, **more: str) -> Model:
    """20,000 arrivals a day."""
    return model_from_dict(
        {
            "time_unit": "min",
            "sources": [{"name": "In", "to": "Desk", "interarrival": f"exp({1 / rate})"}],
            "stations": [{"name": "Desk", "servers": servers, "service": "exp(1)", **more}],
            "run": {"length": 20_000 / rate},
        }
    )


def papers_study() -> Iterator[Row]:
    model = example_model("workshop")
    study = prepare(simulated_log(model, 1), model)
    candidates = cross(
        [f"exp({mean})" for mean in (1.1, 1.2, 1.3, 1.4, 1.5)],
        ["tri(2, 6, 10)", "tri(3, 6, 9)", "tri(4, 6, 8)"],
        ["tri(5, 8, 14)", "tri(6, 9, 15)", "tri(7, 10, 16)"],
    )
    starters = [starter(study, study.model_of(candidate)) for candidate in candidates]

    def bare(job: tuple[int, Starter], progress: Progress) -> None:
        """As many joins as the log has, of which nothing is worked out."""
        job[1](job[0], range(20), progress).run(study.timeline.joins, most_events(study, study.timeline.joins))

    whole, simulating = in_turn(
        partial(rank, study, candidates, 20),
        lambda: list(in_parallel(bare, product(range(20), starters), None, Progress())),
        repeats=3,
    )
    yield "The paper's 45 × 20 × 5,000 study", f"{whole:.1f} s, in {peak_megabytes():.0f} MB", "under 10 s and 500 MB"
    yield "Beside the bare simulation in it", f"{whole / simulating:.2f} times the time", "1.5 or less"
    few, many = in_turn(*(partial(rank, study, candidates * times, 2) for times in (1, 10)), repeats=3)
    yield "Ten times the candidates", f"{many / few:.1f} times the time", "12 or less"


def more_customers() -> Iterator[Row]:
    model, found = example_model("workshop"), []
    for length in (500_000, 5_000_000):
        longer = model.replace(run=model.run.replace(length=length))
        found.append((seconds(partial(simulate, longer, 2, threads=1)), peak_megabytes()))
    (short, before), (long, after) = found
    figure = f"{long / short:.1f} times the time, and {after - before:.0f} MB more"
    yield "Ten times the customers", figure, "12 or less, and no growth"


STUDIES = (workshop, one_station, one_server, papers_study, more_customers)
