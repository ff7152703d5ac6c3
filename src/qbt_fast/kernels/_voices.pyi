from qbt_fast.arrays import Float32s, Float64s, Int32s, Int64s

def top_lines(
    onsets: Float64s,
    ends: Float64s,
    pitches: Float32s,
    parts: Int32s,
    starts: Int64s,
    sources: Int64s,
    line_onsets: Float64s,
    line_pitches: Float32s,
    line_durations: Float32s,
) -> None: ...
