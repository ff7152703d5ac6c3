"""How well a whole alignment fits a hum, in one key and one tempo.

The recurrence lets both drift from note to note, which also lets a wrong song creep into place.
"""

import numpy as np

from qbt_fast.arrays import Float64s
from qbt_fast.methods.hum.lattice import MISSED_NOTE
from qbt_fast.methods.hum.spans import Spans
from qbt_fast.methods.passage_terms import passage_terms
from qbt_fast.methods.rescoring import Alignments, Terms

# Variances: of a pitch error in semitones, and of the log ratio of two lengths.
_PITCH_VARIANCE, _TIMING_VARIANCE = 0.5, 0.1
_SLACK_SECONDS, _LONGEST_SECONDS = 0.05, 1.5
_USUAL_TEMPO_ERROR = 0.2


def hum_terms(spans: Spans, aligned: Alignments) -> Terms:
    """The terms of the passages, and sums over their sung notes."""
    cells = np.flatnonzero(aligned.steps > MISSED_NOTE)
    owners, count = aligned.owners[cells], len(aligned.melodies)
    rows = len(spans.clock)
    chosen = np.searchsorted(
        spans.targets * rows + spans.sources, aligned.rows[cells] * rows + aligned.rows[cells - 1]
    )
    notes = aligned.notes(owners, aligned.columns[cells - 1])
    joined = np.diff(owners, prepend=-1) == 0
    closed = np.roll(joined, -1)  # The last note may have been cut off.

    def total(values: np.ndarray) -> Float64s:
        return np.bincount(owners, values, count).astype(np.float64)

    def mean(values: Float64s, weights: np.ndarray) -> Float64s:
        return total(weights * values) / (total(weights) + 1e-6)

    duration = spans.weighted_duration[chosen]
    weight = np.sqrt(duration)
    sung, written = spans.pitch[chosen], aligned.melodies.pitches[notes].astype(np.float64)
    error = sung - written
    error -= mean(error, weight)[owners]
    for _ in range(2):
        robust = weight / (1 + error**2)
        error -= mean(error, robust)[owners]
    height = written - mean(written, weight)[owners]
    stretch = total(robust * error * height) / (total(robust * height**2) + 3)
    sung_leap, leap = (sung - np.roll(sung, 1)) * joined, (written - np.roll(written, 1)) * joined
    pair = np.minimum(weight, np.roll(weight, 1))

    seconds = aligned.seconds(owners, notes)
    late = np.log(
        (spans.seconds[chosen] + _SLACK_SECONDS)
        / (np.minimum(seconds, _LONGEST_SECONDS) + _SLACK_SECONDS)
    )
    tempo = mean(late, closed & (seconds < _LONGEST_SECONDS))
    late = (late - tempo[owners]) * closed
    two_late = (late + np.roll(late, 1)) * joined * closed

    clock = spans.weighted_clock
    matched = clock[aligned.rows[aligned.starts[1:] - 1]] - clock[aligned.rows[aligned.starts[:-1]]]
    return passage_terms(aligned) | {
        "key error": total(duration * np.minimum(np.abs(error), 3)),
        "stretched key error": total(
            weight * np.log1p((error - stretch[owners] * height) ** 2 / _PITCH_VARIANCE)
        ),
        "stretch": stretch,
        "stretch size": np.abs(stretch),
        "interval error": total(pair * np.log1p((sung_leap - leap) ** 2 / _PITCH_VARIANCE)),
        "contour error": total(pair * np.abs(np.tanh(sung_leap) - np.tanh(leap))),
        "notes sung": total(np.ones(len(owners))),
        "repeats sung": total(joined & (np.abs(leap) < 0.5)),
        "leaps sung": total(np.abs(leap) > 4.5),
        "tempo error": np.log1p((tempo / _USUAL_TEMPO_ERROR) ** 2),
        "timing error": total(np.log1p(late**2 / _TIMING_VARIANCE)),
        "pair timing error": total(np.log1p(two_late**2 / _TIMING_VARIANCE)),
        "held too long": total(np.maximum(late, 0)),
        "scatter": total(spans.scatter[chosen]),
        "missed notes": np.bincount(aligned.owners, aligned.steps == MISSED_NOTE),
        "left out": np.minimum(clock[-1] - matched, 0.5),
    }
