"""The numbers and arrays in results."""

from typing import TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray
# A float that is NaN where it is not known.
Number: TypeAlias = float


def require_shape(array: np.ndarray, *shape: int) -> None:
    """A result from a file may have been tampered with, and must fail here and not in a plot."""
    if array.shape != shape:
        raise ValueError(f"an array has the shape {array.shape} and not {shape}")
