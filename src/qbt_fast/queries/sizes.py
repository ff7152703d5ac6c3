"""Refuse a query that is too long before it is copied."""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

import numpy as np

from qbt_fast.arrays import Numbers
from qbt_fast.errors import QbtError


def at_most(most: int, values: Numbers, refusal: str) -> Numbers:
    """The values, unless there are more, even endlessly many. `as_vector` checks all else."""
    given: Any = values
    if hasattr(given, "__array__"):
        count = np.size(given) if np.ndim(given) == 1 else 0
    elif isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping):
        values = taken = list(islice(given, most + 1))
        count = len(taken)
    else:
        count = 0
    if count > most:
        raise QbtError(refusal)
    return values
