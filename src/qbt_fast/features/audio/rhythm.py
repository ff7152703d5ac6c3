"""Rhythm features of a window: modulation spectra and the autocorrelation of onset strength."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from qbt_fast.arrays import Float32s
from qbt_fast.dsp.frames import running_mean
from qbt_fast.dsp.spectra import RATE, triangular_filters
from qbt_fast.features.audio.spectrograms import BAND_HOP, Spectrograms
from qbt_fast.features.audio.statistics import delta, pooled, skew, soft_log

_BANDS = 5
_SHORTEST_LAG, _LONGEST_LAG = 8, 250
_BEAT_LAGS = slice(20, 200)
# A window and the longest lag fit, so the autocorrelation does not wrap round.
_SIZE = 1280


def rhythm(frames: Spectrograms) -> dict[str, Float32s]:
    """Named groups of features that are nearly invariant to tempo."""
    onsets = _onset_strength(frames)
    onset_power = _modulation_spectrum(onsets)
    level_power = _modulation_spectrum(delta(pooled(frames.bands, _BANDS), 1))
    autocorr = np.fft.irfft(onset_power)[:, :_LONGEST_LAG]
    overlap = np.maximum(1 - np.arange(_LONGEST_LAG) / len(onsets), 0.25)
    autocorr = (autocorr / (autocorr[:, :1] + 1e-6) / overlap).astype(np.float32)
    beats = autocorr[:, _BEAT_LAGS]
    steps = delta(pooled(frames.bands, 8), 3)
    return {
        "onset modulation": 0.5 * np.log(onset_power @ _rate_filters() + 1e-4).ravel(),
        "level modulation": 0.5 * np.log(level_power @ _rate_filters() + 1e-5).ravel(),
        "pulse": np.concatenate([beats.max(axis=1), soft_log(beats.std(axis=1))]),
        "pattern": np.sqrt(np.abs(autocorr.mean(axis=0)[_SHORTEST_LAG:] @ _scale_transform())),
        "attack": skew(steps),
        "evenness": soft_log(np.abs(steps).mean(axis=0)) - soft_log(steps.std(axis=0)),
    }


def beat(frames: Spectrograms) -> Float32s:
    """The peaks of the onset autocorrelation at 96 lags from 0.1 to 2 s, as a unit vector."""
    power = _modulation_spectrum(_onset_strength(frames))
    power /= power.mean(axis=1, keepdims=True) + 1e-3
    autocorr = np.fft.irfft(power.mean(axis=0))[:210].astype(np.float32)
    peaks = pooled((autocorr - running_mean(autocorr, 21))[10:202], 96)
    peaks -= peaks.mean()
    return peaks / np.float32(np.linalg.norm(peaks) + 1e-6)


def _onset_strength(frames: Spectrograms) -> Float32s:
    return pooled(np.maximum(delta(frames.bands, 2), 0), _BANDS)


def _modulation_spectrum(curves: Float32s) -> Float32s:
    """The (bands, rates) power spectrum of each band's curve."""
    spectrum = np.fft.rfft((curves - curves.mean(axis=0)).T, _SIZE)
    return np.asarray(np.abs(spectrum) ** 2 / len(curves), np.float32)


@cache
def _rate_filters() -> Float32s:
    """Eight bands from 0.4 to 40 Hz, so wide that another tempo stays in the same ones."""
    rates = np.maximum(np.arange(_SIZE // 2 + 1), 0.01) * RATE / BAND_HOP / _SIZE
    filters = triangular_filters(np.log(rates), np.linspace(np.log(0.4), np.log(40), 10))
    return np.asarray(filters / filters.sum(axis=0))


@cache
def _scale_transform() -> NDArray[np.complex64]:
    """A Fourier transform over log lag, where a change of tempo is a shift: only phases move."""
    lags = np.arange(_SHORTEST_LAG, _LONGEST_LAG)
    first = _SHORTEST_LAG - 0.5
    taper = np.sin(np.pi * np.log(lags / first) / np.log(_LONGEST_LAG / first))
    waves = np.exp(-2j * np.outer(np.log(lags), np.arange(1, 25)))
    return np.asarray(waves * np.sqrt(taper / lags)[:, None], np.complex64)
