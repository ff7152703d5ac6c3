from qbt_fast.arrays import Float32s, Int32s
from qbt_fast.kernels._job import Job

def follow(
    spans: Float32s,
    sources: Int32s,
    firsts: Int32s,
    boundaries: Float32s,
    costs: dict[str, float],
    job: Job,
) -> None: ...
