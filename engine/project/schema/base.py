"""How a class of the engine is tied to its keys in the file, and the kinds of value that several schemas share."""

import datetime
import math
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, PlainSerializer, PlainValidator

from engine.cautions import Caution, advice_of, finding_of
from engine.estimate import Estimate
from engine.model import Distribution, Model, model_from_dict, model_to_dict, parse_distribution


class Saved(BaseModel):
    """The keys under which one class, `of`, is saved. Each field is named for an attribute of that class.

    A key never changes within a format. To rename an attribute, rename the field here and give it the old name as its
    `alias`. A new field needs a default, which is its value in earlier files. Anything else needs a migration.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)
    of: ClassVar[Callable[..., Any]]

    @classmethod
    def dump(cls, value: object) -> dict[str, Any]:
        """Return an instance of `of` as data for JSON."""
        saved = cls.model_validate(value, from_attributes=True, by_alias=False, by_name=True)
        return saved.model_dump(mode="json", by_alias=True)

    @classmethod
    def load(cls, data: object) -> Any:
        """Return the instance of `of` that the data stands for, or raise ValueError."""
        return _restored(cls.model_validate(data))

    def attributes(self) -> dict[str, Any]:
        return {name: _restored(value) for name, value in self}


def _restored(value: Any) -> Any:
    if isinstance(value, Saved):
        return type(value).of(**value.attributes())
    if isinstance(value, dict):
        return {key: _restored(entry) for key, entry in value.items()}
    if isinstance(value, tuple):
        return tuple(_restored(entry) for entry in value)
    return value


def _array_from(value: Any) -> np.ndarray:
    array = np.asarray(value)
    if array.dtype == object and array.ndim:
        array = array.astype(float)
    if array.dtype.kind not in "bif" or not array.ndim:
        raise ValueError("not an array of numbers")
    return array


def _lists_from(array: np.ndarray) -> Any:
    return np.where(np.isfinite(array), array, np.array(None)).tolist()


def _distribution_from(value: Any) -> Distribution:
    return value if isinstance(value, Distribution) else parse_distribution(str(value))


def _model_from(value: Any) -> Model:
    return value if isinstance(value, Model) else model_from_dict(value)


def _checked_date(text: str) -> str:
    datetime.date.fromisoformat(text)
    return text


def _in_two_parts(warning: Any) -> Any:
    if isinstance(warning, str):
        return {"finding": finding_of(warning), "advice": advice_of(warning)}
    return warning


# JSON has lists for arrays, and null for a number that is not finite.
Array = Annotated[np.ndarray, PlainValidator(_array_from), PlainSerializer(_lists_from)]
Number = Annotated[
    float,
    BeforeValidator(lambda value: math.nan if value is None else value),
    PlainSerializer(lambda value: value if math.isfinite(value) else None),
]
DistributionText = Annotated[Distribution, PlainValidator(_distribution_from), PlainSerializer(str)]
ModelFile = Annotated[Model, PlainValidator(_model_from), PlainSerializer(model_to_dict)]
DateText = Annotated[str, AfterValidator(_checked_date)]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


class SavedEstimate(Saved):
    of = Estimate
    value: Number
    low: Number
    high: Number


class SavedCaution(Saved):
    of = Caution
    finding: str
    advice: str


WarningText = Annotated[SavedCaution, BeforeValidator(_in_two_parts)]
Warnings = tuple[WarningText, ...]
