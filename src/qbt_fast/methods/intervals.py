"""Rhythm as the tap methods see it: the seconds from each onset to the next."""

import numpy as np

from qbt_fast.arrays import Float32s, Numbers, as_vector
from qbt_fast.errors import QbtError
from qbt_fast.methods.blocks import Sequences
from qbt_fast.model.melodies import Melodies


def intervals_of(melodies: Melodies) -> Sequences:
    """Each melody's inter-onset intervals: one fewer than its notes."""
    within = np.ones(len(melodies.onsets) - 1, bool)
    within[melodies.starts[1:-1] - 1] = False
    intervals = np.diff(melodies.onsets).astype(np.float32)[within]
    return Sequences(melodies.starts - np.arange(len(melodies.starts)), intervals[:, None])


def to_ratios(intervals: Sequences) -> Sequences:
    """Each interval over the one before it. The first of a melody counts as 1."""
    ratios = np.ones_like(intervals.values)
    np.divide(intervals.values[1:], intervals.values[:-1], out=ratios[1:])
    firsts = intervals.starts[:-1]
    ratios[firsts[firsts < len(ratios)]] = 1
    return Sequences(intervals.starts, ratios)


def ratios_of(melodies: Melodies) -> Sequences:
    """Each melody's interval ratios."""
    return to_ratios(intervals_of(melodies))


def positive_vector(values: Numbers, name: str) -> Float32s:
    """A caller's intervals or ratios, checked."""
    vector = as_vector(values, name)
    if not len(vector) or vector.min() < 1e-12 or vector.max() > 1e12:
        raise QbtError(f"{name} must hold one or more positive numbers, from 1e-12 to 1e12")
    return vector.astype(np.float32)
