from typing import Any

from numpy.typing import NDArray

from qbt_fast.arrays import Bytes, Int32s, Int64s

def interleave(
    values: NDArray[Any], firsts: Int64s, lengths: Int32s, starts: Int64s, out: NDArray[Any]
) -> None: ...
def walk(steps: Bytes, moves: Int32s, lane: int, row: int, column: int, path: Int64s) -> int: ...
