"""`simulate`: run a model, and report each station."""

from argparse import ArgumentParser, Namespace
from itertools import groupby

from engine.cli.options import add_simulation_options
from engine.cli.output import print_json, print_notes, print_sheet, progress_bar
from engine.errors import counted
from engine.files import refuse_to_overwrite
from engine.model import read_model
from engine.project.analyses.simulation import SIMULATION, SimulationInputs, results_table
from engine.project.tables import Sheet
from engine.simulation import Simulation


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
        inputs = SimulationInputs(model, options.replications, options.seed, options.engine, bool(options.log))
        result = SIMULATION.work_out(inputs, progress, options.threads)
        if result.visits is not None:
            from engine.logs import write_visits

            write_visits(result.visits, model.time_unit, options.log, progress)
    if options.json:
        print_json({key: value for key, value in vars(result).items() if key != "visits"})
    else:
        _print(result)


def _print(result: Simulation) -> None:
    intervals = ", with 95% intervals. Counts are for one replication" if result.replications > 1 else ""
    print(f"{counted(result.replications, 'replication')}{intervals}.")
    table = results_table(result)
    first = 2 if "Class" in table.header else 1
    # A terminal is narrow, so each station's rows are turned into columns.
    for name, own in groupby(table.rows, key=lambda row: str(row[0])):
        rows = list(own)
        classes = [str(row[1]) for row in rows[1:]]
        columns = list(zip(table.header, *rows, strict=True))[first:]
        print()
        print_sheet(Sheet(name, [name, "All", *classes], [cells for cells in columns if cells[1] is not None]))
    print_notes("Warnings", result.warnings)
