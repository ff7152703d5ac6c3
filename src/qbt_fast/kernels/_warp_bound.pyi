from qbt_fast.arrays import Bytes
from qbt_fast.kernels._job import Job

BAND: int

def bound_warping(distances: Bytes, costs: dict[str, float], job: Job) -> None: ...
