"""`formula`: a queue's steady state from its closed form."""

import re
from argparse import ArgumentParser, Namespace

from engine.cli.output import print_json, print_notes, print_table
from engine.errors import QueueLensError
from engine.formulas import customers_needed, solve
from engine.formulas.kendall import service_of
from engine.model.units import UNIT_NAMES, format_number, parse_duration

_TIMES = ("mean_service", "mean_patience", "move_up", "within")
_FIGURES = {
    "utilisation": "Utilisation",
    "p_wait": "Chance of waiting",
    "p_block": "Chance of being turned away",
    "p_abandon": "Chance of giving up",
    "mean_wait": "Mean wait",
    "mean_queue": "Mean queue",
    "mean_present": "Mean number present",
}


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
    cvs = {"service_cv": options.service_cv, "arrival_cv": options.arrival_cv}
    result = solve(options.kendall, options.arrival_rate, service, mean_patience=patience, move_up=move_up or 0, **cvs)
    warnings = list(result.warnings)
    if not options.time_unit and any(text and text[-1].isalpha() for text in texts.values()):
        warnings.append("The rate and plain numbers are taken to be in minutes. Give --time-unit if they are not.")
    data = {name: getattr(result, name) for name in _FIGURES}
    extras = {"service_level": None if within is None else result.service_level(within)}
    if options.precision is not None:
        if not (single := re.fullmatch(r"M/(\w+)/1", result.name)) or move_up:
            raise QueueLensError(f"--precision is for M/G/1 and its cases with no move-up, and not for {result.name}.")
        law = service_of(single[1], service, options.service_cv)
        extras["customers_needed"] = round(customers_needed(options.arrival_rate, law, options.precision), 0)
    if options.json:
        labels = {"queue": result.name, "stable": result.stable, "approximate": result.approximate}
        print_json(
            {**labels, **data, **extras, "state_probabilities": result.state_probabilities, "warnings": warnings}
        )
        return
    print(f"{result.name}{' (approximate)' * result.approximate}{'' if result.stable else ' is unstable'}")
    if result.stable:
        names = {**_FIGURES, "service_level": "Service level", "customers_needed": "Customers to watch"}
        print_table(
            (names[key], format_number(value, 4)) for key, value in (data | extras).items() if value is not None
        )
    print_notes("Warnings", warnings)
