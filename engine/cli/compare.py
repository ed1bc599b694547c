"""`compare`: models side by side, on common random numbers."""

from argparse import ArgumentParser, Namespace

from engine.cli.options import add_simulation_options
from engine.cli.output import print_json, print_sheet, progress_bar
from engine.model import read_model
from engine.project.analyses.comparison import COMPARISON, ComparisonInputs, comparison_table


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("models", nargs="+", metavar="MODEL", help="differences are from the first")
    parser.add_argument("--replications", type=int, default=200, metavar="N", help="days of each (default: 200)")
    add_simulation_options(parser)


def run(options: Namespace) -> None:
    models = {name: read_model(name) for name in options.models}
    with progress_bar() as progress:
        found = COMPARISON.work_out(
            ComparisonInputs(models, options.replications, options.seed), progress, options.threads
        )
    if options.json:
        print_json({name: getattr(found, name) for name in ("names", "time_unit", "values", "differences")})
        return
    for place in range(1, len(found.names)):
        print_sheet(comparison_table(found, [place], intervals=True))
        print()
