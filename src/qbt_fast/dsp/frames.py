"""What the analyses of a recorded query share: one rate, and sliding windows."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from qbt_fast.arrays import Float32s

#: Every query is analysed at this rate, so the rate of its file cannot change the answer.
RATE = 8000
_BATCH = 256


def frame_batches(samples: Float32s, size: int, hop: int, lead: int) -> Iterator[Float32s]:
    """Views of (frames, size), a few at a time. Frame `k` starts at sample ``k * hop - lead``."""
    frames = sliding_window_view(np.pad(samples, (lead, size - lead - 1), "reflect"), size)[::hop]
    for first in range(0, len(frames), _BATCH):
        yield frames[first : first + _BATCH]


def running_max(values: NDArray[Any], before: int, after: int) -> NDArray[Any]:
    """The maximum from `before` places earlier to `after` places later, along the first axis."""
    widths = [(before, after)] + [(0, 0)] * (values.ndim - 1)
    maxima, covered = np.pad(values, widths, "edge"), 1
    while covered <= before + after:
        step = min(covered, before + after + 1 - covered)
        maxima, covered = np.maximum(maxima[step:], maxima[:-step]), covered + step
    return maxima


def running_median(
    values: NDArray[Any], before: int, after: int, ends: Literal["edge", "reflect"] = "edge"
) -> NDArray[Any]:
    """The median from `before` places earlier to `after` places later."""
    windows = sliding_window_view(np.pad(values, (before, after), ends), before + after + 1)
    middle = (before + after) // 2
    medians: NDArray[Any] = np.partition(windows, middle, axis=1)[:, middle].copy()
    return medians


def hann(size: int) -> Float32s:
    """A Hann window without zeros at its ends."""
    return np.hanning(size + 2)[1:-1].astype(np.float32)


def power_spectra(samples: Float32s, size: int, hop: int, padded: int | None = None) -> Float32s:
    """Shape (frames, bins), for Hann windows centred on every `hop`-th sample."""
    window, done = hann(size), 0
    power = np.empty((-(-len(samples) // hop), (padded or size) // 2 + 1), np.float32)
    for view in frame_batches(samples, size, hop, size // 2):
        frames = view.copy()  # BLAS cannot read overlapping rows.
        frames -= (frames @ (window / window.sum()))[:, None]
        frames *= window
        # With its default norm, NumPy takes a path that is several times slower for float32.
        spectra = np.fft.rfft(frames, padded, norm="ortho")
        np.abs(spectra, out=power[done : done + len(frames)])
        done += len(frames)
    power *= power
    return power


def quantile(values: NDArray[Any], share: float) -> Any:
    """The value that `share` of the others lie below, along the first axis."""
    rank = round(share * (len(values) - 1))
    return np.sort(values, axis=0)[rank]
