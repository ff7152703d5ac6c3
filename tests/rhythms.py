"""Small rhythms and collections for tests."""

import numpy as np
from hypothesis import strategies as st

from qbt_fast import Song
from qbt_fast.methods.blocks import Sequences, interleave
from qbt_fast.model.melodies import Line, Melodies

seeds = st.integers(0, 2**32 - 1)


def random_intervals(random, count):
    """Note values with a little unevenness, so that no comparison falls exactly on a threshold."""
    values = random.choice([0.125, 0.25, 0.25, 0.375, 0.5, 0.5, 0.75, 1.0, 2.0], count)
    return (values * np.exp(random.normal(0, 0.03, count))).astype(np.float32)


def onsets_of(intervals):
    return np.append(0.0, np.cumsum(intervals, dtype=np.float64))


def random_song(random, id, notes, **fields):
    onsets = onsets_of(random_intervals(random, notes - 1))
    return Song(id, onsets, random.integers(55, 76, notes), **fields)


def random_songs(count, seed=0):
    random = np.random.default_rng(seed)
    return [random_song(random, f"{n:04}", int(random.integers(20, 70))) for n in range(count)]


def melodies_of(*rhythms):
    lines = [onsets_of(intervals) for intervals in rhythms]
    return Melodies.of([Line(each, np.zeros(len(each)), np.ones(len(each))) for each in lines])


def split(sequences):
    return np.split(sequences.values, sequences.starts[1:-1])


def scan_each(scan, sequences, width=16, overlap=256):
    """What a scan gives each sequence: the best of its pieces."""
    blocks = interleave(Sequences.of(*sequences), width, overlap)
    return blocks.best_of_each(scan(blocks), len(sequences))
