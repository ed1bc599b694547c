"""A short digest of an analysis's inputs, by which a result is known to be current or outdated."""

import dataclasses
import hashlib
from collections.abc import Mapping
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from engine.model import Model

_whole_logs: WeakKeyDictionary[Any, str] = WeakKeyDictionary()


def digest_of(inputs: object) -> str:
    """Return a digest of every value within `inputs`. A kind of value that it does not know is a TypeError."""
    return hashlib.sha256(repr(_plain(inputs)).encode()).hexdigest()[:16]


def aside(default: Any = dataclasses.MISSING) -> Any:
    """Declare an input whose change does not outdate the result. Say why beside it."""
    return dataclasses.field(default=default, compare=False)


def optional(default: Any = None) -> Any:
    """Declare an input that counts only when it is set, so that adding it outdates no saved result."""
    return dataclasses.field(default=default, metadata={"optional": True})


def _plain(value: object) -> object:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, int | float | np.number):
        return value if isinstance(value, int) and abs(value) > 2**53 else float(value)  # 20 and 20.0 are one input.
    if isinstance(value, Model):
        return value.model_dump_json(exclude_defaults=True, exclude={"name"})
    if isinstance(value, Mapping):
        return [(_plain(key), _plain(entry)) for key, entry in value.items()]
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, np.ndarray):
        return _plain(value.tolist())
    if _is_a_log(value):
        return _plain_log(value)
    if dataclasses.is_dataclass(value):
        own = [(f, getattr(value, f.name)) for f in dataclasses.fields(value) if f.compare]
        return [(f.name, _plain(entry)) for f, entry in own if entry or not f.metadata.get("optional")]
    raise TypeError(f"an input cannot be a {type(value).__name__}")


def _is_a_log(value: object) -> bool:
    return type(value).__module__ == "engine.logs.log" and hasattr(value, "records")  # Without loading pandas.


def _plain_log(log: Any) -> object:
    """A log is its imported records, which are digested once, and the part of them that was chosen."""
    from engine.logs.selection import SELECTION

    whole = log.whole or log
    if whole not in _whole_logs:
        _whole_logs[whole] = _records_digest(whole)
    chosen = [getattr(log.recipe, name) for name in SELECTION]
    return _plain([_whole_logs[whole], log.shape, log.time_unit, log.on_clock, log.resolution, log.window, chosen])


def _records_digest(log: Any) -> str:
    digest = hashlib.sha256()
    for name, column in log.records.drop(columns="row").items():
        digest.update(name.encode())
        if column.dtype != "category":
            digest.update(np.nan_to_num(column.to_numpy("<f8"), nan=-1).tobytes())
            continue
        digest.update(column.cat.codes.to_numpy("<i4").tobytes())
        if name != "customer":  # No analysis reads a customer's number, and there may be millions.
            digest.update(repr([str(label) for label in column.cat.categories]).encode())
    return digest.hexdigest()
