"""`compare`: models side by side, on common random numbers."""

from argparse import ArgumentParser, Namespace

from engine.cli.options import add_simulation_options
from engine.cli.output import print_json, print_table, progress_bar
from engine.model import read_model
from engine.prediction import compare_scenarios


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("models", nargs="+", metavar="MODEL", help="differences are from the first")
    parser.add_argument("--replications", type=int, default=200, metavar="N", help="days of each (default: 200)")
    add_simulation_options(parser)


def run(options: Namespace) -> None:
    models = {name: read_model(name) for name in options.models}
    with progress_bar() as progress:
        found = compare_scenarios(
            models, options.replications, seed=options.seed, threads=options.threads, progress=progress
        )
    if options.json:
        print_json({name: getattr(found, name) for name in ("names", "time_unit", "values", "differences")})
        return
    rows = []
    for key, output in found.outputs.items():
        share, title = output.kind == "share", output.title + (f" ({found.time_unit})" if output.kind == "time" else "")
        rows.append((title, *(value.text(share) for value in found.values[key])))
        rows.append(("  difference", "", *(value.text(share) for value in found.differences[key][1:])))
    print_table(rows, ("", *found.names))
