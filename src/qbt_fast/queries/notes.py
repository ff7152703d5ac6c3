"""A melody that was typed, played, or read from a MIDI file."""

import math
from numbers import Real
from typing import Self

import numpy as np

from qbt_fast.arrays import Float64s, Numbers
from qbt_fast.errors import QbtError, naming
from qbt_fast.features.melody import melody_lines
from qbt_fast.features.voices import top_line
from qbt_fast.io.midi import read_midi
from qbt_fast.io.note_names import parse_note_names
from qbt_fast.io.song_source import SongSource, song_name
from qbt_fast.limits import MAX_QUERY_SECONDS, MAX_TAPS, in_words
from qbt_fast.model.melodies import Line
from qbt_fast.model.song import checked_notes
from qbt_fast.queries.sizes import at_most

_MIN_NOTES = 3
# Before chords are reduced: as many notes to each as there are fingers, twice over.
_MAX_GIVEN = 20 * MAX_TAPS


class Notes:
    """A melody as a query. Chords are reduced to their top notes.

    Parameters
    ----------
    onsets
        When each note starts, in seconds.
    pitches
        MIDI semitones from 0 to 127, one per onset. Fractions are kept.
    durations
        Seconds that each note sounds. Left out, a note lasts until the next.

    Attributes
    ----------
    onsets, pitches, durations
        Read-only arrays. The onsets rise strictly.
    timed
        False for a melody typed without lengths, whose even rhythm means nothing.

    Raises
    ------
    QbtError
        If the arrays differ in length or hold impossible values, or there are fewer than 3
        notes, more than 5,000, or more than 10 minutes of them.
    """

    __slots__ = ("durations", "onsets", "pitches", "timed")

    def __init__(self, onsets: Numbers, pitches: Numbers, durations: Numbers | None = None) -> None:
        refusal = f"the notes pass the limit of {MAX_TAPS:,} for a query"
        onsets, pitches = (at_most(_MAX_GIVEN, each, refusal) for each in (onsets, pitches))
        durations = None if durations is None else at_most(_MAX_GIVEN, durations, refusal)
        line = top_line(*checked_notes(onsets, pitches, durations))
        _check_size(line.onsets)
        self.onsets: Float64s = line.onsets
        self.pitches: Float64s = line.pitches.astype(np.float64)
        self.durations: Float64s = line.durations.astype(np.float64)
        self.timed = True
        for array in (self.onsets, self.pitches, self.durations):
            array.flags.writeable = False

    @classmethod
    def from_text(cls, text: str, *, tempo: float = 120) -> Self:
        """A melody in note names, such as ``"G4:3/4 G4:1/4 A4 G4 C5 B4:2"``.

        A note is a letter, any ``#`` or ``b``, and an octave (C4 is middle C; left out, the
        nearest to the note before). ``r`` is a rest and ``-`` holds the note before. Each lasts
        one beat, or as many as follow a colon. `tempo` is in beats a minute.
        """
        if not isinstance(text, str):
            raise QbtError(f"note names must be text, not {type(text).__name__}")
        if not isinstance(tempo, Real) or not 0 < float(tempo) < math.inf:
            raise QbtError(f"tempo must be a number of beats a minute above zero, not {tempo!r}")
        typed, beat = parse_note_names(text), 60 / float(tempo)
        onsets, durations = np.array([typed.onsets, typed.durations]) * beat
        notes = cls(onsets, typed.pitches, durations)
        notes.timed = typed.timed
        return notes

    @classmethod
    def from_midi(cls, source: SongSource) -> Self:
        """The likeliest melody of a MIDI file: a path, an open file or a `mido.MidiFile`."""
        with naming(song_name(source)):
            return cls(*pitched_notes(melody_lines(read_midi(source))[0]))

    def __len__(self) -> int:
        return len(self.onsets)

    def __repr__(self) -> str:
        return f"Notes({len(self)} notes in {self.onsets[-1] - self.onsets[0]:.1f} s)"


def pitched_notes(line: Line) -> tuple[Numbers, Numbers, Numbers]:
    """A line's onsets, pitches and durations, unless it is one of drums."""
    if np.isnan(line.pitches[0]):
        raise QbtError("holds only drums, which have no melody: search for it as taps")
    return line.onsets, line.pitches, line.durations


def _check_size(onsets: Float64s) -> None:
    if len(onsets) < _MIN_NOTES:
        raise QbtError(f"a melody needs at least {_MIN_NOTES} notes, and this has {len(onsets)}")
    if len(onsets) > MAX_TAPS:
        raise QbtError(f"{len(onsets):,} notes pass the limit of {MAX_TAPS:,} for a query")
    if onsets[-1] - onsets[0] > MAX_QUERY_SECONDS:
        raise QbtError(f"longer than the limit of {in_words(MAX_QUERY_SECONDS)} for a query")
