from qbt_fast.arrays import Float32s
from qbt_fast.kernels._job import Job

def count_shared(grams: Float32s, window: int, job: Job) -> None: ...
