from qbt_fast.arrays import Int16s, Int32s, Int64s

def convolve(
    source: Int16s, taps: Int64s, weights: Int16s, bias: Int32s, shift: int, target: Int16s
) -> None: ...
