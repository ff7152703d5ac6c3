from qbt_fast._job import Job
from qbt_fast.arrays import Bytes, Int32s

def follow_roughly(
    spans: Bytes,
    prices: Bytes,
    sources: Int32s,
    firsts: Int32s,
    boundaries: Bytes,
    tables: Bytes,
    job: Job,
) -> None: ...
