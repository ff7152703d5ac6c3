"""Percussion hits, by Klapuri's band-wise onset detector."""

from functools import cache
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qbt_fast.arrays import Float32s, Int64s
from qbt_fast.dsp.frames import running_max
from qbt_fast.dsp.spectra import RATE
from qbt_fast.features.onsets.peaks import local_maxima

ENVELOPE_RATE = 200

_DECIMATION = RATE // ENVELOPE_RATE
# A window and a little silence, which keeps the end from ringing into the start.
_STEPS = 2048
_SIZE = _STEPS * _DECIMATION
_SMOOTHING = ENVELOPE_RATE // 10
_NEAR = ENVELOPE_RATE // 20
_LEAST_RISE = 0.05
_LEAST_SHARE = 0.15
_LOUDNESS_POWER = 0.6


def percussion_hits(samples: Float32s) -> Int64s:
    """When each hit in a window starts, in steps of 1 / `ENVELOPE_RATE` seconds."""
    envelopes = _smoothed(_envelopes(samples))
    rise = np.diff(envelopes, axis=1)
    # The rise relative to the level peaks as a sound starts; the absolute rise peaks later.
    relative = np.diff(np.log(envelopes + (1e-3 * envelopes.max() + 1e-30)), axis=1)
    components = (relative >= _LEAST_RISE) & (relative == _running_maximum(relative, _NEAR, _NEAR))
    intensity = np.maximum(_running_maximum(rise, 0, _NEAR), 0)
    loudness = ((intensity * components) ** _LOUDNESS_POWER).sum(axis=0)
    # Components within 50 ms are one sound, timed by their centre.
    together = np.convolve(loudness, np.hanning(2 * _NEAR + 1), "same")
    peaks = local_maxima(together, _NEAR)
    return peaks.compress(together[peaks] > _LEAST_SHARE * together.max())


def _envelopes(samples: Float32s) -> Float32s:
    """(bands, steps) amplitude envelopes, by an inverse FFT of each band's slice of bins."""
    spectrum = np.fft.rfft(samples - samples.mean(), _SIZE, norm="forward")
    envelopes = np.empty((len(_bands()), _STEPS), np.float32)
    for envelope, (first, response) in zip(envelopes, _bands(), strict=True):
        excess = -(-len(response) // _STEPS)
        band = np.fft.ifft(spectrum[first : first + len(response)] * response, excess * _STEPS)
        envelope[:] = np.abs(band).reshape(_STEPS, excess) @ np.ones(excess, np.float32)
    return envelopes[:, : len(samples) // _DECIMATION]


@cache
def _bands() -> list[tuple[int, Float32s]]:
    """Three octaves from 44 Hz, then third octaves: each one's first bin and response."""
    hertz = 44 * 2 ** np.concatenate([np.arange(3), np.arange(9, 23) / 3])
    edges = np.append(hertz * _SIZE / RATE, _SIZE // 2).astype(int)
    bands = []
    for low, high in pairwise(edges.tolist()):
        # Sloping sides ring less than a sheer cut.
        side = (high - low) // 8
        bins = np.arange(low - side, min(high + side, _SIZE // 2))
        slope = np.clip(np.minimum(bins - low + side, high + side - bins) / (2 * side), 0, 1)
        bands.append((low - side, (np.sin(slope * np.pi / 2) ** 2).astype(np.float32)))
    return bands


def _smoothed(envelopes: Float32s) -> Float32s:
    """Convolve with the falling half of a Hann window, which keeps attacks sharp."""
    weights = np.hanning(2 * _SMOOTHING + 1)[1 : _SMOOTHING + 1].astype(np.float32)
    # A window cut from a longer recording does not start from silence.
    before = np.repeat(envelopes[:, :_SMOOTHING].mean(axis=1, keepdims=True), _SMOOTHING - 1, 1)
    history = sliding_window_view(np.hstack([before, envelopes]), _SMOOTHING, axis=1)
    return np.asarray(np.einsum("bts,s->bt", history, weights))


def _running_maximum(values: Float32s, before: int, after: int) -> Float32s:
    """Along time, which is the last axis here."""
    return running_max(values.T, before, after).T
