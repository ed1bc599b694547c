"""Single values of the model file: reading each, writing it back, and wording what is wrong."""

import math
import re
from collections.abc import Callable, Mapping
from itertools import pairwise
from numbers import Real
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from engine.errors import QueueLensError, choices, counted
from engine.model.distributions import Distribution, parse_distribution
from engine.model.units import parse_clock
from engine.model.weekdays import alike, read_by_weekday, weekdays_key

_Value = TypeVar("_Value", bound=BaseModel)
_Level = TypeVar("_Level")
_LARGEST = 1e15


def name(value: Any) -> str:
    if not isinstance(value, str) or not value.strip() or not value.isprintable():
        raise ValueError(f"{_shown(value)} is not a name. Give some text on one line")
    return value


def encodable(text: str) -> str:
    """Replace each half of a surrogate pair, which no file can hold. A file name that is not UTF-8 has them."""
    return re.sub("[\ud800-\udfff]", "\ufffd", text)


def not_negative(value: Any) -> float:
    if type(value) in (float, int) and 0 <= value <= _LARGEST:  # The test for `Real` is slow.
        return float(value)
    if isinstance(value, bool) or not isinstance(value, Real) or not value >= 0:  # type: ignore[operator]
        raise ValueError(f"{_shown(value)} is not allowed. Give a number, 0 or more")
    if value > _LARGEST:  # type: ignore[operator]
        raise ValueError(f"{_shown(value)} is over the limit of {_LARGEST:g}. Give a smaller number")
    return float(value)


def whole(value: Any) -> int:
    if not_negative(value) != int(value):
        raise ValueError(f"{_shown(value)} is not allowed. Give a whole number")
    return int(value)


def distribution(value: Any) -> Distribution:
    return value if isinstance(value, Distribution) else _plainly(parse_distribution, str(value))


def batch(value: Any) -> Distribution:
    return distribution(f"const({whole(value)})" if isinstance(value, Real) else value)


def by_class(value: Any) -> Distribution | dict[str, Distribution]:
    if isinstance(value, Mapping):
        return {name(key): distribution(text) for key, text in value.items()}
    return distribution(value)


def targets(value: Any) -> tuple[str, ...]:
    return tuple(map(name, value)) if isinstance(value, list | tuple) else (name(value),)


def shares(value: Any) -> dict[str, float]:
    if isinstance(value, Mapping):
        return {name(key): not_negative(share) for key, share in value.items()}
    return {name(value): 1.0}


def times(value: Any) -> tuple[float, ...]:
    if not isinstance(value, list | tuple):
        raise ValueError(f"{_shown(value)} is not a list of times. Write it like [0, 5, 12.5]")
    return tuple(sorted(map(not_negative, value)))


def rates(value: Any) -> tuple[tuple[float, float], ...]:
    return _steps(value, not_negative, "[[0, 1.5], [60, 2.5]]")


def servers(value: Any) -> float | tuple[tuple[float, float], ...]:
    if isinstance(value, list | tuple):
        steps = _steps(value, not_negative, "[[0, 2], [60, 3]]")
        return tuple((time, whole(count) if count % 1 == 0 else count) for time, count in steps)
    return math.inf if str(value).lower() == "inf" else whole(value)


def factors(value: Any) -> tuple[tuple[float, float], ...]:
    return _steps(value, not_negative, "[[0, 1.1], [240, 0.9]]")


def shares_by_time(value: Any) -> tuple[tuple[float, dict[str, float]], ...]:
    return _steps(value, shares, '[[0, {"new": 0.2, "old": 0.8}], [240, "old"]]')


def times_by_class(value: Any) -> dict[str, float]:
    if not isinstance(value, Mapping):
        raise ValueError(f'{_shown(value)} is not a time for each class. Write it like {{"gold": 90}}')
    return {name(key): not_negative(time) for key, time in value.items()}


def factors_by_team(value: Any) -> dict[str, float]:
    if not isinstance(value, Mapping):
        raise ValueError(f'{_shown(value)} is not a factor for each team. Write it like {{"Trainees": 1.2}}')
    return {name(key): not_negative(factor) for key, factor in value.items()}


def some_weekdays(value: Any) -> tuple[str, ...]:
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return tuple(read_by_weekday({text: None}, lambda entry: entry))


def hours_by_weekday(value: Any) -> dict[str, tuple[float, float]]:
    return read_by_weekday(value, _hours)


def rates_by_weekday(value: Any) -> dict[str, tuple[tuple[float, float], ...]]:
    return read_by_weekday(value, rates)


def servers_by_weekday(value: Any) -> dict[str, float | tuple[tuple[float, float], ...]]:
    return read_by_weekday(value, servers)


def by_weekday_to_json(value: Mapping[str, Any]) -> dict[str, Any]:
    return {weekdays_key(days): to_json(entry) for days, entry in alike(value)}


def _hours(value: Any) -> tuple[float, float]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"{_shown(value)} is not an opening and a closing. Write it like [0, 480]")
    opens, closes = map(not_negative, value)
    if closes <= opens:
        raise ValueError(f"the closing at {closes:g} is not after the opening at {opens:g}. Give a later one")
    return opens, closes


def clock(value: Any) -> str | float:
    if not isinstance(value, str):
        return not_negative(value)
    _plainly(parse_clock, value)
    return value


def to_json(value: Any) -> Any:
    if isinstance(value, float) and value != math.inf:
        return int(value) if value.is_integer() else value
    if isinstance(value, Mapping):
        return {key: to_json(entry) for key, entry in value.items()}
    if isinstance(value, tuple):
        return [to_json(entry) for entry in value]
    return str(value) if isinstance(value, Distribution) or value == math.inf else value


def one_or_list(names: tuple[str, ...]) -> Any:
    return names[0] if len(names) == 1 else list(names)


def one_or_shares(value: Mapping[str, float]) -> Any:
    return next(iter(value)) if list(value.values()) == [1] else to_json(value)


def checked(kind: type[_Value], data: Any) -> _Value:
    """`data` as a `kind`, or the first fault as one sentence that says where it is."""
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        # A mistyped key also shows as a missing one, and the mistyped one is the cause.
        fault = min(error.errors(), key=lambda entry: entry["type"] != "extra_forbidden")
        path = fault["loc"]
        field = next((step for step in reversed(path) if isinstance(step, str)), None)
        raise QueueLensError(_wording(fault, kind, data), field) from None


def _wording(fault: Mapping[str, Any], kind: type[BaseModel], data: Any) -> str:
    path = fault["loc"]
    if fault["type"] == "extra_forbidden":
        known = choices(str(path[-1]), _keys(kind, path[:-1]))
        return f"{_place(path[:-1], data)}'{path[-1]}' is not a known key. {known}"
    if fault["type"] == "missing":
        return f"{_place(path[:-1], data)}'{path[-1]}' is missing. Add it."
    wanted = {"tuple_type": "a list in [ ]", "model_type": "keys and values in { }"}.get(fault["type"])
    if fault["type"] == "value_error":
        return f"{_place(path, data)}{str(fault['ctx']['error']).removesuffix('.')}."
    if fault["type"].endswith(("too_short", "too_long")):
        return f"{_place(path, data)}{_wording_of_a_length(fault)}"
    wanted = wanted or fault["msg"].removeprefix("Input should be ")
    return f"{_place(path, data)}{_shown(fault['input'])} is not allowed. Give {wanted}."


def _wording_of_a_length(fault: Mapping[str, Any]) -> str:
    noun = "character" if fault["type"].startswith("string") else "value"
    if most := fault["ctx"].get("max_length"):
        return f"it is over the limit of {counted(most, noun)}. Shorten it."
    return f"it is too short. Give at least {counted(fault['ctx']['min_length'], noun)}."


def _place(path: tuple[str | int, ...], data: Any) -> str:
    """Such as "Station 'Intake', service: "."""
    words: list[str] = []
    for step in path:
        try:
            data = data[step]
        except (LookupError, TypeError):
            data = None
        if isinstance(step, int) and words:
            own = data.get("name") if isinstance(data, Mapping) else None
            noun = {"classes": "class"}.get(words[-1], words[-1].removesuffix("s"))
            words[-1] = f"{noun} '{own}'" if isinstance(own, str) else f"{noun} {step + 1}"
        else:
            words.append(str(step))
    place = ", ".join(words)
    return f"{place[0].upper()}{place[1:]}: " if place else ""


def _keys(kind: Any, path: tuple[str | int, ...]) -> list[str]:
    for step in path:
        if isinstance(step, str):
            annotation = kind.model_fields[step].annotation
            kind = next(iter(get_args(annotation)), annotation)
    return [field.alias or key for key, field in kind.model_fields.items()]


def _steps(value: Any, read: Callable[[Any], _Level], example: str) -> tuple[tuple[float, _Level], ...]:
    rows = value if isinstance(value, list | tuple) else ()
    if not rows or any(not isinstance(row, list | tuple) or len(row) != 2 for row in rows):
        raise ValueError(f"{_shown(value)} is not a list of [from, value] rows. Write it like {example}")
    steps = tuple((not_negative(time), read(level)) for time, level in rows)
    for (earlier, _), (later, _) in pairwise(steps):
        if later <= earlier:
            raise ValueError(f"the row from {later:g} follows the row from {earlier:g}. Put them in order")
    return steps


def _plainly(parse: Callable[[str], Any], text: str) -> Any:
    """pydantic notes the place of a ValueError, and of no other error."""
    try:
        return parse(text)
    except QueueLensError as error:
        # Nor can it carry a message that quotes half of a surrogate pair.
        raise ValueError(str(error).encode(errors="backslashreplace").decode()) from None


def _shown(value: Any) -> str:
    text = "An empty value" if value is None else repr(value)
    return text if len(text) <= 40 else text[:39] + "…"
