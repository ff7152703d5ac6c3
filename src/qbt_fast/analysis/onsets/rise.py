"""Our detector: how far the loudness rises above its recent past."""

import numpy as np

from qbt_fast.analysis.frames import RATE, running_max
from qbt_fast.analysis.onsets.peaks import Detection, pick, strong_peak
from qbt_fast.arrays import Float32s


def detect(samples: Float32s) -> Detection:
    sharp = np.diff(samples, prepend=samples[0])[: len(samples) // 32 * 32]
    level = np.asarray(np.mean(sharp.reshape(-1, 32) ** 2, axis=1, dtype=np.float64) ** 0.25)
    curve = np.maximum(level - np.append(np.median(level), running_max(level, 7, 0)[:-1]), 0)
    return pick(curve, 0.4 * strong_peak(curve, 18), 18, 32 / RATE)
