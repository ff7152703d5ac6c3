"""Hanna and Robine's detector: jumps in the kurtosis of the waveform."""

import numpy as np

from qbt_fast import _kurtosis
from qbt_fast.analysis.frames import RATE
from qbt_fast.analysis.onsets.peaks import Detection, pick, strong_peak
from qbt_fast.arrays import Float32s, Float64s, Numbers, as_vector
from qbt_fast.errors import QbtError

_SIZE = 512
_HOP = 64
_RECENT = 0.88 ** np.arange(_HOP) * 0.12 / (1 - 0.88**_HOP)


def sliding_kurtosis(samples: Numbers, size: int = _SIZE, hop: int = _HOP) -> Float64s:
    """The kurtosis of each whole window of `size` samples, one every `hop` samples.

    As in Hanna and Robine, the mean is taken to be zero. Gaussian noise gives about 3, a lone
    click `size`, and silence 0. Fewer than `size` samples give an empty array.
    """
    for name, value in (("size", size), ("hop", hop)):
        if not isinstance(value, int | np.integer) or value < 1:
            raise QbtError(f"{name} must be a whole number of samples above 0, not {value!r}")
    values = as_vector(samples, "samples")
    kurtosis = np.empty(max((len(values) - int(size)) // int(hop) + 1, 0))
    if len(kurtosis):
        scaled = values / (np.abs(values).max() or 1)
        _kurtosis.sliding_kurtosis(scaled, size, hop, np.empty((size, 2)), kurtosis)
    return kurtosis


def detect(samples: Float32s, threshold: float = 4.5, dither: float = 0.11) -> Detection:
    """`dither` is the level of the added noise, as a share of a strong tap's."""
    # The paper takes the mean to be zero. Removing the recent mean also removes rumble.
    recent = np.convolve(np.pad(samples, (len(_RECENT) - 1, 0), "edge"), _RECENT, "valid")
    # A tap shows when it enters the window, so frame k is made to end half a hop after k hops.
    signal = np.pad(samples - recent, (_SIZE + _HOP // 2, _HOP))
    fourths = np.add.reduceat(np.square(signal**2), np.arange(0, len(signal), _HOP)) / _HOP
    level = dither * strong_peak(fourths, _SIZE // _HOP) ** 0.25
    kurtosis = sliding_kurtosis(signal + np.random.default_rng(0).choice([-level, level], len(signal)))
    return pick(np.maximum(np.diff(kurtosis), 0), threshold, _SIZE // _HOP, _HOP / RATE)
