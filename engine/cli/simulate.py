"""`simulate`: run a model, and report each station."""

from argparse import ArgumentParser, Namespace
from itertools import groupby

from engine.cli.options import add_simulation_options, add_weekday_option
from engine.cli.output import print_json, print_notes, print_sheet, progress_bar
from engine.errors import counted
from engine.files import refuse_to_overwrite
from engine.model import read_model
from engine.model.week import on_weekday
from engine.model.weekdays import FULL_NAMES
from engine.project.analyses.simulation import SIMULATION, SimulationInputs, results_table, teams_table
from engine.project.tables import Sheet
from engine.simulation import Simulation
from engine.simulation.weeks import whole_weeks

_USUAL_DAYS = 20


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL")
    parser.add_argument("--replications", type=int, metavar="N", help="days to run (default: 20, up to whole weeks)")
    add_weekday_option(parser)
    parser.add_argument("--engine", choices=("fast", "simpy"), default="fast")
    parser.add_argument("--log", metavar="FILE", help="write every visit to this file")
    add_simulation_options(parser)


def run(options: Namespace) -> None:
    model = on_weekday(read_model(options.model), options.weekday)
    days = whole_weeks(_USUAL_DAYS, model) if options.replications is None else options.replications
    if options.log:
        refuse_to_overwrite(options.log, [options.model])
    with progress_bar() as progress:
        inputs = SimulationInputs(model, days, options.seed, options.engine, bool(options.log))
        result = SIMULATION.work_out(inputs, progress, options.threads)
        if result.visits is not None:
            from engine.logs import write_visits

            write_visits(result.visits, model.time_unit, options.log, progress)
    if options.json:
        print_json({key: value for key, value in vars(result).items() if key not in ("visits", "by_weekday")})
    else:
        _print(result)


def _print(result: Simulation) -> None:
    intervals = ", with 95% intervals. Counts are for one replication" if result.replications > 1 else ""
    of_what = f" of a {FULL_NAMES[result.weekday]}" if result.weekday else ""
    print(f"{counted(result.replications, 'replication')}{of_what}{intervals}.")
    table = results_table(result)
    first = 2 if "Class" in table.header else 1
    # A terminal is narrow, so each station's rows are turned into columns.
    for name, own in groupby(table.rows, key=lambda row: str(row[0])):
        rows = list(own)
        classes = [str(row[1]) for row in rows[1:]]
        columns = list(zip(table.header, *rows, strict=True))[first:]
        print()
        print_sheet(Sheet(name, [name, "All", *classes], [cells for cells in columns if cells[1] is not None]))
    if result.teams:
        print()
        print_sheet(teams_table(result))
    print_notes("Warnings", result.warnings)
