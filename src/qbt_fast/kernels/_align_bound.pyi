from qbt_fast.arrays import Bytes
from qbt_fast.kernels._job import Job

def bound_ratios(lowest: Bytes, gains: Bytes, costs: dict[str, float], job: Job) -> None: ...
