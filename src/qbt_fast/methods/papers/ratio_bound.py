"""An 8-bit upper bound on `smith-waterman` scores, which prunes songs that cannot reach the top.

A song's ratio is known only to within its level, and every score is rounded in the song's favour.
"""

import math

import numpy as np

from qbt_fast.arrays import Float32s
from qbt_fast.kernels import _align_bound
from qbt_fast.methods.base import Pass
from qbt_fast.methods.blocks import BYTE_LANES, Encoding, Sequences
from qbt_fast.methods.intervals import ratios_of
from qbt_fast.methods.scanner import Scanner, deferred
from qbt_fast.model.melodies import Melodies

# Levels wrap at 256, which only ever loosens the bound.
_LEVELS_PER_NEPER = 20
_WINDOW_LEVELS = 30
# In levels: covers the rounding of float32 logarithms and quotients.
_SAFETY = 0.01
# A byte spans this share of a perfect score; the few songs above it are all scored exactly.
_SPAN = 0.8
_FEWEST_STEPS_PER_MATCH = 3
_TRIAL = 100


def _encode(melodies: Melodies) -> Sequences:
    ratios = ratios_of(melodies)
    levels = np.rint(np.log(ratios.values) * _LEVELS_PER_NEPER).astype(np.int16)
    return Sequences(ratios.starts, levels.astype(np.uint8))


RATIO_LEVELS = Encoding("ratio-levels-1", _encode, width=BYTE_LANES)


def bound_passes(
    ratios: Float32s, reach: int, *, match: float, threshold: float, mismatch: float, gap: float
) -> list[Pass]:
    """The bound for a query, or nothing where bytes are too coarse for it or for the constants."""
    window = math.log(threshold) * _LEVELS_PER_NEPER + 0.5 + _SAFETY
    unit = (_SPAN * len(ratios) * match + match - mismatch) / 255
    if 2 * window >= _WINDOW_LEVELS or unit * _FEWEST_STEPS_PER_MATCH > match:
        return []
    scan = deferred(lambda: _scanner(ratios, window, unit, match, mismatch, gap))
    return [
        Pass(
            RATIO_LEVELS, scan, 0.03 * len(ratios), reach, keep=lambda _: _TRIAL, prefilter="bound"
        )
    ]


def _scanner(
    ratios: Float32s, window: float, unit: float, match: float, mismatch: float, gap: float
) -> Scanner:
    bias = math.floor(-mismatch / unit)
    centres = np.log(ratios.astype(np.float64)) * _LEVELS_PER_NEPER
    lowest = np.ceil(centres - window)
    distances = np.abs(lowest[:, None] + np.arange(_WINDOW_LEVELS) - centres[:, None])
    closest = np.exp(np.maximum(distances - 0.5 - _SAFETY, 0) / _LEVELS_PER_NEPER)
    steps = np.where(distances <= window, np.ceil((match + 1 - closest) / unit) + bias, 0)
    gains = np.zeros((len(ratios), 2, 16), np.uint8)
    gains[:, :, :-1] = steps.clip(0, 255).reshape(len(ratios), 2, -1)
    first_levels = lowest.astype(np.int64).astype(np.uint8)
    # The unit is stretched a little to stay above the float32 sums of the exact pass.
    costs = {"bias": bias, "gap": min(math.floor(gap / unit), 255), "unit": unit * 1.0001}
    return Scanner(_align_bound.bound_ratios, (first_levels, gains, costs))
