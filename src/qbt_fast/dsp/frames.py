"""Framing, and running statistics over frames."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from qbt_fast.arrays import Float32s

#: Taps and hums are analysed at this rate, in Hz, so the rate of a file cannot change the answer.
RATE = 8000
_BATCH_SAMPLES = 2**16  # A batch stays in the cache.


def frame_batches(
    samples: Float32s, size: int, hop: int, center: bool = True
) -> Iterator[Float32s]:
    """Views of (frames, size). Frame `k` is centred on sample ``k * hop``, or else starts there."""
    padded = np.pad(samples, (size // 2, (size - 1) // 2), "reflect") if center else samples
    frames, batch = sliding_window_view(padded, size)[::hop], _BATCH_SAMPLES // size + 1
    return (frames[first : first + batch] for first in range(0, len(frames), batch))


# Default searches use the next two, and importing scipy.ndimage takes 0.4 s of their 0.5 s.
def running_max(values: NDArray[Any], before: int, after: int) -> NDArray[Any]:
    """The maximum from `before` places earlier to `after` places later, along the first axis."""
    widths = [(before, after)] + [(0, 0)] * (values.ndim - 1)
    maxima, covered = np.pad(values, widths, "edge"), 1
    while covered <= before + after:
        step = min(covered, before + after + 1 - covered)
        maxima, covered = np.maximum(maxima[step:], maxima[:-step]), covered + step
    return maxima


def running_mean(values: Float32s, width: int) -> Float32s:
    """The mean of an odd `width` of neighbours along the last axis, mirrored at the ends."""
    margins = [(0, 0)] * (values.ndim - 1) + [(width // 2 + 1, width // 2)]
    sums = np.cumsum(np.pad(values, margins, "symmetric"), axis=-1, dtype=np.float64)
    return np.asarray((sums[..., width:] - sums[..., :-width]) / width, np.float32)


def running_median(values: NDArray[Any], width: int) -> NDArray[Any]:
    """The median of an odd `width` of neighbours in a vector, mirrored at the ends."""
    from scipy.ndimage import median_filter

    return np.asarray(median_filter(values[None], (1, width), mode="mirror")[0])


def quantile(values: NDArray[Any], share: float) -> Any:
    """The nearest-rank quantile along the first axis. `np.quantile` adds 0.15 ms to each call."""
    return np.sort(values, axis=0)[round(share * (len(values) - 1))]


def weighted_median(values: NDArray[Any], weights: NDArray[Any]) -> float:
    """The lowest of `values` that has half of the total weight at or below it."""
    order = np.argsort(values)
    totals = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(totals, totals[-1] / 2)]])
