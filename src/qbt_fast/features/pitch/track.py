"""What a pitch tracker returns."""

from typing import NamedTuple

import numpy as np

from qbt_fast.arrays import Float64s


class PitchTrack(NamedTuple):
    """MIDI semitones (0: unvoiced) in frames centred every `hop` seconds, from 0."""

    pitch: Float64s
    hop: float
    confidence: Float64s | None = None
    loudness: Float64s | None = None


def semitones(hertz: Float64s) -> Float64s:
    """MIDI semitones from positive frequencies."""
    return np.asarray(69 + 12 * np.log2(hertz / 440))
