from collections.abc import Callable

from qbt_fast.arrays import Bytes, Float32s, Int32s, Int64s

class Job:
    def __init__(
        self,
        values: Float32s | Bytes,
        starts: Int64s,
        lengths: Int32s,
        scores: Float32s,
        on_pause: Callable[[], object],
        ends: Int32s | None = None,
        steps: Bytes | None = None,
    ) -> None: ...
