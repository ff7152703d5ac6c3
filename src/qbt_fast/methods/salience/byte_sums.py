"""Fit the sums of a scan into 8 bits.

A sum starts in mid-range and pays a toll at every step, so it ends where it began if its path gains
`PAR` bits a row. Only a hopeless path or a perfect one meets the end of the range.
"""

import numpy as np

from qbt_fast.arrays import Float64s, Int64s

START, PAR = 128, 1.0
# The units to a bit in a query of one row. They fall as the spread of its sums grows.
_UNITS, _SPREAD_EXPONENT, _MOST_UNITS = 45.0, 0.75, 5.8


def units_per_bit(rows: Int64s) -> Float64s:
    """The finest scale that suits each reading of so many rows."""
    return np.asarray(np.minimum(_UNITS / rows**_SPREAD_EXPONENT, _MOST_UNITS))


def tolls(rows: Int64s, per_bit: float, zero: int) -> Int64s:
    """Those of steps that each add two table entries, of which `rows` count. `zero` is no gain."""
    totals: Int64s = np.rint(PAR * per_bit * rows.cumsum()).astype(np.int64)
    return np.diff(totals, prepend=0) + 2 * zero


def paid(units: Float64s) -> Float64s:
    """What undoes the tolls in the last sum, for readings of so many units to a bit a row."""
    return np.rint(PAR * units) - START
