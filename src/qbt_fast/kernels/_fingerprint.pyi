import numpy as np
from numpy.typing import NDArray

from qbt_fast.arrays import Int32s

def nearest_variants(
    variants: NDArray[np.uint64],
    global_prints: NDArray[np.uint64],
    differences: Int32s,
    chosen: Int32s,
) -> None: ...
def best_paths(
    variants: NDArray[np.uint64],
    chosen: Int32s,
    fingerprints: NDArray[np.uint64],
    paths: Int32s,
    out: Int32s,
) -> None: ...
