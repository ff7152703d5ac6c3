from qbt_fast.arrays import Bytes, Float32s, Float64s, Int64s

def unpack_notes(
    notes: Bytes,
    firsts: Int64s,
    stops: Int64s,
    onsets: Float64s,
    durations: Float32s,
    pitches: Float32s,
) -> None: ...
def copy_rows(rows: Bytes, firsts: Int64s, stops: Int64s, out: Bytes) -> None: ...
