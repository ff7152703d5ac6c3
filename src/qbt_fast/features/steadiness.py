"""Detect a stationary sound, which cannot be a query."""

from typing import Literal

import numpy as np

from qbt_fast.arrays import Float32s
from qbt_fast.dsp.frames import quantile, running_median
from qbt_fast.dsp.spectra import power_spectra

_SIZE = 512
_BINS = slice(3, 232)
_BLOCK_FRAMES = 8
_END_FRAMES = 4
# Ratios to a bin's median that noise keeps below: in a frame's mean, and in one bin of a block.
_BURST = 2.5
_NOTE = 8
_TONE = 8


def steady_sound(samples: Float32s) -> Literal["noise", "tone"] | None:
    """Noise or tone, if samples at 8 kHz are stationary, end clicks aside; else None."""
    power = power_spectra(samples, _SIZE, _SIZE // 2)[:, _BINS]
    totals = power.sum(axis=1)
    power = power[totals >= 1e-9 * totals.max()]
    power = power[_END_FRAMES:-_END_FRAMES]
    if len(power) < _BLOCK_FRAMES:
        return None
    # An even step between these frames could fall in time with mains hum.
    scattered = (np.arange(128) * 0.618034 % 1 * len(power)).astype(int)
    usual = quantile(power[scattered], 0.5)
    ratios = power / (usual + 1e-4 * usual.max() + 1e-30)
    blocks = np.add.reduceat(ratios, np.arange(0, len(ratios), _BLOCK_FRAMES)) / _BLOCK_FRAMES
    if ratios.mean(axis=1).max() > _BURST or np.count_nonzero(blocks.max(axis=1) > _NOTE) > 2:
        return None
    envelope = running_median(usual, 13) + 1e-4 * usual.max()
    return "tone" if (usual > _TONE * envelope).any() else "noise"
