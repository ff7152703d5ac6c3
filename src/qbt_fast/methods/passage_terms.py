"""How likely a passage is to be hummed or tapped at all, whatever the query.

Arrangements are full of ostinatos, drones and runs, some of which fit any query by chance.
"""

import numpy as np

from qbt_fast.arrays import Bools, Float32s, Float64s, Int64s, spread
from qbt_fast.methods.rescoring import Alignments, Terms
from qbt_fast.model.melodies import Melodies

_FAST_SECONDS, _SLOW_SECONDS, _LONGEST_SECONDS = 0.14, 0.75, 1.5
# Neighbouring lengths within this log ratio are even.
_EVEN = 0.15
_LOW_PITCH, _WIDEST_SPREAD = 58, 5
# A passage is known again by so many intervals, and a tune seldom has it more often than this.
_RECURRING_INTERVALS, _MOST_VERSES = 8, 6


def passage_terms(aligned: Alignments) -> Terms:
    """The terms of each path's line, of its place in that, and of the notes that it covers."""
    melodies = aligned.melodies
    lines = np.arange(len(melodies))
    firsts, lasts = aligned.columns[aligned.starts[:-1]], aligned.columns[aligned.starts[1:] - 1]
    counts = lasts - firsts + 1
    owners = np.repeat(lines, counts)
    notes = aligned.notes(owners, spread(firsts, counts))

    def mean(values: Float64s | Bools) -> Float64s:
        return np.bincount(owners, values) / counts

    # Drums have no pitch, and count as a low drone.
    pitches = np.nan_to_num(melodies.pitches[notes]).astype(np.float64)
    centre = mean(pitches)
    classes = 12 * owners + np.rint(pitches).astype(np.int64) % 12
    profile = np.bincount(classes, minlength=12 * len(lines)).reshape(-1, 12) / counts[:, None]

    seconds = aligned.seconds(owners, notes)
    lengths = np.log(seconds)
    typical = mean(np.minimum(lengths, np.log(_LONGEST_SECONDS)))
    even = np.append(False, (owners[1:] == owners[:-1]) & (np.abs(np.diff(lengths)) < _EVEN))
    ends = counts.cumsum() - 1

    recurrences = _recurrences(melodies, notes[ends + 1 - counts])
    return {
        "constant": np.ones(len(lines)),
        "later line": (aligned.ranks > 1).astype(np.float64),
        "fast line": _fast_shares(melodies),
        "log position": np.log1p(firsts),
        "recurs": np.log(recurrences),
        "loops": np.log(recurrences / _MOST_VERSES).clip(0, 2),
        "spread": np.log(
            0.5 + np.sqrt(mean((pitches - centre[owners]) ** 2)).clip(0, _WIDEST_SPREAD)
        ),
        "entropy": -(profile * np.log(profile + 1e-9)).sum(axis=1),
        "low": ((_LOW_PITCH - centre) / 12).clip(0, 1.5),
        "even": mean(even),
        "fast": mean(seconds < _FAST_SECONDS),
        "slow": mean(seconds > _SLOW_SECONDS),
        "long last note": (lengths[ends] - typical).clip(-0.5, 2),
        "long note before": (lengths[ends - (counts > 1)] - typical).clip(-0.5, 2),
    }


def arrangement_terms(aligned: Alignments) -> Terms:
    """The same, but all 0 for drums, and for a song's only line: it is the tune, however odd."""
    melodies = aligned.melodies
    doubtful = (aligned.ranks > 0) & ~np.isnan(melodies.pitches[melodies.starts[:-1]])
    return {name: term * doubtful for name, term in passage_terms(aligned).items()}


def _fast_shares(melodies: Melodies) -> Float64s:
    firsts = melodies.starts[:-1]
    fast = np.append(False, np.diff(melodies.onsets) < _FAST_SECONDS)
    fast[firsts] = False
    shares: Float64s = np.add.reduceat(fast, firsts, dtype=np.int64) / melodies.lengths
    return shares


def _recurrences(melodies: Melodies, openings: Int64s) -> Int64s:
    """How often each line has the intervals that follow its note in `openings`; at least 1."""
    count = len(melodies.pitches)
    intervals: Float32s = np.full(count + _RECURRING_INTERVALS, np.nan, np.float32)
    intervals[: count - 1] = np.rint(np.diff(melodies.pitches))
    intervals[melodies.starts[1:] - 1] = np.nan
    wanted = intervals[openings[:, None] + np.arange(_RECURRING_INTERVALS)]
    # Two intervals rule out most places, before all are compared.
    first, second = (wanted[:, k].repeat(melodies.lengths) for k in (0, 1))
    found = np.flatnonzero((intervals[:count] == first) & (intervals[1 : count + 1] == second))
    owners = melodies.starts.searchsorted(found, "right") - 1
    same = intervals[found[:, None] + np.arange(_RECURRING_INTERVALS)] == wanted[owners]
    return np.maximum(np.bincount(owners[same.all(axis=1)], minlength=len(melodies)), 1)
