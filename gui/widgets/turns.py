"""Slow pieces of drawing take turns with the user's events, so that a page of plots never holds the window."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import shiboken6
from PySide6.QtCore import QObject, QTimer

_Result = TypeVar("_Result")

_PAUSE = 3
_waiting: list[tuple[QObject, Callable[[], None]]] = []


def in_turn(owner: QObject, work: Callable[[], None]) -> None:
    """The work is dropped if `owner` is deleted first."""
    if not _waiting:
        QTimer.singleShot(_PAUSE, _next)
    if (owner, work) not in _waiting[1:]:
        _waiting.append((owner, work))


def step_by_step(
    owner: QObject, steps: Iterator[_Result | None], done: Callable[[_Result], None], wanted: Callable[[], bool]
) -> None:
    """One step a turn, until one gives a result or that is no longer `wanted`."""

    def step() -> None:
        if not wanted():
            return
        if (result := next(steps)) is None:
            in_turn(owner, step)
        else:
            done(result)

    in_turn(owner, step)


def any_waiting() -> bool:
    return bool(_waiting)


def _next() -> None:
    owner, work = _waiting[0]
    try:
        if shiboken6.isValid(owner):
            work()
    finally:
        del _waiting[0]
        if _waiting:
            QTimer.singleShot(_PAUSE, _next)
