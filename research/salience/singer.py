"""A synthetic singer, so that a sung melody can share a key and a beat with its backing."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from qbt_fast.dsp.spectra import RATE

_STEP = 80  # Samples between control points: 5 ms.
_VOWELS = np.array(
    [
        (750, 1200, 2600),
        (500, 1850, 2500),
        (300, 2250, 3000),
        (480, 850, 2500),
        (330, 800, 2300),
        (650, 1700, 2450),
        (520, 1400, 2450),
    ]
)


def sing(notes, samples, random, vowel_seed):
    """Sound for rows of (onset, end, pitch). Voices with one `vowel_seed` sing the same words."""
    times = np.arange(samples // _STEP + 2) * _STEP / RATE
    note = np.clip(np.searchsorted(notes[:, 0], times, "right") - 1, 0, None)
    age = times - notes[note, 0]
    words = np.random.default_rng(vowel_seed)
    vowels = _VOWELS[words.integers(len(_VOWELS), size=len(notes))] * words.uniform(0.9, 1.25)
    consonant = (words.random(len(notes)) < 0.75) * words.uniform(0.03, 0.09, len(notes))

    pitch = notes[note, 2] + random.normal(0, 0.1, len(notes))[note]
    pitch -= (random.exponential(0.6, len(notes))[note]) * np.exp(-np.abs(age) / 0.05)
    pitch = gaussian_filter1d(pitch, random.uniform(2, 7))
    vibrato = np.sin(2 * np.pi * random.uniform(4.5, 7) * times) * np.clip(3 * age - 0.4, 0, 1)
    pitch += random.uniform(0, 0.9) * vibrato
    pitch += gaussian_filter1d(random.normal(0, 0.35, len(times)), 5)
    hertz = 440 * 2 ** ((pitch - 69) / 12)

    until_next = np.append(notes[1:, 0], np.inf)[note] - times
    closing = until_next < np.append(consonant[1:], 0)[note]
    sounding = (age >= 0) & (times < notes[note, 1])
    loudness = sounding * np.where(closing, 0.15, 1) * random.lognormal(0, 0.25, len(notes))[note]
    loudness = gaussian_filter1d(loudness * np.exp(-np.abs(age) * random.uniform(0, 0.6)), 2.5)
    formants = gaussian_filter1d(vowels[note], 8, axis=0)

    ramp = np.arange(_STEP, dtype=np.float32) / _STEP

    def at_samples(values):
        values = values.astype(np.float32)
        return (values[:-1, None] + np.diff(values)[:, None] * ramp).ravel()[:samples]

    phase = (2 * np.pi * (np.cumsum(at_samples(hertz) / RATE, dtype=float) % 1)).astype("f4")
    sound, slope = np.zeros(samples, np.float32), random.uniform(0.6, 1.4)
    for harmonic in range(1, min(int(5000 / hertz.min()), 30) + 1):
        partial = harmonic * hertz
        resonance = (1 / (1 + ((partial[:, None] - formants) / (90, 130, 220)) ** 2)).sum(axis=1)
        strength = loudness * (0.15 + resonance) / harmonic**slope * (partial < 7500)
        sound += at_samples(strength) * np.sin(harmonic * phase)
    hiss = np.diff(random.standard_normal(samples + 1, np.float32))
    sound += hiss * at_samples(0.03 * gaussian_filter1d(1.0 * closing, 2) + 0.003 * loudness)
    return sound
