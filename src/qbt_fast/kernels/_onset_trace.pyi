from qbt_fast.arrays import Float32s, Int64s

def trace(
    arriving: Float32s,
    leaving: Float32s,
    intervals: Int64s,
    costs: Float32s,
    table: Float32s,
    path: Int64s,
) -> float: ...
