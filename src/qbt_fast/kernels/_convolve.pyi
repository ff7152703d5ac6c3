from qbt_fast.arrays import Float32s, Int64s

def convolve(
    source: Float32s, taps: Int64s, weights: Float32s, bias: Float32s, target: Float32s
) -> None: ...
