"""The two ways in which the engine stops on purpose."""

import difflib
from collections.abc import Iterable


class QueueLensError(Exception):
    """Bad input. The message is meant for the user, and names the cause and the cure.

    `field` names the setting at fault, where one is, so that the window can show the message beside it.
    """

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field

    def __reduce__(self) -> tuple[type, tuple[str, str | None]]:
        return QueueLensError, (str(self), self.field)


class Cancelled(Exception):
    """The caller stopped the work through its `Progress`."""


def choices(wrong: str, known: Iterable[str], most: int = 20) -> str:
    """The cure for a mistyped name: the nearest known one, and the list to choose from."""
    names = list(known)
    lowered = {name.lower(): name for name in names}
    near = difflib.get_close_matches(wrong.lower(), lowered, n=1)
    hint = f"Did you mean '{lowered[near[0]]}'? " if near else ""
    return f"{hint}Choose from: {', '.join(names[:most])}{', …' if len(names) > most else '.'}"


def counted(number: int, noun: str) -> str:
    """'1 row' or '1,204 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
