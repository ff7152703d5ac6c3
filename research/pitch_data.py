"""A reference pitch tracker, and hard conditions to compare trackers in."""

import numpy as np
import parselmouth

from qbt_fast.dsp.frames import RATE
from qbt_fast.features.pitch.track import semitones
from research import synthesis
from research.kind_data import noise

HOP = 0.016


def praat_pitch(samples):
    """Praat's autocorrelation track from 65 to 1,000 Hz, in frames centred every `HOP` from 0."""
    track = parselmouth.Sound(samples.astype(float), RATE).to_pitch(HOP, 65, 1000)
    hertz = np.pad(track.selected_array["frequency"], (round(track.x1 / HOP), 0))
    return np.where(hertz > 0, semitones(np.maximum(hertz, 1)), 0)


def spoilt(samples, seed):
    """By turns: under noise 2 dB below it, in an echoing hall, or thin and under mains hum."""
    sound = samples - samples.mean()
    hiss = noise(seed, len(sound) / RATE)
    if seed % 3 == 0:
        sound = sound + 0.8 * sound.std() * hiss
    elif seed % 3 == 1:
        sound = synthesis.in_room(sound, RATE, seconds=0.7, wet=1.2, seed=seed)
        sound += 0.1 * sound.std() * hiss
    else:
        sound = np.diff(sound, prepend=sound[0])
        sound = sound + sound.std() * (synthesis.mains(len(sound), RATE) + 0.4 * hiss)
    return sound.astype(np.float32)
