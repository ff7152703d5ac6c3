from qbt_fast.arrays import Bytes, Float32s

def find_candidates(
    correlations: Float32s,
    grid: Float32s,
    lowest: float,
    octave_margin: float,
    octave_cost: float,
    pitches: Float32s,
    heights: Float32s,
    strengths: Float32s,
) -> None: ...
def best_path(
    pitches: Float32s,
    strengths: Float32s,
    unvoiced: Float32s,
    jump_cost: float,
    voicing_cost: float,
    origins: Bytes,
    path: Bytes,
) -> None: ...
