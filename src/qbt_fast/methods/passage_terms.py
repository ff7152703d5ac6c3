"""How likely a passage is to be hummed or tapped at all, whatever the query.

Arrangements are full of ostinatos, drones and runs, some of which fit any query by chance.
"""

import numpy as np

from qbt_fast.arrays import Float64s, Int64s, spread
from qbt_fast.methods.rescoring import Alignments, Terms
from qbt_fast.model.melodies import Melodies

_FAST_SECONDS, _SLOW_SECONDS, _LONG_REST_SECONDS = 0.14, 0.75, 3.0
# Neighbouring lengths within this log ratio are even.
_EVEN = 0.15
_LOW_PITCH = 58
# A passage is known again by so many intervals, and a tune seldom has one more often than this.
_RECURRING_INTERVALS, _MOST_VERSES = 8, 6
# Bounds the cost of chromatic music.
_MOST_CHROMATIC = 0.1
_SCALES = np.array([np.roll([1, 0, 1, 0, 1, 1, 0, 1, 0, 1, 0, 1], key) for key in range(12)])


def passage_terms(aligned: Alignments) -> Terms:
    """The terms of each path's line, of the place where it begins and ends, and of its notes."""
    melodies = aligned.melodies
    lines = np.arange(len(melodies))
    firsts, lasts = aligned.columns[aligned.starts[:-1]], aligned.columns[aligned.starts[1:] - 1]
    counts = lasts - firsts + 1
    owners = np.repeat(lines, counts)
    notes = aligned.notes(owners, spread(firsts, counts))
    pitches = np.nan_to_num(melodies.pitches)
    seconds = aligned.seconds(owners, notes)
    typical = np.bincount(owners, np.log(np.minimum(seconds, 1.5))) / counts

    opening = aligned.notes(lines, firsts)
    inside = opening > melodies.starts[:-1]
    before = np.where(inside, melodies.onsets[opening] - melodies.onsets[opening - 1], np.inf)
    closing = aligned.seconds(lines, aligned.notes(lines, np.maximum(lasts - 1, 0)))
    final = aligned.seconds(lines, aligned.notes(lines, lasts))
    recurrences = _recurrences(melodies, pitches, opening)
    return {
        "constant": np.ones(len(lines)),
        "later line": np.zeros(len(lines))
        if melodies.ranks is None
        else (melodies.ranks > 0) * 1.0,
        "log notes": np.log(melodies.lengths),
        "log position": np.log1p(firsts),
        "after a long note": (np.log(before) - typical).clip(-0.5, 2),
        "after a long rest": (before > _LONG_REST_SECONDS) * 1.0,
        "closes on a long note": (np.log(closing) - typical).clip(-0.5, 2),
        "stops at a long note": (np.log(final) - typical).clip(-0.5, 2),
        "recurs": np.log(recurrences),
        "loops": np.log(recurrences / _MOST_VERSES).clip(0, 2),
        **_note_terms(owners, counts, pitches[notes].astype(np.float64), seconds),
        **_line_terms(melodies, pitches),
    }


def _note_terms(owners: Int64s, counts: Int64s, pitches: Float64s, seconds: Float64s) -> Terms:
    def share(values: np.ndarray) -> Float64s:
        return np.bincount(owners, values) / counts

    joined = np.append(False, owners[1:] == owners[:-1])
    leaps = np.abs(pitches - np.roll(pitches, 1))
    mean = share(pitches)
    classes = np.rint(pitches).astype(np.int64) % 12
    profile = np.bincount(12 * owners + classes, minlength=12 * len(counts)).reshape(-1, 12)
    outside = 1 - (profile @ _SCALES.T).max(axis=1) / counts
    profile = profile / counts[:, None]
    return {
        "repeated": share(joined & (leaps < 0.5)),
        "semitones": share(joined & (np.abs(leaps - 1) < 0.5)),
        "leaps": share(joined & (leaps > 4.5)),
        "spread": np.log(0.5 + np.sqrt(share((pitches - mean[owners]) ** 2)).clip(max=5)),
        "entropy": -(profile * np.log(profile + 1e-9)).sum(axis=1),
        "chromatic": np.minimum(outside, _MOST_CHROMATIC),
        "low": ((_LOW_PITCH - mean) / 12).clip(0, 1.5),
        "even": share(joined & (np.abs(np.log(seconds / np.roll(seconds, 1))) < _EVEN)),
        "fast": share(seconds < _FAST_SECONDS),
        "slow": share(seconds > _SLOW_SECONDS),
    }


def _line_terms(melodies: Melodies, pitches: np.ndarray) -> Terms:
    def share(holds: np.ndarray) -> Float64s:
        holds = np.append(False, holds)
        holds[firsts] = False
        return np.add.reduceat(holds, firsts, dtype=np.int64) / melodies.lengths

    firsts = melodies.starts[:-1]
    return {
        "line repeated": share(np.abs(np.diff(pitches)) < 0.5),
        "line fast": share(np.diff(melodies.onsets) < _FAST_SECONDS),
    }


def _recurrences(melodies: Melodies, pitches: np.ndarray, openings: Int64s) -> Int64s:
    """How often each line has the intervals that follow its note in `openings`; at least 1."""
    intervals = np.full(len(pitches) + _RECURRING_INTERVALS, np.nan, np.float32)
    intervals[: len(pitches) - 1] = np.rint(np.diff(pitches))
    intervals[melodies.starts[1:] - 1] = np.nan
    found = np.flatnonzero(
        intervals[: len(pitches)] == intervals[openings].repeat(melodies.lengths)
    )
    owners = melodies.starts.searchsorted(found, "right") - 1
    ahead = np.arange(1, _RECURRING_INTERVALS)
    wanted = intervals[openings[:, None] + ahead]
    same = (intervals[found[:, None] + ahead] == wanted[owners]).all(axis=1)
    return np.maximum(np.bincount(owners[same], minlength=len(melodies)), 1)
