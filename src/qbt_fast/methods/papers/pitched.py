"""What the papers' hum methods share: lines with pitch, and checks of a caller's numbers."""

import numpy as np

from qbt_fast.arrays import Float32s, Int64s, Numbers, as_vector, starts_of
from qbt_fast.errors import QbtError
from qbt_fast.limits import MAX_QUERY_SECONDS
from qbt_fast.model.melodies import Line, Melodies
from qbt_fast.queries.notes import Notes

_LARGEST = 1e6


def pitched(melodies: Melodies) -> Melodies:
    """The same lines without their drum notes, which leaves a line of drums empty."""
    kept = ~np.isnan(melodies.pitches)
    if kept.all():
        return melodies
    starts: Int64s = starts_of(kept.astype(np.int64))[melodies.starts]
    return Melodies(starts, melodies.onsets[kept], melodies.pitches[kept], melodies.durations[kept])


def line_of(notes: Notes) -> Line:
    """A query's notes. The last may be held for any time, so it is cut to the longest query."""
    durations = np.minimum(notes.durations, MAX_QUERY_SECONDS).astype(np.float32)
    return Line(notes.onsets, notes.pitches.astype(np.float32), durations)


def bounded_vector(values: Numbers, name: str, fewest: int = 1) -> Float32s:
    """A caller's pitches or onsets, checked."""
    vector = as_vector(values, name)
    if len(vector) < fewest or np.abs(vector).max() > _LARGEST:
        raise QbtError(f"{name} must hold {fewest} or more numbers, none beyond ±{_LARGEST:g}")
    return vector.astype(np.float32)
