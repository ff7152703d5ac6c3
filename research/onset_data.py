"""Recordings with labelled onsets, and the F-measure that scores a detector on them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from qbt_fast import Index
from qbt_fast.dsp.frames import RATE
from qbt_fast.evaluation import evaluate
from qbt_fast.io.lists import read_truth
from qbt_fast.queries.recording import recording
from research import synthesis

TOLERANCE = 0.05


@dataclass(frozen=True, eq=False)
class Labelled:
    path: Path
    samples: np.ndarray
    onsets: np.ndarray
    song: str


def tapped(data, step=1):
    """Every `step`-th recording of MIR-QBT."""
    truth = read_truth(data / "tap-jang" / "wav.tsv")[::step]
    return [_labelled(path, songs[0], 0.001) for path, songs in truth]


def percussive(data):
    """The percussion clips."""
    return [_labelled(p, p.stem, 1) for p in sorted((data / "onsets-percussive").glob("*.wav"))]


def f_measure(found, labelled):
    """With each onset paired at most once, within 50 ms."""
    hits = next_found = 0
    for onset in labelled:
        while next_found < len(found) and found[next_found] < onset - TOLERANCE:
            next_found += 1
        if next_found < len(found) and found[next_found] <= onset + TOLERANCE:
            hits += 1
            next_found += 1
    return 2 * hits / (len(found) + len(labelled))


def of_2008(recordings):
    """The recordings of the MIREX 2008 set, which Hanna and Robine used."""
    return [item for item in recordings if int(item.path.stem) <= 533]


def songs_of_2008(data):
    """An index of that set's 103 songs."""
    return Index.build(sorted((data / "tap-jang" / "songs").iterdir())[:103])


def retrieval(recordings, onsets, index, method=None):
    """How well these onsets, one array for each recording, find their songs."""
    truth = [(times, item.song) for times, item in zip(onsets, recordings, strict=True)]
    return evaluate(truth, index, method=method, threads=1)


def _labelled(path, song, unit):
    onsets = np.array(path.with_suffix(".onset").read_text("ascii").split(), float) * unit
    with recording(path, None) as samples:
        return Labelled(path, samples, onsets, song)


def accented(seed):
    """A random rhythm whose taps differ by up to 28 dB."""
    random = np.random.default_rng(seed)
    times = np.cumsum(random.choice([1, 1, 2, 2, 2, 3, 4], 24) * random.uniform(0.11, 0.25))
    gains = 10 ** -random.uniform(0, random.uniform(0.3, 1.4), len(times))
    surface, noise = list(synthesis.SURFACES)[seed % 4], 10 ** random.uniform(-5, -2.7)
    sound = synthesis.taps(times, RATE, gains=gains, surface=surface, noise=noise, seed=seed)
    return sound if seed % 3 else synthesis.in_room(sound, RATE, wet=0.5, seed=seed), times
