"""Short-time spectra, and the small operations that several descriptions share."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from qbt_fast.arrays import Float32s, Float64s

RATE = 16_000
_FRAMES_AT_ONCE = 64


def magnitudes(samples: Float32s, size: int, hop: int) -> Float32s:
    """The (frames, bins) magnitude spectra of whole frames under a Hann window."""
    frames = sliding_window_view(samples, size)[::hop]
    spectra = np.empty((len(frames), size // 2 + 1), np.float32)
    for first in range(0, len(frames), _FRAMES_AT_ONCE):  # A few at a time stay in the cache.
        part = slice(first, first + _FRAMES_AT_ONCE)
        np.abs(transform(frames[part] * _hann(size)), out=spectra[part])
    spectra *= size
    return spectra


def transform(values: Float32s, size: int | None = None) -> NDArray[np.complex64]:
    """The real FFT along the last axis, over its size: unscaled, NumPy's is far slower."""
    return np.asarray(np.fft.rfft(values, size, norm="forward"), np.complex64)


def white_power(size: int) -> float:
    """The power in each bin of `magnitudes` for white noise of unit variance."""
    return 3 * size / 8


def frequencies(size: int) -> Float64s:
    """The frequency of each bin, in Hz."""
    return np.linspace(0, RATE / 2, size // 2 + 1)


def triangles(points: Float64s, corners: Float64s) -> Float32s:
    """(points, filters) weights of triangles that peak at 1 on each inner corner."""
    rising = (points[:, None] - corners[:-2]) / (corners[1:-1] - corners[:-2])
    falling = (corners[2:] - points[:, None]) / (corners[2:] - corners[1:-1])
    return np.asarray(np.maximum(np.minimum(rising, falling), 0), np.float32)


@cache
def cosines(bands: int, coefficients: int) -> Float32s:
    """The first columns of the orthonormal DCT-II, which turns log bands into a cepstrum."""
    basis = np.cos(np.outer(np.arange(bands) + 0.5, np.arange(coefficients)) * np.pi / bands)
    basis[:, 0] /= np.sqrt(2)
    return np.asarray(basis * np.sqrt(2 / bands), np.float32)


def pooled(values: Float32s, groups: int) -> Float32s:
    """The means of equal groups of neighbours along the last axis."""
    size = values.shape[-1] // groups
    return np.asarray(values @ np.repeat(np.eye(groups, dtype=np.float32) / size, size, axis=0))


def local_mean(values: Float32s, width: int) -> Float32s:
    """The mean of an odd number of neighbours along the last axis, mirrored at the ends."""
    margins = [(0, 0)] * (values.ndim - 1) + [(width // 2 + 1, width // 2)]
    sums = np.cumsum(np.pad(values, margins, "symmetric"), axis=-1, dtype=np.float64)
    return np.asarray((sums[..., width:] - sums[..., :-width]) / width, np.float32)


def apart(frames: Float32s, lag: int) -> tuple[Float32s, Float32s]:
    """Earlier and later frames, `lag` apart, or nearer if there are too few."""
    lag = min(lag, len(frames) // 2)
    return frames[:-lag], frames[lag:]


def change(frames: Float32s, lag: int) -> Float32s:
    """The difference between frames that are `lag` apart."""
    earlier, later = apart(frames, lag)
    return later - earlier


def soft_log(values: Float32s) -> Float32s:
    """A logarithm for spreads and strengths, which may be zero."""
    return np.asarray(np.log(values + 0.01))


def skew(frames: Float32s) -> Float32s:
    """The skewness of each column, with its long tails drawn in."""
    scores = (frames - frames.mean(axis=0)) / (frames.std(axis=0) + 0.01)
    return np.asarray(np.arcsinh((scores * scores * scores).mean(axis=0)))


@cache
def _hann(size: int) -> Float32s:
    return np.hanning(size + 1)[:-1].astype(np.float32)
