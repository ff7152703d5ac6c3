"""The constants of `tempo-following`, and the inputs of its kernel."""

from dataclasses import dataclass

import numpy as np

from qbt_fast.arrays import Float64s, starts_of
from qbt_fast.kernels import _follow_tempo, _tap_inputs
from qbt_fast.methods.alignment import Aligner
from qbt_fast.methods.blocks import Encoding, Sequences
from qbt_fast.model.melodies import Melodies

_MOVES = np.array(_follow_tempo.MOVES, np.int32)
_MOST_TAPS, _MOST_NOTES = _MOVES.max(axis=0).tolist()

_SHORT_SONG_NOTES, _REPEATED_NOTES = 64, 32
#: Every song that `encode` follows by its own first notes has fewer positions than this.
ROUND_POSITIONS = _SHORT_SONG_NOTES + _REPEATED_NOTES
_LONGEST_PAIR_SECONDS = 1.0
# Log ratios of a pair of intervals: even up to the first, dotted from the second.
_EVEN, _DOTTED = 0.2, 0.55

#: Constants that were set once and not fitted: the results hardly depend on them.
FIXED = {
    "long_interval": 1.0,
    "longest_interval": 2.5,
    "short_interval": 0.25,
    "reference_interval": 0.4,
    "longest_lag": 0.08,
    "tail_weight": 3.5,
    "tail_freedom": 4.0,
    "spread_weight": 0.3,
    "reference_variance": 0.12**2,
    "first_variance": 0.5**2,
    "drift_variance": 0.01**2,
    "tempo_variance": 0.06**2,
    "prior_base": 0.8,
    "start_handicap": 5.0,
    # The evidence for these two comes from one song each, which a fit would learn by heart.
    "evened_pair": 4.0,
    "second_round": 5.0,
}


@dataclass(frozen=True)
class TapModel:
    """The constants that ``research/fitting/fit_taps.py`` fits. Costs are roughly in nats."""

    #: An interval's error has a part in proportion to it, and a part in seconds.
    timing: float = 0.137
    jitter: float = 0.0264
    #: People even rhythms out: an interval is tapped as this power of itself.
    contrast: float = 0.941
    #: The share of a late tap's delay that the next interval makes up.
    rebound: float = 0.238
    extra_tap: float = 6.96
    missed_note: float = 4.31
    #: Added for a missed note, per neper that it is longer than is typical of its song.
    missed_long_note: float = 0.921
    #: How strongly the tempo is drawn toward the song's own.
    tempo_weight: float = 1.04
    #: Starting after the song's first note costs this, and more per neper of its note count.
    late_entry: float = 4.68
    entry_per_length: float = 0.439
    skipped_first_tap: float = 4.75
    skipped_last_tap: float = 3.38
    #: How much more the place and the tempo count, per nat of misfit per tap.
    prior_growth: float = 0.264

    def variance(self, seconds: Float64s) -> Float64s:
        """The variance of the logarithm of tapped intervals."""
        return self.timing**2 + (self.jitter / seconds) ** 2

    def aligner(self, times: Float64s) -> Aligner:
        """The recurrence for a query's tap times."""
        seconds = spans(times, _MOST_TAPS)
        query = np.stack(
            [seconds, np.log(seconds), self.variance(seconds), _evenness(seconds)], 2
        ).astype(np.float32)
        arguments = (query, FIXED | vars(self))
        return Aligner(
            _follow_tempo.follow, arguments, len(times), _MOST_NOTES * len(times), _MOVES
        )


def spans(times: Float64s, most: int) -> Float64s:
    """For each tap, the seconds since 1 to `most` taps before; 1 where there are too few."""
    seconds = np.ones((len(times), most))
    for back in range(1, most + 1):
        seconds[back:, back - 1] = times[back:] - times[:-back]
    return seconds


def _evenness(seconds: Float64s) -> Float64s:
    """For each tap, how far the two intervals before it may be a dotted pair tapped evenly."""
    last, pair = seconds[:, :1], seconds[:, 1:2]
    ratio = np.log(np.maximum(pair - last, 1e-3) / last)
    quick = pair < _LONGEST_PAIR_SECONDS
    # Someone who taps dotted pairs elsewhere is less likely to be evening this one out.
    dotted = int(np.count_nonzero((quick & (ratio > _DOTTED))[2:]))
    even = (2 - np.abs(ratio) / _EVEN).clip(0, 1) * quick * (1 - min(dotted, 3) / 6)
    return np.broadcast_to(even, seconds.shape)


def playable_notes(notes: int) -> int:
    """How many notes `encode` gives a song of so many."""
    return notes + min(notes, _REPEATED_NOTES) * (notes < _SHORT_SONG_NOTES)


def encode(melodies: Melodies) -> Sequences:
    """For each note: the interval before it, the mean log interval, its number, the note count.

    A short song is followed by its own first notes, since people repeat it.
    """
    counts = melodies.lengths
    again = np.minimum(counts, _REPEATED_NOTES) * (counts < _SHORT_SONG_NOTES)
    # A lone note has no rhythm, and gets no positions.
    starts = starts_of((counts + again) * (counts > 1))
    values = np.empty((starts[-1], 4), np.float32)
    _tap_inputs.describe_notes(melodies.starts, melodies.onsets, melodies.durations, starts, values)
    return Sequences(starts, values)


NOTES = Encoding("tap-notes-1", encode)
