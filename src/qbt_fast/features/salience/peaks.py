"""How a recording's melody is stored: the four likeliest pitches of every 32 ms, in 9 bytes."""

import numpy as np

from qbt_fast.arrays import Bytes, Float32s, Float64s
from qbt_fast.dsp.spectra import RATE
from qbt_fast.features.salience.layers import LOWEST_PITCH
from qbt_fast.features.salience.spectrum import HOP

FRAME_SECONDS = HOP / RATE
PEAKS = 4
#: The columns. A pitch is in quarters of a semitone; the others are probabilities times 255.
PITCH, PROBABILITY, ONSET = slice(0, PEAKS), slice(PEAKS, 2 * PEAKS), 2 * PEAKS
COLUMNS = 2 * PEAKS + 1
#: The MIDI semitones that each pitch byte stands for.
SEMITONES: Float64s = LOWEST_PITCH - 1 + np.arange(256) / 4


def pick_peaks(pitch: Float32s, onset: Float32s) -> Bytes:
    """(frames, COLUMNS) from the network's output, likeliest peak first."""
    padded = np.pad(pitch, ((0, 0), (1, 1)))
    frames = np.arange(len(pitch))[:, None]
    peaks = np.empty((len(pitch), COLUMNS), np.uint8)
    for k in range(PEAKS):
        centre = (padded[:, :-2] + 1.5 * padded[:, 1:-1] + padded[:, 2:]).argmax(axis=1)
        bins = centre[:, None] + np.arange(3)
        masses = padded[frames, bins]
        padded[frames, bins] = 0
        total = masses.sum(axis=1)
        thirds = centre - 1 + (masses[:, 2] - masses[:, 0]) / (total + 1e-12)
        peaks[:, k] = np.rint(4 + thirds * 4 / 3)
        peaks[:, PEAKS + k] = np.rint(255 * total)
    peaks[:, ONSET] = np.rint(255 * onset)
    return peaks
