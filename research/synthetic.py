"""Melodies drawn from n-gram models of real ones, to stand in for a large collection.

Rhythm and pitch are drawn apart, so no real melody is copied, and the models are fitted to folk
tunes (Essen and Nottingham), not to the songs that queries ask for.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import islice

import numpy as np

from qbt_fast import Song
from qbt_fast.arrays import Int64s, starts_of
from qbt_fast.ingest.tunes import read_tunes
from qbt_fast.model.melodies import Line, Melodies
from research.datasets import data_folder

_RHYTHM_ORDER, _PITCH_ORDER = 4, 3
_TICKS_PER_UNIT = 24
# The folk files carry no real tempo, so a song's median interval is drawn around this.
_UNIT_SECONDS, _UNIT_SPREAD = 0.35, 0.3
_BATCH = 10_000


class _Chain:
    """Draws the next symbol from a random place in the corpus that has the same recent past."""

    def __init__(self, tunes: list[Int64s], order: int) -> None:
        self.symbols = np.concatenate(tunes)
        self.openings = starts_of(np.array([len(tune) for tune in tunes]))[:-1]
        past = np.stack([np.roll(self.symbols, back) for back in range(order)], axis=1)
        _, contexts, self.counts = np.unique(past, axis=0, return_inverse=True, return_counts=True)
        self.contexts = contexts.ravel()
        self.places = np.argsort(self.contexts, kind="stable")
        self.firsts = starts_of(self.counts)
        self.ends_a_tune = np.zeros(len(self.symbols), bool)
        self.ends_a_tune[self.openings - 1] = True

    def draw(self, lengths: Int64s, random: np.random.Generator) -> Int64s:
        """Sequences of these lengths, end to end."""
        starts = starts_of(lengths)
        drawn = np.empty(starts[-1], np.int64)
        active = np.arange(len(lengths))
        places = random.choice(self.openings, len(lengths))
        for position in range(int(lengths.max())):
            going = lengths[active] > position
            active, places = active[going], places[going]
            drawn[starts[active] + position] = self.symbols[places]
            contexts = self.contexts[places]
            places = self.places[self.firsts[contexts] + random.integers(self.counts[contexts])]
            ended = self.ends_a_tune[places]
            places += 1
            places[ended] = random.choice(self.openings, np.count_nonzero(ended))
        return drawn


@cache
def _model() -> tuple[_Chain, _Chain, Int64s]:
    rhythms, pitches = [], []
    for folder in ("essen", "nottingham"):
        for path in sorted((data_folder() / folder).glob("*.mid")):
            line = read_tunes(path)[0].lines[0]
            intervals = np.diff(line.onsets)
            ticks = np.rint(_TICKS_PER_UNIT * intervals / np.median(intervals))
            rhythms.append(ticks.clip(4, 16 * _TICKS_PER_UNIT).astype(np.int64))
            # Folk tunes end on the tonic, which makes this nearly a scale degree.
            pitches.append(np.rint(line.pitches - line.pitches[-1]).astype(np.int64))
    lengths = np.array([len(tune) for tune in pitches])
    return _Chain(rhythms, _RHYTHM_ORDER), _Chain(pitches, _PITCH_ORDER), lengths


def _melodies(lengths: Int64s, random: np.random.Generator) -> Melodies:
    rhythm, pitch, _ = _model()
    units = _UNIT_SECONDS * np.exp(random.normal(0, _UNIT_SPREAD, len(lengths)))
    durations = rhythm.draw(lengths, random) * np.repeat(units / _TICKS_PER_UNIT, lengths)
    keys = pitch.draw(lengths, random) + np.repeat(random.integers(57, 70, len(lengths)), lengths)
    starts = starts_of(lengths)
    onsets = np.cumsum(durations) - durations
    onsets -= np.repeat(onsets[starts[:-1]], lengths)
    return Melodies(starts, onsets, keys, durations)


def synthetic_songs(count: int, seed: int = 0) -> Iterator[Song]:
    """Songs as long as the real ones. A smaller count gives the first of the same songs."""
    for first in range(0, count, _BATCH):
        random = np.random.default_rng([seed, first])
        melodies = _melodies(random.choice(_model()[2], _BATCH), random)
        for number in range(min(_BATCH, count - first)):
            line = melodies[number]
            yield Song(f"synthetic/{first + number:07}", line.onsets, line.pitches, line.durations)


def synthetic_arrangements(count: int, shapes: Sequence[Int64s]) -> Iterator[list[Line]]:
    """Songs of several lines, each as long as those of a song drawn from `shapes`."""
    for first in range(0, count, _BATCH):
        random = np.random.default_rng([1, first])
        drawn = [shapes[k] for k in random.integers(len(shapes), size=min(_BATCH, count - first))]
        lines = iter(_melodies(np.concatenate(drawn), random))
        for lengths in drawn:
            yield list(islice(lines, len(lengths)))
