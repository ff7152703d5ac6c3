"""Altered copies of 16 kHz clips, as a recording meets them on its way round the world."""

import io
from collections.abc import Callable
from fractions import Fraction
from functools import cache

import numpy as np
import soundfile
from scipy import signal

from qbt_fast.arrays import Float32s
from research.datasets import data_folder

RATE = 16_000
SEMITONE = 2 ** (1 / 12)


def played_faster(samples: Float32s, factor: float) -> Float32s:
    """Faster and higher, as on a turntable."""
    ratio = Fraction(factor).limit_denominator(100)
    return signal.resample_poly(samples, ratio.denominator, ratio.numerator)


def stretched(samples: Float32s, speed: float) -> Float32s:
    """Faster at the same pitch, by a phase vocoder."""
    spectra = signal.stft(samples, nperseg=1024, noverlap=768)[2]
    frames, share = np.divmod(np.arange(0, spectra.shape[1] - 1, speed), 1)
    before, after = spectra[:, frames.astype(int)], spectra[:, frames.astype(int) + 1]
    advance = np.angle(after * before.conj())
    phase = np.angle(spectra[:, :1]) + np.cumsum(advance, axis=1) - advance
    magnitude = (1 - share) * np.abs(before) + share * np.abs(after)
    return signal.istft(magnitude * np.exp(1j * phase), nperseg=1024, noverlap=768)[1]


def transposed(samples: Float32s, semitones: float) -> Float32s:
    """Higher at the same speed."""
    return played_faster(stretched(samples, SEMITONE**-semitones), SEMITONE**semitones)


def filtered(samples: Float32s, low: float, high: float) -> Float32s:
    return signal.sosfilt(signal.butter(4, [low, high], "bandpass", fs=RATE, output="sos"), samples)


def mixed(samples: Float32s, other: Float32s, decibels_below: float) -> Float32s:
    other = np.resize(other, len(samples))
    return samples + other * (samples.std() / other.std() * 10 ** (-decibels_below / 20))


def noise(seed: int) -> Float32s:
    return np.random.default_rng(seed).standard_normal(10 * RATE, np.float32)


def voice(seed: int) -> Float32s:
    """One of the sung queries of MIR-QBSH."""
    samples, rate = soundfile.read(_voices()[seed * 3 % len(_voices())], dtype="float32")
    return signal.resample_poly(samples - samples.mean(), RATE, rate)


def as_mp3(samples: Float32s) -> Float32s:
    """Through MP3 at 32 kbit/s. At this rate the encoder's levels run from 160 down to 8."""
    file = io.BytesIO()
    level = (160 - 32) / (160 - 8)
    soundfile.write(
        file, samples, RATE, format="MP3", bitrate_mode="CONSTANT", compression_level=level
    )
    file.seek(0)
    return soundfile.read(file, dtype="float32")[0]


@cache
def _voices() -> list[str]:
    return sorted(map(str, (data_folder() / "hum-jang" / "queries").glob("*.wav")))


#: Each takes the samples and a seed.
ALTERATIONS: dict[str, Callable[[Float32s, int], Float32s]] = {
    "8% faster, same pitch": lambda samples, _: stretched(samples, 1.08),
    "8% faster and higher": lambda samples, _: played_faster(samples, 1.08),
    "a semitone up": lambda samples, _: transposed(samples, 1),
    "filtered to 300-3,400 Hz": lambda samples, _: filtered(samples, 300, 3400),
    "white noise 10 dB below": lambda samples, seed: mixed(samples, noise(seed), 10),
    "a voice as loud as the music": lambda samples, seed: mixed(samples, voice(seed), 0),
    "MP3 at 32 kbit/s": lambda samples, _: as_mp3(samples),
}
