"""`session`: a queue that opens empty and closes at a set time."""

from argparse import ArgumentParser, Namespace

from engine.cli.options import add_simulation_options
from engine.cli.output import print_json, print_notes, print_table, progress_bar
from engine.model.units import UNIT_NAMES, format_number, parse_duration
from engine.prediction import Session, predict_session
from engine.prediction.sessions import METHODS, SERVICES, TITLES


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
    with progress_bar() as progress:
        settings = {"seed": options.seed, "threads": options.threads, "progress": progress}
        found = predict_session(session, options.method, options.service, options.sessions, **settings)
    if options.json:
        print_json({**vars(found), "method": options.method, "time_unit": options.time_unit})
        return
    print_table(
        (
            title.format(options.time_unit),
            found.intervals[name].text() if found.intervals else format_number(getattr(found, name), 4),
        )
        for name, title in TITLES.items()
    )
    print_notes("Warnings", found.warnings)
