from qbt_fast.arrays import Float32s
from qbt_fast.kernels._job import Job

MOVES: tuple[tuple[int, int], ...]

def warp_pitches(query: Float32s, costs: dict[str, float], job: Job) -> None: ...
