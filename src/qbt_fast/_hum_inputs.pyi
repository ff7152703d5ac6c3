from qbt_fast.arrays import Float32s, Float64s, Int32s, Int64s

def describe_notes(
    starts: Int64s,
    onsets: Float64s,
    pitches: Float32s,
    durations: Float32s,
    out_starts: Int64s,
    out: Float32s,
) -> None: ...
def cheapest_cuts(costs: Float64s, sources: Int32s, firsts: Int32s, out: Float64s) -> None: ...
