"""`formula`: a queue's steady state from its closed form."""

from argparse import ArgumentParser, Namespace

from engine.cautions import Caution
from engine.cli.output import print_json, print_notes, print_sheet
from engine.model.units import UNIT_NAMES, parse_duration
from engine.progress import Progress
from engine.project.analyses.formula import FORMULA, FormulaInputs

_TIMES = ("mean_service", "mean_patience", "move_up", "within")
_FIGURES = ("utilisation", "p_wait", "p_block", "p_abandon", "mean_wait", "mean_queue", "mean_present")


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("kendall", metavar="KENDALL", help="such as M/M/14, M/M/10/10, M/E3/1, M/D/1, M/G/1, G/G/4 or M/M/10+M")
    add("--arrival-rate", type=float, required=True, metavar="R", help="per unit of time")
    add("--mean-service", required=True, metavar="S")
    add("--service-cv", type=float, metavar="V", help="for G and H2: the sd over the mean")
    add("--arrival-cv", type=float, metavar="V", help="for arrivals that are G")
    add("--mean-patience", metavar="P", help="for +M")
    add("--move-up", metavar="T", help="the time that one who has waited takes to reach a single server")
    add("--within", metavar="T", help="the wait for the service level")
    add("--precision", type=float, metavar="SHARE", help="how many waits to watch for it, as in 0.05; M/G/1 only")
    add("--time-unit", choices=UNIT_NAMES, help="that of plain numbers, where a time has its own (default: min)")


def run(options: Namespace) -> None:
    unit, texts = options.time_unit or "min", {name: getattr(options, name) for name in _TIMES}
    service, patience, move_up, within = (text and parse_duration(text, unit) for text in texts.values())
    inputs = FormulaInputs(
        kendall=options.kendall,
        unit=unit,
        arrival_rate=options.arrival_rate,
        mean_service=service,
        arrival_cv=options.arrival_cv,
        service_cv=options.service_cv,
        mean_patience=patience,
        move_up=move_up or 0,
        within=within,
        precision=options.precision,
    )
    solved = FORMULA.work_out(inputs, Progress())
    result = solved.state
    warnings = list(result.warnings)
    if not options.time_unit and any(text and text[-1].isalpha() for text in texts.values()):
        warnings.append(
            Caution("The rate and plain numbers are taken to be in minutes.", "Give --time-unit if they are not.")
        )
    data = {name: getattr(result, name) for name in _FIGURES}
    extras = {"service_level": solved.service_level}
    if solved.customers_needed is not None:
        extras["customers_needed"] = round(solved.customers_needed, 0)
    if options.json:
        labels = {"queue": result.name, "stable": result.stable, "approximate": result.approximate}
        print_json(
            {**labels, **data, **extras, "state_probabilities": result.state_probabilities, "warnings": warnings}
        )
        return
    print(FORMULA.headline(solved))
    if result.stable:
        print_sheet(*FORMULA.tables(solved))
    print_notes("Warnings", warnings)
