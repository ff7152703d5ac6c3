"""Tunes and their renditions, for the tests of the papers' hum methods."""

import numpy as np

from qbt_fast import Hum, Song
from qbt_fast.model.melodies import Line, Melodies

HOP = 0.02


def random_tune(random, id, notes):
    seconds = random.choice([0.25, 0.25, 0.5, 0.5, 1.0], notes)
    steps = random.choice([-5, -3, -2, -1, 0, 1, 2, 3, 5], notes)
    pitches = 50 + np.abs((np.cumsum(steps) + 12) % 60 - 30)
    return Song(id, np.cumsum(seconds) - seconds, pitches, seconds)


def hummed(song, first, stop, *, tempo=1.0, transpose=0.0, lead=0.0):
    """Notes `first` to `stop`, each followed by a breath of 60 ms, after `lead` seconds."""
    clock = song.onsets[first] + np.arange(-lead, 600, HOP) * tempo
    clock = clock[clock < song.onsets[stop]]
    notes = np.searchsorted(song.onsets, clock + 1e-9, "right") - 1
    sounding = (notes >= first) & (clock < song.onsets[notes + 1] - 0.06 * tempo)
    return Hum(np.where(sounding, song.pitches[notes] + transpose, 0), HOP)


def line(onsets, pitches, durations):
    return Line(np.array(onsets, float), np.float32(pitches), np.float32(durations))


def melodies_of(*songs):
    return Melodies.of([line(song.onsets, song.pitches, song.durations) for song in songs])


def quarters(random, shape, most=12):
    """Multiples of a quarter, which add up without rounding and often tie."""
    return (random.integers(0, most + 1, shape) / 4).astype(np.float32)
