"""Working something out once for a whole log, though each of its stations asks for it."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

from engine.logs import Log

_Found = TypeVar("_Found")


def once_per_log(function: Callable[[Log], _Found]) -> Callable[[Log], _Found]:
    """Keep each result for as long as its log lives. A result must not hold the log, or neither is ever freed."""
    results: WeakKeyDictionary[Log, _Found] = WeakKeyDictionary()

    @wraps(function)
    def remembered(log: Log) -> _Found:
        if log not in results:
            results[log] = function(log)
        return results[log]

    return remembered
