from qbt_fast.arrays import Float64s

def sliding_kurtosis(
    samples: Float64s, size: int, hop: int, tails: Float64s, kurtosis: Float64s
) -> None: ...
