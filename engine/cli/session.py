"""`session`: a queue that opens empty and closes at a set time."""

from argparse import ArgumentParser, Namespace

from engine.cli.options import add_simulation_options
from engine.cli.output import print_json, print_notes, print_sheet, progress_bar
from engine.model.units import UNIT_NAMES, parse_duration
from engine.prediction import Session
from engine.prediction.sessions import METHODS, SERVICES
from engine.project.analyses.session import SESSION, SessionInputs


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--servers", type=int, required=True, metavar="N")
    add("--load", type=lambda text: float(text.removesuffix("%")), required=True, metavar="PERCENT")
    add("--mean-service", required=True, metavar="S")
    add("--cv", type=float, required=True, metavar="V", help="of service: the sd over the mean")
    add("--length", required=True, metavar="T", help="until the door closes")
    add("--method", choices=METHODS, default=METHODS[0])
    add("--service", choices=SERVICES, default=SERVICES[0], help="for the simulation")
    add("--sessions", "--replications", type=int, default=20_000, metavar="N", help="default: 20,000")
    add("--time-unit", choices=UNIT_NAMES, default="min", help="of the results and of plain numbers (default: min)")
    add_simulation_options(parser)


def run(options: Namespace) -> None:
    service, length = (parse_duration(text, options.time_unit) for text in (options.mean_service, options.length))
    session = Session(options.servers, options.load, service, options.cv, length)
    inputs = SessionInputs(
        session, options.service, options.sessions, options.seed, [options.method], options.time_unit
    )
    with progress_bar() as progress:
        answer = SESSION.work_out(inputs, progress, options.threads)
    found = answer.results[options.method]
    if options.json:
        print_json({**vars(found), "method": options.method, "time_unit": options.time_unit})
        return
    print_sheet(*SESSION.tables(answer))
    print_notes("Warnings", found.warnings)
