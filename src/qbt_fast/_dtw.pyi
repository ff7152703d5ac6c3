from qbt_fast.arrays import Bytes, Float32s, Int32s, Int64s

INTERVAL_MOVES: tuple[tuple[int, int], ...]
PITCH_MOVES: tuple[tuple[int, int], ...]

def warp_intervals(
    query: Float32s,
    costs: dict[str, float],
    values: Float32s,
    starts: Int64s,
    lengths: Int32s,
    scores: Float32s,
    ends: Int32s | None,
    steps: Bytes | None,
) -> None: ...
def warp_pitches(
    query: Float32s,
    costs: dict[str, float],
    values: Float32s,
    starts: Int64s,
    lengths: Int32s,
    scores: Float32s,
    ends: Int32s | None,
    steps: Bytes | None,
) -> None: ...
