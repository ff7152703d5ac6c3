from qbt_fast.arrays import Float64s, Int64s

def count_frames(
    onsets: Float64s, starts: Int64s, per_note: float, longest: float, counts: Int64s
) -> None: ...
