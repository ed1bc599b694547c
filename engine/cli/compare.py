"""`compare`: models side by side, on common random numbers."""

from argparse import ArgumentParser, Namespace

from engine.cli.options import add_simulation_options, add_weekday_option
from engine.cli.output import print_json, print_notes, print_sheet, progress_bar
from engine.model import read_model
from engine.model.weekdays import FULL_NAMES
from engine.prediction.scenarios import USUAL_DAYS, all_on
from engine.project.analyses.comparison import COMPARISON, ComparisonInputs, comparison_table
from engine.simulation.weeks import whole_weeks


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("models", nargs="+", metavar="MODEL", help="differences are from the first")
    parser.add_argument("--replications", type=int, metavar="N", help="days of each (default: 200, up to whole weeks)")
    add_weekday_option(parser)
    add_simulation_options(parser)


def run(options: Namespace) -> None:
    models = all_on({name: read_model(name) for name in options.models}, options.weekday)
    days = whole_weeks(USUAL_DAYS, *models.values()) if options.replications is None else options.replications
    with progress_bar() as progress:
        found = COMPARISON.work_out(ComparisonInputs(models, days, options.seed), progress, options.threads)
    if options.json:
        keys = "names", "time_unit", "values", "differences", "weekday", "warnings"
        print_json({key: getattr(found, key) for key in keys})
        return
    if found.weekday:
        print(f"On {FULL_NAMES[found.weekday]}s.\n")
    for place in range(1, len(found.names)):
        print_sheet(comparison_table(found, [place], intervals=True))
        print()
    print_notes("Warnings", found.warnings)
