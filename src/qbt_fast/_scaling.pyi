from qbt_fast.arrays import Float32s, Int32s, Int64s

KEYS_ABREAST: int

def slide(
    copies: Float32s,
    bounds: Int64s,
    keys: Float32s,
    costs: dict[str, float],
    values: Float32s,
    starts: Int64s,
    lengths: Int32s,
    scores: Float32s,
    choices: Float32s,
) -> None: ...
