from qbt_fast._job import Job
from qbt_fast.arrays import Float32s, Int64s

KEYS_ABREAST: int

def slide(
    copies: Float32s,
    bounds: Int64s,
    keys: Float32s,
    costs: dict[str, float],
    choices: Float32s,
    job: Job,
) -> None: ...
