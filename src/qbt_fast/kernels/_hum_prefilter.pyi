from qbt_fast.arrays import Bytes, Int32s
from qbt_fast.kernels._job import Job

def prefilter(
    spans: Bytes,
    span_costs: Bytes,
    sources: Int32s,
    firsts: Int32s,
    boundaries: Bytes,
    tables: Bytes,
    job: Job,
) -> None: ...
