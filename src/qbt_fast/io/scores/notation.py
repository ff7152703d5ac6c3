"""Play a score that music21 has parsed: repeats written out, ties joined, beats made seconds."""

import re
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from qbt_fast.arrays import Float64s
from qbt_fast.errors import QbtError, import_extra
from qbt_fast.io.scores.music21_order import Span, playing_order
from qbt_fast.limits import MAX_SONG_SECONDS, in_words
from qbt_fast.model.parts import PLAIN_VELOCITY, Piece, plain_parts

_DEFAULT_TEMPO = 120.0
_TEMPOS = (0.1, 10_000)  # Any other mark is stepped over, as a tempo of zero is in MIDI.
_MAX_BEATS = 128
_UNPITCHED = 38
_SAME_BEAT = 1e-6
_lock = threading.Lock()  # music21 keeps parser state in its modules.


def require_music21(format: str) -> Any:
    return import_extra("music21", "scores", f"reading {format}")


@contextmanager
def parsing(format: str, complaints: list[str]) -> Iterator[Any]:
    """Yield music21. What it would print goes to `complaints`; what it raises is a `QbtError`."""
    with _lock, warnings.catch_warnings():
        music21 = require_music21(format)
        warnings.filterwarnings("ignore", module="music21")
        environment = music21.environment.Environment
        printer = environment.warn
        environment.warn = lambda _, message, header=None: complaints.append(_one_line(message))
        try:
            yield music21
        except QbtError:
            raise
        except Exception as error:  # Its parsers raise whatever a faulty score leads them into.
            cause = _one_line(error) or type(error).__name__
            raise QbtError(f"cannot be read as {format}: {cause}") from error
        finally:
            environment.warn = printer


def check_meters(numerators: Iterable[str]) -> None:
    """Refuse time signatures on which music21 would spend hours."""
    for numerator in numerators:
        if sum(map(float, re.findall(r"\d+", numerator))) > _MAX_BEATS:
            raise QbtError(f"a time signature passes the limit of {_MAX_BEATS} beats in a bar")


def perform(score: Any) -> Piece:
    """The notes of a `music21.stream.Score`, a part for each staff, with its lyrics."""
    staves = list(score.parts) or [score]
    spans = playing_order(score, staves)
    written = [(staff, notes) for staff in staves if len(notes := _written_notes(staff))]
    if not written:
        raise QbtError("holds no notes")
    clock = _Clock(score, spans)
    played = [clock.play(notes) for _, notes in written]
    onsets, ends, pitches, sung = np.concatenate(played).T
    if not np.maximum(onsets, ends).max() <= MAX_SONG_SECONDS:  # NaN fails too.
        raise QbtError(f"longer than the limit of {in_words(MAX_SONG_SECONDS)}")
    parts = plain_parts([len(notes) for notes in played])
    parts["drums"] = [np.isnan(notes[:, 2]).all() for notes in played]
    parts["program"] = [staff.getInstrument().midiProgram or 0 for staff, _ in written]
    lyrics = next(filter(None, (_lyrics(staff) for staff, _ in written)), "")
    return Piece(
        onsets=onsets.copy(),
        ends=ends.copy(),
        pitches=np.nan_to_num(pitches, nan=_UNPITCHED).clip(0, 127).astype(np.float32),
        velocities=np.full(len(onsets), PLAIN_VELOCITY, np.uint8),
        parts=parts[parts["first"] < parts["stop"]],
        names={k: _one_line(getattr(s, "partName", "") or "") for k, (s, _) in enumerate(written)},
        syllables=np.unique(onsets[sung > 0]),
        metadata={"lyrics": lyrics} if lyrics else {},
    )


def credits_of(score: Any) -> tuple[str, dict[str, str]]:
    """A score's title, and who made it."""
    about = score.metadata
    if about is None:
        return "", {}
    fields = {name: getattr(about, name) for name in ("composer", "lyricist", "copyright")}
    title = ": ".join(dict.fromkeys(filter(None, (about.title, about.movementName))))
    return _one_line(title), {key: _one_line(text) for key, text in fields.items() if text}


class _Clock:
    """Turns written quarter notes into played seconds."""

    def __init__(self, score: Any, spans: list[Span]) -> None:
        tempos = {0.0: _DEFAULT_TEMPO}
        for mark in (marks := score.recurse().getElementsByClass("MetronomeMark")):
            if _TEMPOS[0] <= (mark.numberSounding or mark.number or 0) <= _TEMPOS[1]:
                tempos[float(marks.currentHierarchyOffset())] = mark.getQuarterBPM()
        changes = sorted(tempos)
        self.spans = spans
        self.beats = np.array([*changes, max(changes[-1], float(score.highestTime)) + 1])
        lengths = np.diff(self.beats) * [60 / tempos[beat] for beat in changes]
        self.seconds = np.append(0, np.cumsum(lengths))

    def play(self, notes: Float64s) -> Float64s:
        """Written notes as they sound, once for each time that they are passed."""
        timed = notes.copy()
        timed[:, :2] = np.interp(notes[:, :2], self.beats, self.seconds)
        passes, now = [], 0.0
        for span in self.spans:
            first, stop = np.searchsorted(notes[:, 0], np.array(span) - _SAME_BEAT)
            start, end = np.interp(span, self.beats, self.seconds)
            passes.append(timed[first:stop] + np.array([now - start, now - start, 0, 0]))
            now += end - start
        result = np.concatenate(passes)
        result[:, 0] = np.maximum.accumulate(result[:, 0].clip(0))
        return result


def _written_notes(staff: Any) -> Float64s:
    """Rows of start, end, pitch (NaN for a drum) and whether a syllable is sung, by start."""
    shift = staff.getInstrument().transposition if staff.atSoundingPitch is False else None
    rows: list[list[float]] = []
    tied: dict[object, list[float]] = {}
    flat = staff.flatten()
    for element in flat.notes:
        if not element.quarterLength or "Harmony" in element.classes:
            continue  # Grace notes and chord symbols are not what people remember.
        start = float(flat.elementOffset(element))
        end = start + float(element.quarterLength)
        for note in getattr(element, "notes", [element]):
            pitch = note.pitch.ps + (shift.semitones if shift else 0) if note.isNote else np.nan
            # A tie carries an accidental over the bar line, so the place on the staff counts too.
            keys = (pitch, f"line {note.pitch.diatonicNoteNum}") if note.isNote else ("drum",)
            held = next(filter(None, [tied.pop(key, None) for key in keys]), None)
            if held and abs(held[1] - start) < _SAME_BEAT:
                held[1] = end
            else:
                rows.append(held := [start, end, pitch, bool(element.lyrics)])
            if note.tie and note.tie.type in ("start", "continue"):
                tied |= dict.fromkeys(keys, held)
    return np.array(rows).reshape(-1, 4)


def _lyrics(staff: Any) -> str:
    verses: dict[int, list[str]] = {}
    for note in staff.recurse().notes:
        for lyric in note.lyrics:
            gap = "" if lyric.syllabic in ("begin", "middle") else " "
            verses.setdefault(lyric.number, []).append((lyric.text or "") + gap)
    return _one_line(" ".join("".join(verse) for verse in verses.values()))


def _one_line(text: object) -> str:
    return " ".join((" ".join(map(str, text)) if isinstance(text, list) else str(text)).split())
