"""Rewrite an ABC tune as plain single voices, which is the part of ABC that music21 reads right.

Given the rest, it silently joins voices end to end, ignores inline changes of key and note length,
and drops whole-bar rests, ties between chords, notes under a fermata, and signs such as da capo.
"""

import math
import re
from dataclasses import dataclass, field
from fractions import Fraction

_TIMING_FIELDS = "MLQK"
_FIELD = re.compile(r"([A-Za-z+]):(?![|:])\s*(.*)")
_INLINE_FIELD = re.compile(r"\[([A-Za-z]:[^\]\[]*)\]")
_QUOTED = re.compile(r'"[^"]*"')
# Grace notes, decorations, and a second voice laid over a bar.
_ORNAMENT = re.compile(r"\{[^{}]*\}|![^!\s|]*!|\+[a-z][a-z.]{2,}\+|&[^|:]*|[H-Wh-wyY~.!$`\\]")
_CHORD = re.compile(r"\[(?!\d)([^\]\[|]*)\]([\d/]*)")
_NOTE = re.compile(r"([_=^]{0,2})([A-Ga-g])([,']*)([\d/]*)(-?)")
_BARS_OF_REST = re.compile(r"[XZ](\d{0,9})")
_FRACTION = re.compile(r"\(?([1-9][\d+]{0,9})\)?\s*/\s*([1-9]\d{0,3})")
# For each way to write a sign, without its dots and spaces: music21's class.
_SIGNS = {
    **dict.fromkeys(["dc", "dacapo", "dcalcoda", "dacapoalcoda"], "DaCapo"),
    **dict.fromkeys(["ds", "dalsegno", "dsalcoda", "dalsegnoalcoda"], "DalSegno"),
    **dict.fromkeys(["dcalfine", "dacapoalfine"], "DaCapoAlFine"),
    **dict.fromkeys(["dsalfine", "dalsegnoalfine"], "DalSegnoAlFine"),
    **dict.fromkeys(["coda", "o", "dacoda", "tocoda"], "Coda"),
    **dict.fromkeys(["segno", "s"], "Segno"),
    "fine": "Fine",
}
_SOUND = re.compile(r"[A-Ga-gz]")
# music21 applies accidentals to a whole bar only from version 2.
_PREAMBLE = "%abc-2.1\nX:1\n"
# It follows repeat signs only in a tune that has two plain bar lines.
_CODA = "\nz|z|z|]\n"


@dataclass
class Voice:
    name: str
    meter: Fraction
    unit: Fraction
    lines: list[str] = field(default_factory=list)
    #: Each sign's class, and the number of a note or rest in the bar that it belongs to.
    signs: list[tuple[str, int]] = field(default_factory=list)
    sounds: int = 0

    def add_field(self, letter: str, value: str) -> None:
        if letter == "M":
            self.meter = _fraction(value) or Fraction(1)
        elif letter == "L":
            self.unit = _fraction(value) or self.unit
            self.lines.append(f"L:{self.unit.numerator}/{self.unit.denominator}")
        elif letter == "Q":
            if tempo := _quarters_a_minute(value, self.unit):
                self.lines.append(f"Q:1/4={tempo}")
        elif key := re.sub(r"\b\w+=\S+|\b(treble|bass|alto|tenor)\S*", "", value).strip():
            self.lines.append(f"K:{'C' if key.lower() == 'none' else key}")

    def add_music(self, music: str) -> None:
        start, plain = 0, []
        for found in _ORNAMENT.finditer(music):
            if sign := _sign(found[0]):
                plain.append(self._counted(music[start : found.start()]))
                start = found.end()
                self._add_sign(sign, found[0], music[start : start + 40])
        if (music := "".join([*plain, self._counted(music[start:])])).strip():
            self.lines.append(" " + music)

    def text(self) -> str:
        return _PREAMBLE + "\n".join(self.lines) + _CODA

    def _counted(self, music: str) -> str:
        """Music of single notes and rests, which are added to `sounds`."""
        music = _ORNAMENT.sub("", music).replace("x", "z")
        music = _BARS_OF_REST.sub(self._rests, _CHORD.sub(_top_note, music))
        self.sounds += len(_SOUND.findall(music))
        return music

    def _add_sign(self, sign: str, written: str, following: str) -> None:
        """A segno marks what follows, a coda sign what went before, and words their own bar."""
        in_bar = _SOUND.search(_ORNAMENT.sub("", following).partition("|")[0])
        ahead = sign == "Segno" or (bool(in_bar) and written not in ("O", "!coda!", "+coda+"))
        self.signs.append((sign, self.sounds if ahead else self.sounds - 1))

    def _rests(self, found: re.Match[str]) -> str:
        length = int(found[1] or 1) * self.meter / self.unit
        return f"z{length.numerator}/{length.denominator}"


def field_of(line: str) -> tuple[str, str] | None:
    """The letter and the value of a line such as ``T:Title``."""
    found = _FIELD.match(line)
    return (found[1], found[2].strip()) if found else None


def plain_voices(header: list[tuple[str, str]], body: list[str]) -> list[Voice]:
    """The voices of a tune, given the fields of its header and the lines of its body."""
    settings = dict(header)
    meter = _fraction(settings.get("M", "")) or Fraction(1)
    settings.setdefault("L", "1/16" if meter < Fraction(3, 4) else "1/8")
    voices: dict[str, Voice] = {}

    def select(declaration: str) -> Voice:
        id = (declaration.split() or [""])[0]
        if id not in voices:
            named = re.search(r'(?:name|nm)=(?:"([^"]*)"|(\S+))', declaration)
            voices[id] = Voice((named[1] or named[2] or "") if named else id, meter, Fraction(1, 8))
            for letter in "LQK":
                voices[id].add_field(letter, settings.get(letter, ""))
        return voices[id]

    declared = [select(value) for letter, value in header if letter == "V"]
    voice = declared[0] if declared else select("1")
    for line in body:
        pieces = ["", line] if field_of(line) else _INLINE_FIELD.split(_without_annotations(line))
        for k, piece in enumerate(pieces):
            letter, value = field_of(piece) or ("", "")
            if k % 2 == 0:
                voice.add_music(piece)
            elif letter == "V":
                voice = select(value)
            elif letter and letter in _TIMING_FIELDS:
                voice.add_field(letter, value)
    return [voice for voice in voices.values() if any(line[0] == " " for line in voice.lines)]


def _sign(written: str) -> str | None:
    return _SIGNS.get(re.sub(r"[\W_]", "", written).lower()) if written not in "os" else None


def _top_note(chord: re.Match[str]) -> str:
    """A chord as its highest note, with the length of the chord."""
    notes = _NOTE.findall(chord[1])
    if not notes:
        return ""
    accidental, letter, octaves, _, tie = max(notes, key=_height)
    length = _length(notes[0][3]) * _length(chord[2])
    return f"{accidental}{letter}{octaves}{length.numerator}/{length.denominator}{tie}"


def _height(note: tuple[str, ...]) -> int:
    return "CDEFGABcdefgab".index(note[1]) + 7 * (note[2].count("'") - note[2].count(","))


def _length(written: str) -> Fraction:
    above, *below = written[:9].split("/")
    return Fraction(int(above or 1), math.prod(int(part or 2) or 1 for part in below))


def _without_annotations(line: str) -> str:
    """Drop chord symbols and annotations, but not signs in words, nor names in an inline field."""

    def kept(found: re.Match[str]) -> str:
        words = re.sub(r"[\W_]", "", found[0])
        return found[1] or (f"!{words}!" if words.lower() in _SIGNS and _is_sign(found[0]) else "")

    return re.sub(rf"({_INLINE_FIELD.pattern})|{_QUOTED.pattern}", kept, line)


def _is_sign(quoted: str) -> bool:
    """Neither the chord "D/C" nor a section's letter is one."""
    return "." in quoted or sum(map(str.isalpha, quoted)) > 2


def _fraction(text: str) -> Fraction | None:
    found = _FRACTION.search(text)
    return found and Fraction(sum(map(int, re.findall(r"\d+", found[1]))), int(found[2]))


def _quarters_a_minute(value: str, unit: Fraction) -> float | None:
    """From ``3/8=100``, or from a bare number, which is taken to count quarter notes."""
    beats, _, count = _QUOTED.sub("", value).rpartition("=")
    found = re.search(r"[1-9]\d{0,3}", count)
    beat = sum(filter(None, map(_fraction, beats.split())), Fraction(0))
    if old_form := re.fullmatch(r"\s*[CL]([1-9]?)\s*", beats):
        beat = unit * int(old_form[1] or 1)
    return found and int(found[0]) * float(4 * beat or 1)
