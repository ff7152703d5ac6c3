"""Melodies typed as note names: ``G4:3/4 G4:1/4 | A4 G4 C5 | B4:2``."""

import re
from functools import lru_cache
from typing import NamedTuple

from qbt_fast.errors import QbtError

_SEMITONES = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11}
_MIDDLE_OCTAVE = 4
_SPELLINGS = {"♯": "#", "♭": "b", "♮": "", ",": " ", ";": " ", "|": " ", "\ufeff": ""}
_DECIMAL_COMMA = re.compile(r"(?<=[\d:]),(?=\d)")
_NUMBER = r"\d{1,6}(?:\.\d{0,20})?|\.\d{1,20}"
_WORD = re.compile(
    rf"(?:([a-g])(#{{0,2}}|b{{1,2}})(-1|\d)?|(r|-))(?::({_NUMBER})(?:/({_NUMBER}))?)?", re.ASCII
)


class TypedMelody(NamedTuple):
    """Onsets and durations are in beats. `timed` says that some length, rest or tie was typed."""

    onsets: list[float]
    pitches: list[int]
    durations: list[float]
    timed: bool


class _Word(NamedTuple):
    kind: str  # "r" for a rest, "-" for a tie, and "" for a note.
    semitone: int
    octave: int | None
    beats: float
    timed: bool


def parse_note_names(text: str) -> TypedMelody:
    """The notes of a typed melody, or a `QbtError` that quotes the word at fault."""
    onsets: list[float] = []
    pitches: list[int] = []
    durations: list[float] = []
    now, timed, resting = 0.0, False, True
    for word in _words(text):
        kind, pitch, octave, beats, has_length = _parse_word(word)
        if not kind:
            pitch = _placed(pitch, pitches) if octave is None else pitch + 12 * (octave + 1)
            if not 0 <= pitch <= 127:
                raise QbtError(f"{word!r} lies outside the MIDI range, C-1 to G9")
            onsets.append(now)
            pitches.append(pitch)
            durations.append(beats)
            resting = False
        elif kind == "r":
            resting = True
        elif not resting:
            durations[-1] += beats
        now += beats
        timed |= has_length
    if not onsets:
        raise QbtError("no notes were given: type them like 'G4 G4 A4 G4 C5 B4'")
    return TypedMelody(onsets, pitches, durations, timed)


def _words(text: str) -> list[str]:
    if "," in text:
        text = _DECIMAL_COMMA.sub(".", text)
    for spelling, plain in _SPELLINGS.items():
        text = text.replace(spelling, plain)
    return text.split()


def _placed(semitone: int, before: list[int]) -> int:
    """The pitch of a note that has no octave: the nearest to the note before it."""
    if not before:
        return semitone + 12 * (_MIDDLE_OCTAVE + 1)
    return before[-1] + (semitone - before[-1] + 5) % 12 - 5


@lru_cache(maxsize=1024)
def _parse_word(word: str) -> _Word:
    found = _WORD.fullmatch(word.lower())
    if found is None:
        raise QbtError(f"{word[:20]!r} is not a note: write C4, F#4:2, Bb3:1/2, or r for a rest")
    letter, accidentals, octave, kind, above, below = found.groups()
    numerator, denominator = float(above or 1), float(below or 1)
    if not numerator or not denominator:
        raise QbtError(f"{word!r} needs a length above zero")
    semitone = 0 if kind else _SEMITONES[letter] + accidentals.count("#") - accidentals.count("b")
    beats, timed = numerator / denominator, bool(kind or above)
    return _Word(kind or "", semitone, int(octave) if octave else None, beats, timed)
