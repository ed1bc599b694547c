"""`simulate`: run a model, and report each station."""

from argparse import ArgumentParser, Namespace

from engine.cli.options import add_simulation_options
from engine.cli.output import print_json, print_notes, print_table, progress_bar
from engine.errors import counted
from engine.files import refuse_to_overwrite
from engine.model import read_model
from engine.simulation import Simulation, simulate
from engine.simulation.measures import measures_of


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL")
    parser.add_argument("--replications", type=int, default=20, metavar="N", help="days to run (default: 20)")
    parser.add_argument("--engine", choices=("fast", "simpy"), default="fast")
    parser.add_argument("--log", metavar="FILE", help="write every visit to this file")
    add_simulation_options(parser)


def run(options: Namespace) -> None:
    model = read_model(options.model)
    if options.log:
        refuse_to_overwrite(options.log, [options.model])
    with progress_bar() as progress:
        settings = {"seed": options.seed, "engine": options.engine, "threads": options.threads}
        result = simulate(model, options.replications, keep_visits=bool(options.log), progress=progress, **settings)
        if result.visits is not None:
            from engine.logs import write_visits

            write_visits(result.visits, model.time_unit, options.log, progress)
    if options.json:
        print_json({key: value for key, value in vars(result).items() if key != "visits"})
    else:
        _print(result)


def _print(result: Simulation) -> None:
    unit = result.time_unit
    intervals = ", with 95% intervals. Counts are for one replication" * (result.replications > 1)
    print(f"{counted(result.replications, 'replication')}{intervals}.")
    for name, station in result.stations.items():
        groups = {name: station, **station.classes}
        print()
        rows = [(measure.title(unit), *map(measure.text, groups.values())) for measure in measures_of(station)]
        print_table(rows, (name, "All", *station.classes))
    networks = {"All": result.network, **result.network.classes}
    rows = [
        ("Completed", *(network.completed.text() for network in networks.values())),
        (f"Mean time through ({unit})", *(network.mean_time.text() for network in networks.values())),
    ]
    print()
    print_table(rows, ("Whole network", *networks))
    print_notes("Warnings", result.warnings)
