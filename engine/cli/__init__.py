"""The command line: one module for each command."""

from engine.cli.parser import COMMANDS, run

__all__ = ["COMMANDS", "run"]
