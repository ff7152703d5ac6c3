from qbt_fast._job import Job
from qbt_fast.arrays import Float32s

def count_shared(grams: Float32s, window: int, job: Job) -> None: ...
