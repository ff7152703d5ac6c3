from qbt_fast.arrays import Float32s, Int64s
from qbt_fast.kernels._job import Job

KEYS_ABREAST: int

def slide(
    copies: Float32s,
    bounds: Int64s,
    keys: Float32s,
    costs: dict[str, float],
    choices: Float32s,
    job: Job,
) -> None: ...
