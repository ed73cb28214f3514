"""Numbers on their way to the compiled code."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]


def real(values: ArrayLike, what: str) -> Floats:
    """The values as floats. A plain cast would drop imaginary parts, and take None for NaN."""
    array = np.asarray(values)
    if array.dtype.kind == "c":
        raise TypeError(f"{what} must be real; write a complex number as two real ones")
    if array.dtype.kind == "O":
        return np.reshape([float(value) for value in array.flat], array.shape)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{what} must be numbers, not {values!r}")
    return array.astype(float)


def vector(values: ArrayLike, what: str, length: int | None = None) -> list[float]:
    """A list of numbers, for which one number may stand if it is the only one."""
    array = np.atleast_1d(real(values, what))
    if array.ndim != 1 or length not in (None, len(array)):
        wanted = "one dimension" if length is None else f"the shape ({length},)"
        raise ValueError(f"{what} must have {wanted}, but its shape is {array.shape}")
    return array.tolist()  # type: ignore[no-any-return, unused-ignore]


def matrix(values: ArrayLike, what: str, columns: int | None = None) -> Any:
    """A list of rows."""
    array = real(values, what)
    if array.ndim != 2 or columns not in (None, array.shape[1]):
        wanted = "two dimensions" if columns is None else f"rows of {columns} numbers"
        raise ValueError(f"{what} must have {wanted}, but its shape is {array.shape}")
    return array.tolist()


def output_times(times: ArrayLike, start: float, end: float) -> list[float]:
    """Checks `t_eval`."""
    listed = vector(times, "t_eval")
    steps = np.diff([start, *listed, end])
    if not np.all(steps >= 0 if end >= start else steps <= 0):
        raise ValueError(f"t_eval must lie between {start} and {end}, and run in that direction")
    return listed


def sample_times(times: ArrayLike | None, end: float) -> list[float]:
    """The times at which a streamed run is kept."""
    if not 0 < end < np.inf:
        raise ValueError(f"the end must be positive and finite, not {end}")
    return output_times(np.linspace(0, end, 20_001) if times is None else times, 0, end)
