"""Chen and Jang's detector: local maxima of the log energy."""

import numpy as np

from qbt_fast.arrays import Float32s
from qbt_fast.dsp.frames import RATE, frame_batches, quantile
from qbt_fast.features.onsets.peaks import Detection, pick, strong_peak

_SIZE = 128
_HOP = 64
_REACH = 14


def detect(samples: Float32s, threshold: float = 0.6) -> Detection:
    """Onsets above `threshold`: a share of the decibels from the background to a strong tap."""
    batches = frame_batches(samples, _SIZE, _HOP)
    energy = np.concatenate([frames.var(axis=1) for frames in batches], dtype=np.float64)
    silence = 1e-6 * energy.max() + 1e-30
    decibels = 10 * np.log10(energy + silence)
    background = quantile(decibels, 0.3)
    limit = background + threshold * (strong_peak(decibels, _REACH) - background)
    return pick(decibels, limit, _REACH, _HOP / RATE)
