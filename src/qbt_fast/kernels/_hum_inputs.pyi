from qbt_fast.arrays import Bytes, Float32s, Float64s, Int32s, Int64s

def describe_notes(
    starts: Int64s,
    onsets: Float64s,
    pitches: Float32s,
    durations: Float32s,
    out_starts: Int64s,
    out: Float32s,
) -> None: ...
def describe_runs(
    starts: Int64s,
    onsets: Float64s,
    pitches: Float32s,
    durations: Float32s,
    scales: dict[str, float],
    length_codes: Bytes,
    out_starts: Int64s,
    out: Bytes,
) -> None: ...
def notes_of_runs(
    starts: Int64s, notes: Bytes, steps_per_semitone: int, firsts: Int64s, stops: Int64s
) -> None: ...
def cheapest_cuts(
    costs: Float64s, sources: Int32s, firsts: Int32s, totals: Float64s, previous: Int32s
) -> None: ...
