"""Taps, analysed once for the prefilter, the matcher and the second stage."""

import math
from functools import partial

import numpy as np

from qbt_fast.arrays import Float64s
from qbt_fast.methods.passage_terms import passage_terms
from qbt_fast.methods.rescoring import Alignments, Rescorer, Terms
from qbt_fast.methods.tap.model import NOTES, TapModel
from qbt_fast.methods.tap.verses import first_verses
from qbt_fast.queries.taps import Taps

#: No hand taps twice this quickly: it is a key or a pad bouncing.
BOUNCE_SECONDS = 0.03
_LONGEST_SECONDS, _EVEN = 1.5, 0.1


def debounced(query: Taps) -> Float64s:
    """The tap times without those that follow another at once."""
    return query.times[np.diff(query.times, prepend=-np.inf) >= BOUNCE_SECONDS]


class PreparedTaps:
    """The tap times that are matched, and the two stages for them."""

    def __init__(self, query: Taps, model: TapModel) -> None:
        self.query, self.times = query, first_verses(debounced(query))
        #: What a score adds up over.
        self.length = len(self.times)
        #: For the confidence: many songs share an even rhythm.
        self.cues = (math.log(0.1 + np.log(np.diff(self.times).clip(max=2.5)).std()),)
        self.matcher = model.aligner(self.times)
        self.rescorer = Rescorer(self.matcher, NOTES, partial(tap_terms, self.times))


def tap_terms(times: Float64s, aligned: Alignments) -> Terms:
    """The terms of the passages, and sums over the steps of their paths."""
    cells = np.flatnonzero(aligned.steps)
    owners, count = aligned.owners[cells], len(aligned.melodies)
    notes = aligned.notes(owners, aligned.columns[cells - 1])
    spanned = aligned.columns[cells] - aligned.columns[cells - 1]
    ends = aligned.notes(owners, aligned.columns[cells])
    onsets, pitches = aligned.melodies.onsets, aligned.melodies.pitches
    written = np.where(ends > notes, onsets[ends] - onsets[notes], _LONGEST_SECONDS)
    joined = np.diff(owners, prepend=-1) == 0

    def total(values: np.ndarray) -> Float64s:
        return np.bincount(owners, values, count).astype(np.float64)

    lengths = np.log(written.clip(0.02, 2.5))
    late = np.log(times[aligned.rows[cells]] - times[aligned.rows[cells - 1]]) - lengths
    steady = written < _LONGEST_SECONDS
    tempo = total(steady * late) / (total(steady) + 0.1)
    late -= tempo[owners]
    even = np.abs(lengths - np.roll(lengths, 1)) < _EVEN
    change = np.minimum(np.abs(late - np.roll(late, 1)), 0.5) * joined
    following = aligned.notes(owners, aligned.columns[cells - 1] + 1)
    return passage_terms(aligned) | {
        "tempo": tempo.clip(-0.7, 0.7),
        "tempo error": np.abs(tempo).clip(max=0.7),
        "even steps": total(even & joined),
        "uneven error": total(change * ~even),
        "even error": total(change * even),
        "pauses lengthened": total(late.clip(0, 1) * (written > 0.9)),
        "missed repeats": total((spanned > 1) & (pitches[following] == pitches[notes])),
    }
