"""Salience maps: for each frame and pitch class, the evidence that the melody is there."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from qbt_fast import backends
from qbt_fast.arrays import Bytes, Float32s
from qbt_fast.features.salience.peaks import FRAME_SECONDS, SEMITONES
from qbt_fast.kernels import _salience_map

#: A map in bytes holds ``ZERO + PER_BIT * gain``.
ZERO, PER_BIT = 64, 12
_BACKGROUND_SECONDS = 4.0


@dataclass(frozen=True)
class MapModel:
    """How peaks become a map of gains, which are log likelihood ratios in bits.

    Attributes
    ----------
    width
        The standard deviation, in semitones, of a matching pitch about a peak.
    floor
        The share of frames that match no peak, as when a note is wrong. It bounds the loss.
    rest
        The likelihood ratio of any pitch where the recording has no melody.
    adaptation
        From 0 to 1: how far a pitch class is discounted for being common in the passage.
    """

    width: float = 0.6
    floor: float = 0.25
    rest: float = 0.6
    adaptation: float = 0.4

    def density(self, peaks: Bytes, pool: int, bins: int, tuning: float = 0) -> Float32s:
        """(frames, bins) over one octave from C plus `tuning`, `pool` frames of peaks to each.

        A frame's mean is the probability that it has a melody.
        """
        density = np.empty((-(-len(peaks) // pool), bins), np.float32)
        shapes = _shapes(self.width, bins, tuning) / np.float32(pool)
        backends.compiled(_salience_map.fold)(np.ascontiguousarray(peaks), shapes, pool, density)
        return density

    def gains(self, density: Float32s, seconds: float) -> Float32s:
        """The gains of a density whose frames last so many seconds."""
        gains, sums = density.copy(), np.empty(density.size + density.shape[1], np.float32)
        if len(gains):
            constants = round(_BACKGROUND_SECONDS / seconds), self.floor, self.rest, self.adaptation
            backends.compiled(_salience_map.to_gains)(gains, *constants, sums)
        return gains

    def byte_map(self, peaks: Bytes, pool: int, bins: int = 24) -> Bytes:
        """The gains of `density`, in bytes."""
        return in_bytes(self.gains(self.density(peaks, pool, bins), pool * FRAME_SECONDS))


def in_bytes(gains: Float32s) -> Bytes:
    return np.asarray(gains * PER_BIT + (ZERO + 0.5), np.uint8)


@cache
def _shapes(width: float, bins: int, tuning: float) -> Float32s:
    """(256, 48): what one unit of a probability byte adds to the first `bins`, by pitch byte."""
    apart = (SEMITONES[:, None] - tuning - np.arange(bins) * 12 / bins + 6) % 12 - 6
    shapes = np.exp(-0.5 * (apart / width) ** 2)
    shapes /= 255 * shapes.mean(axis=1, keepdims=True)
    return np.pad(shapes, ((0, 0), (0, 48 - bins))).astype(np.float32)
