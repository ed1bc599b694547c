"""Numbers and arrays in results, as a project saves them: JSON has null for NaN, and lists for arrays."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, PlainSerializer, PlainValidator


def _from_lists(value: Any) -> np.ndarray:
    array = np.asarray(value)
    if array.dtype == object and array.ndim:
        array = array.astype(float)
    if array.dtype.kind not in "bif" or not array.ndim:
        raise ValueError("not an array of numbers")
    return array


def _to_lists(array: np.ndarray) -> Any:
    return np.where(np.isfinite(array), array, np.array(None)).tolist()


Array = Annotated[np.ndarray, PlainValidator(_from_lists), PlainSerializer(_to_lists)]
Number = Annotated[
    float,
    BeforeValidator(lambda value: np.nan if value is None else value),
    PlainSerializer(lambda value: float(value) if np.isfinite(value) else None),
]


def require_shape(array: np.ndarray, *shape: int) -> None:
    """A result from a file may have been tampered with, and must fail here and not in a plot."""
    if array.shape != shape:
        raise ValueError(f"an array has the shape {array.shape} and not {shape}")
