from qbt_fast.arrays import Bytes, Float32s

def find_candidates(
    correlations: Float32s,
    grid: Float32s,
    lowest: float,
    echo_margin: float,
    echo_cost: float,
    pitches: Float32s,
    heights: Float32s,
    merits: Float32s,
) -> None: ...
def best_path(
    pitches: Float32s,
    merits: Float32s,
    rests: Float32s,
    leap_cost: float,
    switch_cost: float,
    origins: Bytes,
    path: Bytes,
) -> None: ...
