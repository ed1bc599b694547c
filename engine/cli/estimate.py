"""`estimate`: a subcommand for each thing that may have been observed."""

from argparse import SUPPRESS, ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from engine.cli.options import add_log_options, add_simulation_options, log_from, share_from
from engine.cli.output import print_json, print_notes, print_table, progress_bar
from engine.errors import QueueLensError
from engine.estimators.catalogue import ESTIMATORS, Setting, parse_numbers
from engine.files import decode, read_bytes, refuse_to_overwrite
from engine.model import read_model, write_model
from engine.model.units import parse_duration, unit_named


def add_arguments(parser: ArgumentParser) -> None:
    commands = parser.add_subparsers(title="what was observed", dest="estimator", metavar="ESTIMATOR", required=True)
    for name, estimator in ESTIMATORS.items():
        command = commands.add_parser(name, help=estimator.observed, description=f"{estimator.observed}.")
        add = command.add_argument
        if "model" in estimator.parameters:
            add("model", nargs="?", metavar="MODEL")
        if estimator.shapes:
            add("logs", nargs="*", metavar="LOG")
            add_log_options(command, files=False)
        else:
            add("--time-unit", metavar="U", help="the unit of plain numbers (default: min)")
        for setting in estimator.settings:
            flag, about = f"--{setting.name.replace('_', '-')}", f"{setting.title}. {setting.tip}"
            if setting.kind == "flag":
                add(flag, action="store_true", help=about)
            else:
                add(flag, metavar="LIST|FILE" if setting.kind == "numbers" else "X", help=about)
        if "station" in estimator.parameters:
            add("--station", metavar="NAME")
        if name == "network":
            add("--out", metavar="FILE", help="write the model")
        add("--example", action="store_true", help="use the bundled example")
        add("--json", action="store_true", default=SUPPRESS, help="print one JSON object and not a table")
        add_simulation_options(command)


def run(options: Namespace) -> None:
    estimator, given = ESTIMATORS[options.estimator], vars(options)
    if given.get("out"):
        refuse_to_overwrite(options.out, options.logs)
    with progress_bar() as progress:
        arguments = estimator.example() if options.example else {}
        if given.get("logs"):
            arguments["log"] = log_from(options, progress)
        if given.get("model"):
            arguments["model"] = read_model(options.model)
        log, model = arguments.get("log"), arguments.get("model")
        if (estimator.needs_a_log and not log) or ("model" in given and not model):
            raise QueueLensError(
                f"This estimator needs a {'model' if 'model' in given else 'log'}. Give one, or --example."
            )
        source = model or log
        unit = source.time_unit if source else unit_named(options.time_unit or "min")
        if unit is None:
            raise QueueLensError(f"'{options.time_unit}' is not a unit of time. Choose from: s, min, h.")
        for setting in estimator.settings:
            if given[setting.name]:
                arguments[setting.name] = _value(setting, given[setting.name], unit, bool(log))
            elif setting.needed and setting.name not in arguments:
                raise QueueLensError(f"This estimator needs --{setting.name.replace('_', '-')}. Give it, or --example.")
        shared = {"unit": unit, "seed": options.seed, "threads": options.threads, "progress": progress}
        found = estimator.run(**arguments, **shared, station=given.get("station"))
    if given.get("out") and found.model:
        write_model(found.model, options.out)
    chosen = log.on_the_choice_of(options.station) if log and "station" in given and not model else ()
    warnings = (*chosen, *found.warnings, *(log.warnings if log else ()))
    if options.json:
        data: dict[str, Any] = {name: quantity.estimate for name, quantity in found.quantities.items()}
        if options.estimator == "queue":
            wait = data["mean_wait"]
            data |= {"mean_wait": wait.value, "mean_wait_interval": [wait.low, wait.high]}
        print_json({**data, **found.details, "time_unit": unit, "assumptions": found.assumptions, "warnings": warnings})
        return
    print_table((quantity.title, quantity) for quantity in found.quantities.values())
    print_notes(
        "Assumptions", [found.assumptions, *([f"Simulated from {estimator.truth}."] if options.example else [])]
    )
    print_notes("Warnings", warnings)


def _value(setting: Setting, text: Any, unit: str, with_a_log: bool) -> Any:
    if setting.kind == "numbers":
        if with_a_log:
            raise QueueLensError(f"Give a log or --{setting.name}, and not both.")
        is_a_file = len(text) < 250 and Path(text).is_file()
        return parse_numbers(decode(read_bytes(text, 50))[0] if is_a_file else text)
    if setting.kind == "whole" and not (text.isascii() and text.isdigit() and len(text) < 12):
        raise QueueLensError(
            f"'{text}' is not a whole number, as --{setting.name.replace('_', '-')} needs. Write it like 3."
        )
    readers: dict[str, Any] = {
        "flag": bool,
        "text": str,
        "whole": int,
        "number": share_from,
        "time": lambda text: parse_duration(text, unit),
    }
    return readers[setting.kind](text)
