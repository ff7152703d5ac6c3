"""Binary fingerprints of a window, which survive noise, transposition and a change of speed.

A word has one bit per semitone, lowest first, so transposing is shifting.
"""

import numpy as np
from numpy.typing import NDArray

from qbt_fast.arrays import Float32s
from qbt_fast.dsp.frames import running_mean
from qbt_fast.dsp.spectra import RATE
from qbt_fast.features.audio.spectrograms import NOTE_HOP, NOTES, Spectrograms
from qbt_fast.features.audio.statistics import lagged
from qbt_fast.features.audio.windows import WINDOW

Words = NDArray[np.uint64]

STEP_SECONDS = 2 * NOTE_HOP / RATE
STEPS = WINDOW // (2 * NOTE_HOP)


def fingerprints(frames: Spectrograms) -> tuple[Words, Words]:
    """The fingerprint, (`STEPS`,), and a global one, (32,), that ignores timing and tempo.

    The first has a word every 125 ms, zero past the end, that marks the semitones which are
    stronger than in the second around. The global words mark the semitones that are strong, that
    vary, that sound with the note 1 to 14 semitones above, and that lead to the note from 8 below
    to 7 above.
    """
    whitened = frames.whitened[: len(frames.whitened) // 2 * 2].reshape(-1, 2, NOTES).mean(axis=1)
    events = whitened - running_mean(whitened.T, 9).T
    fingerprint = np.zeros(STEPS, np.uint64)
    # A drum lifts many semitones at once, alike in every piece that has its tempo.
    notes = events - running_mean(events, 9)
    fingerprint[: len(notes)] = _words(notes - np.median(notes, axis=1, keepdims=True))

    levels = np.stack([whitened.mean(axis=0), np.log(events.std(axis=0) + 0.02)])
    events -= events.mean(axis=1, keepdims=True)
    events /= events.std(axis=0) + 0.02
    events /= np.linalg.norm(events, axis=1, keepdims=True) + 0.01
    earlier, later = lagged(events, 2)
    pairs = np.concatenate(
        [_diagonals(events.T @ events, range(1, 15)), _diagonals(earlier.T @ later, range(-8, 8))]
    )
    peaks = np.concatenate([levels - running_mean(levels, 7), pairs - running_mean(pairs, 15)])
    return fingerprint, _words(peaks)


def _diagonals(products: Float32s, intervals: range) -> Float32s:
    notes = np.arange(NOTES)
    return np.asarray(products[notes, (notes + np.array(intervals)[:, None]) % NOTES])


def _words(values: Float32s) -> Words:
    # The margin keeps rounding errors in silence from setting bits.
    packed = np.packbits(np.ascontiguousarray(values > 1e-5), axis=1, bitorder="little")
    return packed.view("<u8")[:, 0].astype(np.uint64)
