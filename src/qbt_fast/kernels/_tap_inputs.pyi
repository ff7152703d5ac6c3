from qbt_fast.arrays import Float32s, Float64s, Int64s

def describe_notes(
    starts: Int64s, onsets: Float64s, durations: Float32s, out_starts: Int64s, out: Float32s
) -> None: ...
