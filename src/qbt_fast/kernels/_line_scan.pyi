from qbt_fast.arrays import Bytes, Float32s, Int32s, Int64s
from qbt_fast.kernels._job import Job

def scan_lines(
    tables: Bytes,
    readings: Int64s,
    tolls: Bytes,
    penalties: Bytes,
    profile: Float32s,
    rules: dict[str, int],
    found: Int32s,
    job: Job,
) -> None: ...
