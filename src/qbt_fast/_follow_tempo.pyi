from qbt_fast.arrays import Bytes, Float32s, Int32s, Int64s

MOVES: tuple[tuple[int, int], ...]

def follow(
    query: Float32s,
    costs: dict[str, float],
    values: Float32s,
    starts: Int64s,
    lengths: Int32s,
    scores: Float32s,
    ends: Int32s | None,
    steps: Bytes | None,
) -> None: ...
