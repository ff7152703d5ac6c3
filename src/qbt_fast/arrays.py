"""Array types, and the checks that turn a caller's numbers into them."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qbt_fast.errors import QbtError

Float32s: TypeAlias = NDArray[np.float32]
Float64s: TypeAlias = NDArray[np.float64]
Int16s: TypeAlias = NDArray[np.int16]
Int32s: TypeAlias = NDArray[np.int32]
Int64s: TypeAlias = NDArray[np.int64]
Bytes: TypeAlias = NDArray[np.uint8]
Bools: TypeAlias = NDArray[np.bool_]
Arrays: TypeAlias = Mapping[str, NDArray[Any]]
Numbers: TypeAlias = ArrayLike | Iterable[float]


def as_vector(values: Numbers, name: str, *, allow_nan: bool = False) -> Float64s:
    """A private, read-only, one-dimensional float64 copy, or a `QbtError` that names `name`."""
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise QbtError(f"{name} must be a sequence of numbers, not {type(values).__name__}")
    try:
        given = np.asarray(values if hasattr(values, "__array__") else list(values))
        if given.dtype.kind not in "iufO":
            raise TypeError(given.dtype)
        vector = given.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise QbtError(f"{name} must be a flat sequence of real numbers") from error
    if vector.ndim != 1:
        raise QbtError(f"{name} must be one-dimensional, not of shape {vector.shape}")
    bad = np.isinf(vector) if allow_nan else ~np.isfinite(vector)
    if bad.any():
        position = int(bad.argmax())
        what = "NaN" if np.isnan(vector[position]) else "infinity"
        raise QbtError(f"{name} holds {what} at position {position}")
    vector.flags.writeable = False
    return vector


def starts_of(lengths: NDArray[np.integer[Any]]) -> Int64s:
    """Where each run of these lengths starts when they are laid end to end, then the total."""
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:])
    return starts


def spread(firsts: Int64s, lengths: Int64s) -> Int64s:
    """The ranges ``first, ..., first + length - 1``, concatenated."""
    starts = starts_of(lengths)
    return np.repeat(firsts - starts[:-1], lengths) + np.arange(starts[-1])
