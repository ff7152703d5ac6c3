"""A melody that a program supplies."""

from collections.abc import Mapping

import numpy as np

from qbt_fast.arrays import Float64s, Numbers, as_vector
from qbt_fast.errors import QbtError, naming
from qbt_fast.limits import MAX_SONG_SECONDS, in_words

_LONE_NOTE_SECONDS = 0.5


class Song:
    """A melody to index.

    Parameters
    ----------
    id
        Names the song in an index and in matches.
    onsets
        When each note starts, in seconds.
    pitches
        MIDI semitones from 0 to 127, one per onset. Fractions are kept.
    durations
        Seconds that each note sounds. Left out, a note lasts until the next.
    title
        Left out, the id.
    metadata
        Text fields, such as ``{"composer": "Foster"}``, that ``where=`` can filter on.

    Raises
    ------
    QbtError
        If there are no notes, or the arrays differ in length or hold impossible values.
    """

    __slots__ = ("durations", "id", "metadata", "onsets", "pitches", "title")

    def __init__(
        self,
        id: str,
        onsets: Numbers,
        pitches: Numbers,
        durations: Numbers | None = None,
        title: str | None = None,
        metadata: Mapping[str, object] | None = None,
    ) -> None:
        if not isinstance(id, str) or not id:
            raise QbtError(f"a song's id must be text that is not empty, not {id!r}")
        with naming(id):
            if not isinstance(metadata, Mapping | None):
                raise QbtError(f"metadata must be a mapping, not {type(metadata).__name__}")
            self.onsets, self.pitches, self.durations = checked_notes(onsets, pitches, durations)
        self.id = id
        self.title = id if title is None else str(title)
        self.metadata = {str(k): str(v) for k, v in (metadata or {}).items() if not _is_blank(v)}

    def __repr__(self) -> str:
        return f"Song({self.id!r}, {len(self.onsets)} notes, title={self.title!r})"


def checked_notes(
    onsets: Numbers, pitches: Numbers, durations: Numbers | None
) -> tuple[Float64s, Float64s, Float64s]:
    """Onsets, pitches and durations as arrays in order of onset, or a `QbtError`."""
    times, keys = as_vector(onsets, "onsets"), as_vector(pitches, "pitches")
    lengths = None if durations is None else as_vector(durations, "durations")
    for name, values in (("pitches", keys), ("durations", lengths)):
        if values is not None and len(values) != len(times):
            raise QbtError(f"{len(times)} onsets but {len(values)} {name}")
    if not len(times):
        raise QbtError("onsets is empty: a melody needs notes")
    if keys.min() < 0 or keys.max() > 127:
        raise QbtError("pitches must be MIDI semitones from 0 to 127")
    if lengths is not None and not 0 <= lengths.min() <= lengths.max() <= MAX_SONG_SECONDS:
        raise QbtError(f"durations must lie between 0 and {MAX_SONG_SECONDS} seconds")
    if np.abs(times).max() > MAX_SONG_SECONDS:
        raise QbtError(f"onsets pass the limit of {in_words(MAX_SONG_SECONDS)}")
    order = np.argsort(times, kind="stable")
    times = times[order]
    return times, keys[order], _until_next(times) if lengths is None else lengths[order]


def _is_blank(value: object) -> bool:
    """None, or the NaN that a data frame has in an empty cell."""
    return value is None or (isinstance(value, float) and np.isnan(value))


def _until_next(onsets: Float64s) -> Float64s:
    distinct, position = np.unique(onsets, return_inverse=True)
    gaps = np.diff(distinct)
    return np.append(gaps, gaps[-1] if len(gaps) else _LONE_NOTE_SECONDS)[position]
