"""The network's input: whitened log-frequency spectra at two resolutions."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qbt_fast.arrays import Float32s
from qbt_fast.dsp.spectra import RATE, hann, stft

#: Samples from one frame to the next: 32 ms.
HOP = 512
#: The short window follows a moving voice; the long one parts low and steady notes.
WINDOWS = (1024, 2048)
#: The input has a row for each of these MIDI semitones, with three bins to a row.
LOWEST_ROW, ROWS, BINS_PER_SEMITONE = 28, 90, 3
CHANNELS = 8
#: A frame's level is judged against this many frames on either side.
LEVEL_REACH = 16
_ENVELOPE_BINS = 25


def network_input(samples: Float32s) -> Float32s:
    """(frames, ROWS, CHANNELS) features of samples at `RATE`; frame `t` is centred on ``t * HOP``.

    The channels are three whitened bins from each window, the spectral envelope, and the row's
    height. They do not depend on the recording's gain.
    """
    frames = -(-len(samples) // HOP)
    short, long = (_log_frequency(samples, frames, size) for size in WINDOWS)
    power = np.pad((short * short).mean(axis=1, dtype=np.float64), LEVEL_REACH)
    level = np.sqrt(sliding_window_view(power, 2 * LEVEL_REACH + 1).mean(axis=1))
    gain = (30 / (level + 1e-10)).astype(np.float32)[:, None]
    short, long = np.log1p(short * gain), np.log1p(long * gain)
    envelope = short @ _smoothing()
    features = np.empty((frames, ROWS, CHANNELS), np.float32)
    features[:, :, 0:3] = short.reshape(frames, ROWS, 3) - envelope[:, :, None]
    features[:, :, 3:6] = long.reshape(frames, ROWS, 3) - envelope[:, :, None]
    features[:, :, 6] = 0.5 * envelope - 1
    features[:, :, 7] = np.linspace(-1, 1, ROWS)
    return features


def _log_frequency(samples: Float32s, frames: int, size: int) -> Float32s:
    """(frames, bins) magnitudes under a Hann window of `size` samples."""
    padded = np.pad(samples, (size // 2, size // 2 + HOP))
    batches = stft(padded, np.asarray(hann(size, periodic=True) / size, "f4"), HOP, center=False)
    magnitudes = np.concatenate([np.abs(spectra) for spectra in batches])[:frames]
    bands = _filterbank(size)
    return np.concatenate([magnitudes[:, used] @ weights for used, weights in bands], axis=1)


@cache
def _filterbank(size: int) -> list[tuple[slice, Float32s]]:
    """Triangular filters in bands, each with the FFT bins that it reads."""
    semitones = LOWEST_ROW + (np.arange(ROWS * BINS_PER_SEMITONE) - 1) / BINS_PER_SEMITONE
    centres = 440 * 2 ** ((semitones - 69) / 12) * size / RATE
    widths = np.maximum(centres * (2 ** (1 / 36) - 1), 1)
    weights = np.maximum(1 - np.abs(np.arange(size // 2 + 1)[:, None] - centres) / widths, 0)
    # Music falls off with frequency; the tilt keeps upper partials above the floor.
    weights *= np.sqrt(centres * RATE / size / 440) / np.sqrt(widths)
    bands = []
    for band in np.array_split(weights, 9, axis=1):
        used = np.flatnonzero(band.any(axis=1))
        rows = slice(used[0], used[-1] + 1)
        bands.append((rows, band[rows].astype(np.float32)))
    return bands


@cache
def _smoothing() -> Float32s:
    """(bins, ROWS) weights of the mean over two thirds of an octave around each row."""
    bins = np.arange(ROWS * BINS_PER_SEMITONE)
    near = np.abs(bins[:, None] - bins[1::BINS_PER_SEMITONE]) <= _ENVELOPE_BINS // 2
    return np.asarray(near / near.sum(axis=0), np.float32)
