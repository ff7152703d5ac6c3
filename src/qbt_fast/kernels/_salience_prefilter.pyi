from qbt_fast.arrays import Bytes, Float32s, Int32s, Int64s

def scan_keys(
    gains: Bytes,
    starts: Int64s,
    zero: int,
    steps: Int32s,
    readings: Int64s,
    scales: Int32s,
    start: int,
    overhang: int,
    found: Float32s,
) -> None: ...
