from qbt_fast.arrays import Bytes, Float32s, Int32s, Int64s

def follow(
    spans: Float32s,
    sources: Int32s,
    firsts: Int32s,
    boundaries: Float32s,
    costs: dict[str, float],
    values: Float32s,
    starts: Int64s,
    lengths: Int32s,
    scores: Float32s,
    ends: Int32s | None,
    steps: Bytes | None,
) -> None: ...
