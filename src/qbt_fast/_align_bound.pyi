from qbt_fast.arrays import Bytes, Float32s, Int32s, Int64s

def bound_ratios(
    lowest: Bytes,
    gains: Bytes,
    costs: dict[str, float],
    values: Bytes,
    starts: Int64s,
    lengths: Int32s,
    scores: Float32s,
) -> None: ...
