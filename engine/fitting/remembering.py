"""Working something out once for a log, though several parts of a study ask for it."""

from collections.abc import Callable
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar
from weakref import WeakKeyDictionary

from engine.logs import Log

_Found = TypeVar("_Found")
_More = ParamSpec("_More")


def once_per_log(function: Callable[Concatenate[Log, _More], _Found]) -> Callable[Concatenate[Log, _More], _Found]:
    """Keep each result for as long as its log lives. A result must not hold the log, or neither is ever freed.

    There is a result for each set of positional arguments. Those by keyword, such as a progress, must not change it.
    """
    results: WeakKeyDictionary[Log, dict[object, _Found]] = WeakKeyDictionary()

    @wraps(function)
    def remembered(log: Log, /, *arguments: _More.args, **keywords: _More.kwargs) -> _Found:
        known = results.setdefault(log, {})
        if arguments not in known:
            known[arguments] = function(log, *arguments, **keywords)
        return known[arguments]

    return remembered
