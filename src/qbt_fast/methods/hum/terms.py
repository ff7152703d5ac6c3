"""How well a whole alignment fits a hum, in one key and one tempo.

The recurrence lets both drift from note to note, which also lets a wrong song creep into place.
"""

import numpy as np

from qbt_fast.arrays import Float64s
from qbt_fast.methods.hum.lattice import MISSED_NOTE
from qbt_fast.methods.hum.spans import Spans
from qbt_fast.methods.passage_terms import passage_terms
from qbt_fast.methods.rescoring import Alignments, Terms

# Of a pitch error, in semitones.
_PITCH_VARIANCE = 0.5
_SLACK_SECONDS, _LONGEST_SECONDS = 0.05, 1.5


def hum_terms(spans: Spans, aligned: Alignments) -> Terms:
    """The terms of the passages, and sums over their sung notes."""
    cells = np.flatnonzero(aligned.steps > MISSED_NOTE)
    owners, count = aligned.owners[cells], len(aligned.melodies)
    rows = len(spans.clock)
    chosen = np.searchsorted(
        spans.targets * rows + spans.sources, aligned.rows[cells] * rows + aligned.rows[cells - 1]
    )
    notes = aligned.notes(owners, aligned.columns[cells - 1])
    closed = np.diff(owners, append=-1) == 0  # The last note may have been cut off.

    def total(values: Float64s) -> Float64s:
        return np.bincount(owners, values, count).astype(np.float64)

    def mean(values: Float64s, weights: Float64s) -> Float64s:
        return total(weights * values) / (total(weights) + 1e-6)

    duration = spans.weighted_duration[chosen]
    weight = np.sqrt(duration)
    sung, written = spans.pitch[chosen], aligned.melodies.pitches[notes].astype(np.float64)
    error = sung - written
    error -= mean(error, weight)[owners]
    for _ in range(2):
        robust = weight / (1 + error**2)
        error -= mean(error, robust)[owners]
    # Singers narrow or widen all their intervals alike. The 3 damps the slope of a flat tune.
    height = written - mean(written, weight)[owners]
    stretch = total(robust * error * height) / (total(robust * height**2) + 3)

    seconds = aligned.seconds(owners, notes)
    late = np.log(
        (spans.seconds[chosen] + _SLACK_SECONDS)
        / (np.minimum(seconds, _LONGEST_SECONDS) + _SLACK_SECONDS)
    )
    tempo = mean(late, 1.0 * (closed & (seconds < _LONGEST_SECONDS)))

    clock = spans.weighted_clock
    matched = clock[aligned.rows[aligned.starts[1:] - 1]] - clock[aligned.rows[aligned.starts[:-1]]]
    return passage_terms(aligned) | {
        "key error": total(duration * np.minimum(np.abs(error), 3)),
        "stretched key error": total(
            weight * np.log1p((error - stretch[owners] * height) ** 2 / _PITCH_VARIANCE)
        ),
        "stretch": stretch,
        "held too long": total(np.maximum(late - tempo[owners], 0) * closed),
        "scatter": total(spans.scatter[chosen]),
        "left out": np.minimum(clock[-1] - matched, 0.5),
    }
