from qbt_fast.arrays import Bytes
from qbt_fast.kernels._job import Job

def prefilter(
    levels: Bytes,
    error_costs: Bytes,
    tempo_costs: Bytes,
    entry_costs: Bytes,
    costs: dict[str, int],
    job: Job,
) -> None: ...
