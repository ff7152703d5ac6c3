"""Harmony features of a window: chroma, intervals and sustain."""

import numpy as np

from qbt_fast.arrays import Float32s
from qbt_fast.features.audio.spectrograms import Spectrograms
from qbt_fast.features.audio.statistics import delta, lagged, pooled, soft_log

_OCTAVES = 5


def harmony(frames: Spectrograms) -> dict[str, Float32s]:
    """Named groups of features that are invariant to transposition, or nearly so."""
    notes = frames.notes[:, : 12 * _OCTAVES]
    # Transposing turns the phases of the chroma's Fourier transform and keeps the magnitudes.
    intervals = np.fft.rfft(_chroma(frames))[:, 1:]
    moves = [np.abs(delta(intervals, lag)).mean(axis=0) for lag in (2, 8)]  # type: ignore[arg-type]
    chords = _unit(notes)
    spacing = np.fft.irfft((np.abs(np.fft.rfft(chords, 128)) ** 2).mean(axis=0))
    return {
        "interval classes": soft_log(np.abs(intervals).mean(axis=0)),
        "chord change": soft_log(np.concatenate(moves)),
        "sustain": np.concatenate([_sustain(chords, lag) for lag in (1, 2, 4, 8, 16)]),
        "voicing": spacing[1:25].astype(np.float32),
        "register": soft_log(pooled(notes.mean(axis=0), 10)),
    }


def key(frames: Spectrograms) -> dict[str, Float32s]:
    """The mean chroma, centred: 12 values."""
    classes = _chroma(frames).mean(axis=0)
    return {"pitch classes": classes - classes.mean()}


def _chroma(frames: Spectrograms) -> Float32s:
    return _unit(frames.notes[:, : 12 * _OCTAVES].reshape(-1, _OCTAVES, 12).sum(axis=1))


def _unit(frames: Float32s) -> Float32s:
    return np.asarray(frames / (np.linalg.norm(frames, axis=1, keepdims=True) + 0.1))


def _sustain(chords: Float32s, lag: int) -> Float32s:
    """In three registers, how much of the sound is still there `lag` frames later."""
    earlier, later = lagged(chords, lag)
    kept = pooled((earlier * later).mean(axis=0), 3)
    return kept / (pooled((chords * chords).mean(axis=0), 3) + 1e-6)
