"""Play a score that music21 has parsed: repeats written out, ties joined, beats made seconds."""

import re
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from qbt_fast.arrays import Float64s
from qbt_fast.errors import QbtError, import_extra
from qbt_fast.limits import MAX_SONG_SECONDS
from qbt_fast.parts import PLAIN_VELOCITY, Piece, plain_parts

_DEFAULT_TEMPO = 120.0
_MAX_BEATS = 128
_MAX_PASSES = 8
_UNPITCHED = 38
_SAME_BEAT = 1e-6
_lock = threading.Lock()  # music21 keeps parser state in its modules.


class _Span(NamedTuple):
    """A stretch of the written score that is played through, in quarter notes."""

    start: float
    stop: float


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
    spans = _playing_order(score, max(staves, key=_bar_count))
    written = [(staff, notes) for staff in staves if len(notes := _written_notes(staff))]
    if not written:
        raise QbtError("holds no notes")
    clock = _Clock(score, spans)
    played = [clock.play(notes) for _, notes in written]
    onsets, ends, pitches, sung = np.concatenate(played).T
    if ends.max() > MAX_SONG_SECONDS:
        raise QbtError(f"longer than the limit of {MAX_SONG_SECONDS // 3600} hours")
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

    def __init__(self, score: Any, spans: list[_Span]) -> None:
        tempos = {0.0: _DEFAULT_TEMPO}
        for mark in (marks := score.recurse().getElementsByClass("MetronomeMark")):
            if (mark.numberSounding or mark.number or 0) > 0:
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


def _playing_order(score: Any, staff: Any) -> list[_Span]:
    """Follow repeat signs and numbered endings, also where a sign lacks its partner."""
    bars = list(staff.getElementsByClass("Measure"))
    starts = [0.0, *(float(staff.elementOffset(bar)) for bar in bars[1:]), float(score.highestTime)]
    endings = _endings(staff, bars)
    spans, at, top, turn = [], 0, 0, 1
    while at < len(bars):
        if at != top and _repeats(bars[at].leftBarline, "start"):
            top, turn = at, 1
        closes = _repeats(bars[at].rightBarline, "end")
        last_ending = at in endings and at + 1 not in endings
        if turn in endings.get(at, [turn]):
            spans.append(_Span(starts[at], starts[at + 1]))
            times = (bars[at].rightBarline.times or 2) if closes else 0
            again = turn + 1 in endings.get(at, []) or (at in endings and not last_ending)
            if closes and (turn < times or again) and turn < _MAX_PASSES:
                at, turn = top, turn + 1
                continue
            if last_ending or (closes and at not in endings):
                top, turn = at + 1, 1
        elif last_ending and not closes:
            top, turn = at + 1, 1
        at += 1
    return spans or [_Span(0.0, starts[-1])]


def _endings(staff: Any, bars: list[Any]) -> dict[int, list[int]]:
    """For each bar under a numbered bracket, the passes on which it is played."""
    positions = {id(bar): k for k, bar in enumerate(bars)}
    endings: dict[int, list[int]] = {}
    for bracket in staff.spannerBundle.getByClass("RepeatBracket"):
        covered = [positions[id(bar)] for bar in bracket if id(bar) in positions]
        if covered and any(bracket.numberRange):
            endings |= dict.fromkeys(range(min(covered), max(covered) + 1), bracket.numberRange)
    return endings


def _repeats(barline: Any, direction: str) -> bool:
    return getattr(barline, "direction", None) == direction


def _bar_count(staff: Any) -> int:
    return len(staff.getElementsByClass("Measure"))


def _lyrics(staff: Any) -> str:
    verses: dict[int, list[str]] = {}
    for note in staff.recurse().notes:
        for lyric in note.lyrics:
            gap = "" if lyric.syllabic in ("begin", "middle") else " "
            verses.setdefault(lyric.number, []).append((lyric.text or "") + gap)
    return _one_line(" ".join("".join(verse) for verse in verses.values()))


def _one_line(text: object) -> str:
    return " ".join((" ".join(map(str, text)) if isinstance(text, list) else str(text)).split())
