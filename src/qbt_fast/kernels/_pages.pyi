import numpy as np
from numpy.typing import NDArray

from qbt_fast.arrays import Bytes, Float32s, Float64s, Int64s

def check(
    data: Bytes,
    page_size: int,
    sums: NDArray[np.uint32],
    checked: Bytes,
    firsts: Int64s,
    stops: Int64s,
) -> bool: ...
def unpack_notes(
    notes: Bytes,
    firsts: Int64s,
    stops: Int64s,
    onsets: Float64s,
    durations: Float32s,
    pitches: Float32s,
) -> None: ...
def copy_rows(rows: Bytes, firsts: Int64s, stops: Int64s, out: Bytes) -> None: ...
