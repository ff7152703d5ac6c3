from qbt_fast._job import Job
from qbt_fast.arrays import Bytes

def sieve(
    levels: Bytes,
    error_costs: Bytes,
    tempo_costs: Bytes,
    entry_costs: Bytes,
    costs: dict[str, int],
    job: Job,
) -> None: ...
