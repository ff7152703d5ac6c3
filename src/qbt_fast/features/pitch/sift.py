"""Markel's simplified inverse filter tracking, framed as in Wang et al."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qbt_fast.arrays import Float32s, Float64s
from qbt_fast.dsp.frames import RATE, frame_batches
from qbt_fast.features.pitch.track import PitchTrack, semitones

_LOW_RATE, _CUTOFF_HZ = 2000, 940
_FRAME = 128  # 64 ms
_HOP = 80  # 40 ms
_ORDER = 4
_UPSAMPLING = RATE // _LOW_RATE
_LAGS = slice(RATE // 700, RATE // 65 + 1)
_VOICED = 0.4
_NOISE_FLOOR = 0.01
_QUIET = 1e-3


def track(samples: Float32s) -> PitchTrack:
    """Pitch every 40 ms: the autocorrelation peak of the LPC residual of the band under 1 kHz."""
    # Decimating with scipy's `convolve1d` doubles the tracker's time; `upfirdn` takes 1 s to load.
    low_pass, _ = _tables()
    windows = sliding_window_view(np.pad(samples, 103, "edge"), 207)[::_UPSAMPLING]
    decimated = np.einsum("ij,j", windows, low_pass)
    batches = frame_batches(decimated, _FRAME, _HOP)
    lags, heights, powers = np.concatenate([_peaks(frames) for frames in batches], axis=1)
    voiced = (heights > _VOICED) & (powers > _QUIET * np.quantile(powers, 0.95))
    pitch = np.where(voiced, semitones(RATE / lags), 0)
    # Loading scipy for this median would double the time of a command.
    median = np.sort(sliding_window_view(np.pad(pitch, 2, "edge"), 5))[:, 2]
    return PitchTrack(median, _HOP / _LOW_RATE)


@cache
def _tables() -> tuple[Float32s, Float64s]:
    """The low-pass filter, and the matrix from a power spectrum to autocorrelations at `RATE`."""
    low_pass = np.sinc(2 * _CUTOFF_HZ / RATE * np.arange(-103, 104)) * np.kaiser(207, 7)
    phases = np.outer(np.arange(_FRAME + 1), np.arange(_LAGS.stop + 1)) / (_FRAME * _UPSAMPLING)
    cosines = np.cos(np.pi * phases)
    cosines[0] /= 2
    return (low_pass / low_pass.sum()).astype(np.float32), cosines


def _peaks(frames: Float32s) -> Float64s:
    """The lag in samples at `RATE`, the height of its peak and the power, for each frame."""
    windowed = (frames - frames.mean(axis=1, keepdims=True)) * np.hamming(_FRAME)
    spectrum = np.abs(np.fft.rfft(windowed, 2 * _FRAME)) ** 2
    moments = np.fft.irfft(spectrum)[:, : _ORDER + 1]
    moments[:, 0] = moments[:, 0] * (1 + _NOISE_FLOOR) + 1e-20
    toeplitz = moments[:, np.abs(np.subtract.outer(np.arange(_ORDER), np.arange(_ORDER)))]
    predictor = np.linalg.solve(toeplitz, moments[:, 1:, None])[:, :, 0]
    inverse = np.fft.rfft(np.insert(-predictor, 0, 1, axis=1), 2 * _FRAME)
    residual = (spectrum * np.abs(inverse) ** 2) @ _tables()[1]
    lag = _LAGS.start + residual[:, _LAGS].argmax(axis=1)
    before, peak, after = (residual[np.arange(len(lag)), lag + step] for step in (-1, 0, 1))
    shift = 0.5 * (after - before) / np.maximum(2 * peak - before - after, 1e-30)
    return np.array([lag + shift.clip(-0.5, 0.5), peak / (residual[:, 0] + 1e-30), moments[:, 0]])
