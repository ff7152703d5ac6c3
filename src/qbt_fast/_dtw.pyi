from qbt_fast._job import Job
from qbt_fast.arrays import Float32s

INTERVAL_MOVES: tuple[tuple[int, int], ...]
PITCH_MOVES: tuple[tuple[int, int], ...]

def warp_intervals(query: Float32s, costs: dict[str, float], job: Job) -> None: ...
def warp_pitches(query: Float32s, costs: dict[str, float], job: Job) -> None: ...
