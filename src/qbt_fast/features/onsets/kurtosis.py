"""Hanna and Robine's detector: jumps in the kurtosis of the waveform."""

import numpy as np

from qbt_fast import _kurtosis
from qbt_fast.arrays import Float32s, Float64s, Numbers, as_vector
from qbt_fast.dsp.frames import RATE
from qbt_fast.errors import QbtError
from qbt_fast.features.onsets.peaks import Detection, pick, strong_peak

_SIZE = 512
_HOP = 64
_BAND_HZ = (200, 800)
_FILTER_TAPS = 128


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
        hop = min(hop, len(values))  # Any longer one also leaves one window, and may not fit C.
        _kurtosis.sliding_kurtosis(scaled, size, hop, np.empty((size, 2)), kurtosis)
    return kurtosis


def detect(samples: Float32s, threshold: float = 4.5, dither: float = 0.09) -> Detection:
    """`dither` is the level of the added noise, as a share of a strong tap's."""
    signal = np.pad(_thump(samples), (0, _SIZE))
    fourths = np.add.reduceat(np.square(signal**2), np.arange(0, len(signal), _HOP)) / _HOP
    level = dither * strong_peak(fourths, _SIZE // _HOP) ** 0.25
    kurtosis = sliding_kurtosis(
        signal + np.random.default_rng(0).choice([-level, level], len(signal))
    )
    # A tap shows when it enters the window, so a jump is dated to the window's last hop.
    jumps = np.pad(np.maximum(np.diff(kurtosis), 0), (_SIZE // _HOP + 1, 0))
    return pick(jumps[: len(samples) // _HOP + 2], threshold, _SIZE // _HOP, _HOP / RATE)


def _thump(samples: Float32s) -> Float64s:
    """Through a two-pole band-pass: the paper takes the mean to be zero, and clicks mislead it."""
    s = 1j * np.tan(np.pi * np.fft.rfftfreq(_FILTER_TAPS))
    low, high = np.tan(np.pi * np.array(_BAND_HZ) / RATE)
    response = np.fft.irfft(s * (high - low) / (s**2 + s * (high - low) + low * high))
    held = np.pad(samples, (_FILTER_TAPS - 1, 0), "edge")
    return np.asarray(np.convolve(held, response, "valid"), np.float64)
