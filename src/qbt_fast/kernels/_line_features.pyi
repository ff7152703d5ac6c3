from qbt_fast.arrays import Bytes, Float32s, Float64s, Int32s, Int64s

CELLS_PER_SECOND: int
MAX_CELLS: int

def measure(
    starts: Int64s,
    onsets: Float64s,
    pitches: Float32s,
    durations: Float32s,
    velocities: Bytes,
    parts: Int32s,
    candidates: Int64s,
    syllables: Float64s,
    skyline: Float32s,
    features: Float64s,
) -> None: ...
