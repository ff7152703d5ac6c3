"""The four spectral detectors with which Hanna and Robine compare theirs."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qbt_fast.arrays import Float32s
from qbt_fast.dsp.frames import RATE, running_median
from qbt_fast.dsp.spectra import hann, stft
from qbt_fast.features.onsets.peaks import Detection, pick, strong_peak

Spectra: TypeAlias = NDArray[Any]

_SIZE = 256
_HOP = 64
_REACH = 8
_MEDIAN_FRAMES = 25
_MKL_FLOOR = 0.1


def hfc(samples: Float32s, threshold: float = 0.2) -> Detection:
    """High-frequency content: magnitudes weighted by their bin."""
    return _detect(samples, threshold, lambda x: np.abs(x[2:]) * np.arange(1, x.shape[1] + 1))


def complex_domain(samples: Float32s, threshold: float = 0.2) -> Detection:
    """Complex domain: the distance from a prediction of steady magnitude and phase advance."""

    def deviation(x: Spectra) -> Spectra:
        phase = x / (np.abs(x) + 1e-20)
        return np.asarray(np.abs(x[2:] - x[1:-1] * phase[1:-1] * phase[:-2].conj()))

    return _detect(samples, threshold, deviation)


def specdiff(samples: Float32s, threshold: float = 0.2) -> Detection:
    """Spectral difference: the root of each bin's change in power."""
    return _detect(samples, threshold, lambda x: np.abs(np.diff(np.abs(x[1:]) ** 2, axis=0)) ** 0.5)


def mkl(samples: Float32s, threshold: float = 0.4) -> Detection:
    """Modified Kullback-Leibler distance: the logarithm of each bin's growth."""
    return _detect(
        samples, threshold, lambda x: np.log1p(np.abs(x[2:]) / (np.abs(x[1:-1]) + _MKL_FLOOR))
    )


def _detect(samples: Float32s, share: float, per_bin: Callable[[Spectra], Spectra]) -> Detection:
    """Peaks that top the running median by `share` of what a strong peak does.

    `per_bin` is given (frames, bins), and answers for all but the first two frames.
    """
    spectra, parts = np.zeros((2, _SIZE // 2 + 1), np.complex64), []
    for batch in stft(samples, hann(_SIZE), _HOP):
        spectra = np.vstack([spectra[-2:], batch])
        parts.append(per_bin(spectra).sum(axis=1))
    curve = np.concatenate(parts, dtype=np.float64)
    median = running_median(curve, _MEDIAN_FRAMES)
    return pick(curve, median + share * strong_peak(curve - median, _REACH), _REACH, _HOP / RATE)
