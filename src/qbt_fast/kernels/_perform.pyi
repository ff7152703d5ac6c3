from qbt_fast.arrays import Float32s, Float64s

def play(
    notes: Float64s,
    bar_lines: Float64s,
    order: list[int],
    tempos: Float64s,
    most: int,
) -> tuple[Float64s, Float64s, Float32s, Float64s, float] | None: ...
