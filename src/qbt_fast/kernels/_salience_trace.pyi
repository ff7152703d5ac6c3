from qbt_fast.arrays import Float32s, Int64s

def trace(
    gains: Float32s,
    row_offsets: Int64s,
    column_offsets: Int64s,
    row_accents: Float32s,
    column_accents: Float32s,
    warp_costs: Float32s,
    pause_costs: Float32s,
    skip_costs: Float32s,
    key_cost: float,
    table: Float32s,
    path: Int64s,
) -> float: ...
