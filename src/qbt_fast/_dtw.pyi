from qbt_fast.arrays import Float32s
from qbt_fast.kernels._job import Job

PITCH_MOVES: tuple[tuple[int, int], ...]
INTERVAL_MOVES: tuple[tuple[int, int], ...]

def warp_pitches(query: Float32s, costs: dict[str, float], job: Job) -> None: ...
def warp_intervals(query: Float32s, costs: dict[str, float], job: Job) -> None: ...
