"""Play a written score: repeats written out, ties joined, beats made seconds."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qbt_fast.arrays import Float64s
from qbt_fast.errors import QbtError
from qbt_fast.io.scores.playing_order import playing_order
from qbt_fast.io.scores.written import Omissions, Score, check_size
from qbt_fast.io.song_source import Warn
from qbt_fast.kernels import _perform
from qbt_fast.limits import MAX_SCORE_NOTES, MAX_SONG_SECONDS, in_words
from qbt_fast.model.parts import NO_CHANNEL, PART, PLAIN_VELOCITY, Piece

_DEFAULT_TEMPO = 120.0
# Played out, the scores of a file may have so many notes for each character, beyond one full score.
_NOTES_PER_CHARACTER = 16


class PendingScore(NamedTuple):
    """One score of a file that may hold many: where it starts, its characters, and its reader."""

    label: str
    line: int
    size: int
    read: Callable[[], tuple[Score, Omissions]]


def perform_each(entries: Sequence[PendingScore], noun: str, warn: Warn) -> Iterator[Piece]:
    """The pieces of all entries that can be read. One that cannot costs none of the others."""
    failures, spare = [], MAX_SCORE_NOTES
    for entry in entries:
        name = f"{noun} {entry.label}: " if noun else ""
        spare += _NOTES_PER_CHARACTER * entry.size
        try:
            score, omissions = entry.read()
            score.label = entry.label if len(entries) > 1 else ""
            piece = perform(score, min(spare, MAX_SCORE_NOTES))
        except QbtError as error:
            failures.append(f"{name}{error} (from line {entry.line})" if noun else str(error))
            continue
        spare -= len(piece.onsets)
        omissions.report(warn, name)
        yield piece
    if len(failures) == len(entries):
        raise QbtError(failures[0])
    for failure in failures:
        warn(failure)


def perform(score: Score, most_notes: int = MAX_SCORE_NOTES) -> Piece:
    """The notes as they sound, with a part for each staff that has any."""
    staves = [staff for staff in score.staves if len(staff.notes)]
    tempos = _tempo_map(score.tempos)
    played, parts, count = [], [], 0
    form, order = None, list[int]()
    for track, staff in enumerate(staves):
        bars = len(staff.bar_lines) - 1
        check_size(bars=bars)
        if staff.form is not form:
            form, order = staff.form, playing_order(staff.form, bars)
        result = _perform.play(staff.notes, staff.bar_lines, order, tempos, most_notes - count)
        if result is None:
            raise QbtError(f"played out, it passes the limit of {most_notes:,} notes")
        if not (result[-1] <= MAX_SONG_SECONDS and staff.bar_lines[-1] < np.inf):
            raise QbtError(f"longer than the limit of {in_words(MAX_SONG_SECONDS)}")
        if size := len(result[0]):
            played.append(result[:-1])
            where = 0, track, NO_CHANNEL, count, count + size
            parts.append((*where, staff.drums, staff.program, 100, 64))
            count += size
    if not played:
        raise QbtError("holds no notes")
    onsets, ends, pitches, syllables = played[0]
    if len(played) > 1:
        onsets, ends, pitches, syllables = map(np.concatenate, zip(*played, strict=True))
        syllables = np.unique(syllables) if len(syllables) else syllables
    return Piece(
        onsets=onsets,
        ends=ends,
        pitches=pitches,
        velocities=np.full(count, PLAIN_VELOCITY, np.uint8),
        parts=np.array(parts, PART),
        names={track: staff.name for track, staff in enumerate(staves)},
        syllables=syllables,
        title=score.title,
        metadata={key: text for key, text in score.metadata.items() if text},
        label=score.label,
    )


def _tempo_map(tempos: dict[float, float]) -> Float64s:
    """Rows of a quarter note, its time in seconds, and the seconds of a quarter from then on."""
    rows = [(0.0, 0.0, 60 / _DEFAULT_TEMPO)]
    for beat, tempo in sorted(tempos.items()):
        since, seconds, pace = rows[-1]
        rows.append((beat, seconds + (beat - since) * pace, 60 / tempo))
    return np.array(rows)
