from qbt_fast.arrays import Bytes, Float32s, Int32s, Int64s

def sieve(
    levels: Bytes,
    error_costs: Bytes,
    tempo_costs: Bytes,
    entry_costs: Bytes,
    costs: dict[str, int],
    values: Bytes,
    starts: Int64s,
    lengths: Int32s,
    scores: Float32s,
) -> None: ...
