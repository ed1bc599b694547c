"""Choosing a command, running it, and turning the engine's errors into exit statuses."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from engine import __version__
from engine.errors import Cancelled, QueueLensError

# A command's module is imported only when it is run, which keeps the others' libraries out of its start.
COMMANDS = {
    "import": ("importing", "read a log and summarise it"),
    "simulate": ("simulate", "run a model"),
    "infer": ("infer", "estimate true demand, balking and reneging from a log"),
    "fit": ("fit", "check a log's assumptions and fit its distributions"),
    "model": ("model", "build a model that matches a log"),
    "formula": ("formula", "solve a queue in closed form"),
}


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise QueueLensError(f"{message[0].upper()}{message[1:]}. See '{self.prog} --help'.")


def run(arguments: Sequence[str]) -> int:
    """Returns the exit status: 2 for bad input, 130 if interrupted."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        options = _parser(arguments[0] if arguments else "").parse_args(arguments)
        options.run(options)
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


def _parser(chosen: str) -> Parser:
    parser = Parser(
        prog="queuelens",
        description="With no command, the window opens; with a project, model or log, it opens on that.",
    )
    parser.add_argument("--version", action="version", version=f"QueueLens {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, (module_name, summary) in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if name == chosen:
            module = importlib.import_module(f"engine.cli.{module_name}")
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print one JSON object and not a table")
            command.set_defaults(run=module.run)
    return parser
