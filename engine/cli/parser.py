"""Choosing a command, running it, and turning the engine's errors into exit statuses."""

import argparse
import importlib
import os
import re
import sys
from collections.abc import Mapping, Sequence
from typing import NoReturn

from engine import __version__
from engine.errors import Cancelled, QueueLensError
from engine.files import require_writable

# A command's module is imported only when it is run, which keeps the others' libraries out of its start.
COMMANDS = {
    "import": ("engine.cli.importing", "read a log and summarise it"),
    "simulate": ("engine.cli.simulate", "run a model"),
    "infer": ("engine.cli.infer", "estimate true demand, balking and reneging from a log"),
    "fit": ("engine.cli.fit", "check a log's assumptions and fit its distributions"),
    "model": ("engine.cli.model", "build a model that matches a log"),
    "formula": ("engine.cli.formula", "solve a queue in closed form"),
    "waits": ("engine.cli.waits", "predict waits by the time of arrival, from a model or a log"),
    "compare": ("engine.cli.compare", "compare models on common random numbers"),
    "session": ("engine.cli.session", "predict a queue that opens empty and closes at a set time"),
    "metamodel": ("engine.cli.metamodel", "fit equations to a model's simulated results"),
    "forecast": ("engine.cli.forecast", "forecast arrivals on the dates after a log"),
    "staff": ("engine.cli.staff", "find the cheapest schedule, or shifts, for a target"),
    "train": ("engine.cli.train", "find what cross-training some of a team would save"),
    "book": ("engine.cli.book", "compare rules for booking appointments"),
    "estimate": ("engine.cli.estimate", "estimate a queue from whatever was observed"),
}


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        message = re.sub(r"invalid (?:float|<lambda>) value: (.*)", r"\1 is not a plain number such as 0.5", message)
        message = re.sub(r"invalid int value: (.*)", r"\1 is not a whole number such as 12", message)
        raise QueueLensError(f"{message[0].upper()}{message[1:]}. See '{self.prog} --help'.")


def run(arguments: Sequence[str], commands: Mapping[str, tuple[str, str]] = COMMANDS) -> int:
    """Returns the exit status: 2 for bad input, 130 if interrupted."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # A pipe on Windows has a legacy code page, in which most alphabets would be lost.
            is_legacy = (stream.encoding or "").lower().startswith("cp") and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(encoding="utf-8" if is_legacy else None, errors="backslashreplace")
    try:
        options = _parser(arguments[0] if arguments else "", commands).parse_args(arguments)
        _run(options)
        sys.stdout.flush()
    except QueueLensError as error:
        print(error, file=sys.stderr)
        return 2
    except (KeyboardInterrupt, Cancelled):
        print("Stopped.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or Python complains again at exit.
    return 0


def _run(options: argparse.Namespace) -> None:
    for name in ("out", "log", "table", "save_recipe"):  # A file that cannot be written is refused before the work.
        if isinstance(path := getattr(options, name, None), str):
            require_writable(path)
    if not getattr(options, "scheduler", None):
        options.run(options)
        return
    from engine.simulation.cluster import on_cluster

    with on_cluster(options.scheduler):
        options.run(options)


def _parser(chosen: str, known: Mapping[str, tuple[str, str]]) -> Parser:
    parser = Parser(
        prog="queuelens",
        description="With no command, the window opens; with a project, model or log, it opens on that.",
    )
    parser.add_argument("--version", action="version", version=f"QueueLens {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, (module_name, summary) in known.items():
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if name == chosen:
            module = importlib.import_module(module_name)
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print one JSON object and not a table")
            command.set_defaults(run=module.run)
    return parser
