from qbt_fast.arrays import Bytes, Float32s, Int32s, Int64s

MOVES: tuple[tuple[int, int], ...]

def align_ratios(
    query: Float32s,
    costs: dict[str, float],
    values: Float32s,
    starts: Int64s,
    lengths: Int32s,
    scores: Float32s,
    ends: Int32s | None,
    steps: Bytes | None,
) -> None: ...
def align_intervals(
    query: Float32s,
    costs: dict[str, float],
    values: Float32s,
    starts: Int64s,
    lengths: Int32s,
    scores: Float32s,
    ends: Int32s | None,
    steps: Bytes | None,
) -> None: ...
def align_scaled(
    query: Float32s,
    costs: dict[str, float],
    values: Float32s,
    starts: Int64s,
    lengths: Int32s,
    scores: Float32s,
    ends: Int32s | None,
    steps: Bytes | None,
) -> None: ...
def count_shared(
    grams: Float32s,
    window: int,
    values: Float32s,
    starts: Int64s,
    lengths: Int32s,
    scores: Float32s,
) -> None: ...
