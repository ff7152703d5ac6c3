"""Tell steady noise from music."""

import numpy as np

from qbt_fast.arrays import Float32s
from qbt_fast.dsp import spectra
from qbt_fast.dsp.frames import running_mean
from qbt_fast.features.audio.statistics import pooled

_SIZE = 1024
_LOWEST_BIN = 8
_BANDS = 12


def is_steady_noise(samples: Float32s) -> bool:
    """Whether samples at 16 kHz are stationary noise, of any colour and with no tone in it.

    In such noise the power of a bin is exponentially distributed about a mean that is smooth in
    frequency, and independent from frame to frame. Music exceeds that variation in some band.
    """
    centred = samples - samples.mean()
    power = spectra.magnitudes(centred / np.abs(centred).max(), _SIZE, _SIZE // 2) ** 2
    power = power[:, _LOWEST_BIN:-1]
    mean = power.mean(axis=0)
    floor = 1e-4 * mean.max()
    tones = (mean + floor) / (running_mean(mean, 9) + floor)
    swells = pooled((power + floor) / (mean + floor), _BANDS).std(axis=0)
    return bool(tones.max() < 1.7 and swells.max() < 0.3)
