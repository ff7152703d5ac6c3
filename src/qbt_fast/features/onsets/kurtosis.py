"""Hanna and Robine's onset detector: jumps in the kurtosis of the waveform."""

import numpy as np

from qbt_fast import _kurtosis
from qbt_fast.arrays import Float32s, Float64s, Int64s, Numbers, as_vector
from qbt_fast.dsp.frames import RATE
from qbt_fast.errors import QbtError
from qbt_fast.features.onsets.peaks import Detection, local_maxima, pick, strong_peak

_SIZE = 512
_HOP = 64
_BAND_HZ = (200, 800)


def sliding_kurtosis(samples: Numbers, size: int = _SIZE, hop: int = _HOP) -> Float64s:
    """The kurtosis of each whole window of `size` samples, one every `hop` samples.

    As in Hanna and Robine, the mean is taken to be zero. Gaussian noise gives about 3, a lone
    click `size`, and silence 0. Fewer than `size` samples give an empty array.
    """
    _require_samples(size=size, hop=hop)
    values = as_vector(samples, "samples")
    kurtosis = np.empty(max((len(values) - int(size)) // int(hop) + 1, 0))
    if len(kurtosis):
        scaled = values / (np.abs(values).max() or 1)
        hop = min(hop, len(values))  # Any longer one also leaves one window, and may not fit C.
        _kurtosis.sliding_kurtosis(scaled, size, hop, np.empty((size, 2)), kurtosis)
    return kurtosis


def half_wave_derivative(values: Numbers) -> Float64s:
    """Each value's rise over the one before, or 0 where it falls or is the first."""
    vector = as_vector(values, "values")
    _kurtosis.half_wave_derivative(vector, rises := np.empty(len(vector)))
    return rises


def suppress_non_maxima(curve: Numbers, size: int = _SIZE, hop: int = _HOP) -> Int64s:
    """The frames of `curve`, one every `hop` samples, that are highest within `size` samples."""
    _require_samples(size=size, hop=hop)
    values = as_vector(curve, "curve")
    return local_maxima(values, min(int(size) // int(hop), len(values)))


def detect(
    samples: Float32s, threshold: float = 4.5, dither: float = 0.09, band_pass: bool = True
) -> Detection:
    """Onsets where the kurtosis jumps by `threshold`. `dither` is a share of a strong tap."""
    # The paper takes the mean to be zero, and clicks mislead it: a band-pass removes both.
    signal = np.pad(np.asarray(_band_pass(samples) if band_pass else samples, float), (0, _SIZE))
    fourths = np.add.reduceat(np.square(signal**2), np.arange(0, len(signal), _HOP)) / _HOP
    level = dither * strong_peak(fourths, _SIZE // _HOP) ** 0.25
    signal += np.random.default_rng(0).choice([-level, level], len(signal))
    # A tap shows when it enters the window, so a jump is dated to the window's last hop.
    jumps = np.pad(half_wave_derivative(sliding_kurtosis(signal)), (_SIZE // _HOP, 0))
    return pick(jumps[: len(samples) // _HOP + 2], threshold, _SIZE // _HOP, _HOP / RATE)


def _band_pass(samples: Float32s) -> Float64s:
    """A two-pole Butterworth. Importing scipy.signal would make a first search 4 times as long."""
    s = 1j * np.tan(np.pi * np.fft.rfftfreq(128))
    low, high = np.tan(np.pi * np.array(_BAND_HZ) / RATE)
    response = np.fft.irfft(s * (high - low) / (s**2 + s * (high - low) + low * high))
    return np.convolve(np.pad(samples, (len(response) - 1, 0), "edge"), response, "valid")


def _require_samples(**counts: int) -> None:
    for name, value in counts.items():
        if not isinstance(value, int | np.integer) or value < 1:
            raise QbtError(f"{name} must be a whole number of samples above 0, not {value!r}")
