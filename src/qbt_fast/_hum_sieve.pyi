from qbt_fast.arrays import Bytes, Float32s, Int32s, Int64s

def follow_roughly(
    spans: Bytes,
    prices: Bytes,
    sources: Int32s,
    firsts: Int32s,
    boundaries: Bytes,
    tables: Bytes,
    values: Bytes,
    starts: Int64s,
    lengths: Int32s,
    scores: Float32s,
) -> None: ...
