"""`book`: compare rules for booking a model's appointments."""

from argparse import ArgumentParser, Namespace

from engine.cli.options import add_simulation_options
from engine.cli.output import print_json, print_notes, print_sheet, progress_bar
from engine.model import read_model
from engine.project.analyses.booking import BOOKING, BookingInputs


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL")
    parser.add_argument("--source", metavar="NAME", help="default: the first with appointments")
    add_simulation_options(parser)


def run(options: Namespace) -> None:
    inputs = BookingInputs(read_model(options.model), options.source, options.seed)
    with progress_bar() as progress:
        found = BOOKING.work_out(inputs, progress, options.threads)
    if options.json:
        print_json(vars(found))
        return
    print(f"{BOOKING.headline(found)}.\n")
    print_sheet(*BOOKING.tables(found))
    print_notes("Warnings", found.warnings)
