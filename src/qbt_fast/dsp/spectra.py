"""The short-time Fourier transform, windows and filter banks."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.typing import NDArray

from qbt_fast.arrays import Float32s, Float64s
from qbt_fast.dsp.frames import frame_batches

#: Recordings are analysed at this rate, in Hz.
RATE = 16_000


def stft(
    samples: Float32s,
    window: Float32s,
    hop: int,
    size: int | None = None,
    *,
    center: bool = True,
    detrend: bool = False,
) -> Iterator[NDArray[np.complex64]]:
    """Unscaled spectra in batches of (frames, ``size // 2 + 1``). `detrend` removes frame means.

    This is NumPy's FFT: scipy.fft is no faster and takes 0.4 s to import, and `ShortTimeFFT` is
    80 times slower.
    """
    size = size or len(window)
    for frames in frame_batches(samples, len(window), hop, center):
        if detrend:
            frames = frames.copy()  # BLAS cannot read overlapping rows.
            frames -= (frames @ (window / window.sum()))[:, None]
        # With its default norm, NumPy takes a path that is several times slower for float32.
        spectra = np.fft.rfft(frames * (window * size), size, norm="forward")
        yield np.asarray(spectra, np.complex64)


def magnitudes(samples: Float32s, size: int, hop: int) -> Float32s:
    """The (frames, bins) magnitude spectrogram of whole frames under a periodic Hann window."""
    batches = stft(samples, hann(size, periodic=True), hop, center=False)
    return np.concatenate([np.abs(spectra) for spectra in batches])


def power_spectra(samples: Float32s, size: int, hop: int, padded: int | None = None) -> Float32s:
    """The (frames, bins) power spectrogram of centred, detrended frames, over the FFT's size."""
    batches = stft(samples, hann(size) / (padded or size) ** 0.5, hop, padded, detrend=True)
    return np.concatenate([np.square(np.abs(spectra)) for spectra in batches])


@cache
def hann(size: int, periodic: bool = False) -> Float32s:
    """A Hann window: periodic, or else symmetric and without zeros at its ends."""
    window = np.hanning(size + 1)[:-1] if periodic else np.hanning(size + 2)[1:-1]
    return window.astype(np.float32)


def frequencies(size: int) -> Float64s:
    """The frequency of each bin of an FFT of `size` samples at `RATE`, in Hz."""
    return np.linspace(0, RATE / 2, size // 2 + 1)


def triangular_filters(points: Float64s, corners: Float64s) -> Float32s:
    """A (points, ``len(corners) - 2``) filter bank of triangles that peak at 1 on inner corners."""
    rising = (points[:, None] - corners[:-2]) / (corners[1:-1] - corners[:-2])
    falling = (corners[2:] - points[:, None]) / (corners[2:] - corners[1:-1])
    return np.asarray(np.maximum(np.minimum(rising, falling), 0), np.float32)


@cache
def dct_matrix(bands: int, coefficients: int) -> Float32s:
    """The orthonormal DCT-II as a (bands, coefficients) matrix, which spares scipy.fft's import."""
    basis = np.cos(np.outer(np.arange(bands) + 0.5, np.arange(coefficients)) * np.pi / bands)
    basis[:, 0] /= np.sqrt(2)
    return np.asarray(basis * np.sqrt(2 / bands), np.float32)
