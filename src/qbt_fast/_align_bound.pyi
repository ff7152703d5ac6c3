from qbt_fast._job import Job
from qbt_fast.arrays import Bytes

def bound_ratios(lowest: Bytes, gains: Bytes, costs: dict[str, float], job: Job) -> None: ...
