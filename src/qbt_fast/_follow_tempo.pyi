from qbt_fast._job import Job
from qbt_fast.arrays import Float32s

MOVES: tuple[tuple[int, int], ...]

def follow(query: Float32s, costs: dict[str, float], job: Job) -> None: ...
