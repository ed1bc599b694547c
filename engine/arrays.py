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


def runs_of(flags: np.ndarray) -> list[slice]:
    """Return each stretch of flags that are set."""
    changes = np.flatnonzero(np.diff(flags.astype(int), prepend=0, append=0))
    return [slice(start, stop) for start, stop in changes.reshape(-1, 2).tolist()]
