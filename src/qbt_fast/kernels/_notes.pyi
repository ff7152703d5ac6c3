from qbt_fast.arrays import Float64s, Int64s

def segment_pitch(
    pitch: Float64s,
    weights: Float64s,
    penalties: Float64s,
    levels: Float64s,
    cap: float,
    costs: Float64s,
    began: Int64s,
    firsts: Int64s,
) -> None: ...
def fit_beats(
    intervals: Float64s,
    starts: Int64s,
    bound: float,
    outlier_share: float,
    base_share: float,
    beats: Float64s,
) -> None: ...
