"""UltraStar's karaoke text files: ``#KEY:value`` lines, then a line for each syllable."""

import re
from collections.abc import Iterator

import numpy as np

from qbt_fast.errors import QbtError
from qbt_fast.io.scores.form import Form
from qbt_fast.io.scores.performance import perform
from qbt_fast.io.scores.written import (
    SUNG,
    UNPITCHED,
    Note,
    Omissions,
    Score,
    Staff,
    check_size,
    is_tempo,
    one_line,
    quoted,
)
from qbt_fast.io.song_source import Warn
from qbt_fast.io.text import decode_score
from qbt_fast.model.parts import Piece

_NUMBER = r"(-?[0-9]{1,9}(?:[.,][0-9]{0,20})?)"
_SYLLABLE = re.compile(rf"([:*FRG])\s*{_NUMBER}\s+{_NUMBER}\s+{_NUMBER}(?:\s(.*))?")
_PHRASE_END = re.compile(rf"-\s*{_NUMBER}(?:\s+{_NUMBER})?.*")
_TEMPO_CHANGE = re.compile(rf"B\s*{_NUMBER}\s+{_NUMBER}\s*")
_SINGER = re.compile(r"P\s*([1-9])\s*")
_ENCODING = re.compile(rb"(?i)#ENCODING:\s{0,3}(CP125[0-9])")
_FIELDS = ("artist", "genre", "year", "language")
_BEATS_IN_A_QUARTER = 4
_MIDDLE_C = 60
_SINGABLE = (36, 96)


def parse_ultrastar(content: bytes, warn: Warn) -> Iterator[Piece]:
    """The sung melody, a part for each singer, timed as in the song's recording."""
    declared = _ENCODING.search(content)
    song = _Song()
    lines = decode_score(content, declared[1].decode() if declared else None).split("\n")
    for number, line in enumerate(lines, 1):
        if line.strip() == "E":
            break
        if line.strip() and not song.read(line.lstrip()):
            song.omissions.add(number, quoted(line))
    piece = perform(song.score())
    song.omissions.report(warn)
    yield piece


class _Song:
    """Times are in the file's beats until `score` is called."""

    def __init__(self) -> None:
        self.omissions = Omissions()
        self._header: dict[str, str] = {}
        self._sung: dict[int, list[Note]] = {}
        self._spoken: dict[int, list[Note]] = {}
        self._words: dict[int, list[str]] = {}
        self._tempos: dict[float, float] = {}
        self._singer, self._origin, self._count = 1, 0.0, 0

    def read(self, line: str) -> bool:
        """Take a line, and say whether it was understood."""
        words = self._words.setdefault(self._singer, [])
        if syllable := _SYLLABLE.fullmatch(line):
            start, length, pitch = map(_number, syllable.group(2, 3, 4))
            # Freestyle and rap notes have a pitch field, but it means nothing.
            notes, pitch = (self._sung, pitch) if line[0] in ":*" else (self._spoken, 0)
            words.append((syllable[5] or "").replace("~", ""))
            flags = SUNG if any(map(str.isalnum, words[-1])) else 0
            note = (self._origin + start, max(length, 0) or 1, pitch, pitch, flags)
            notes.setdefault(self._singer, []).append(note)
            self._count += 1
            check_size(notes=self._count)
        elif end := _PHRASE_END.fullmatch(line):
            words.append(" ")
            if self._header.get("relative", "").lower() == "yes":
                self._origin += _number(end[2] or end[1])
        elif line[0] == "#":
            key, _, value = line[1:].partition(":")
            self._header.setdefault(key.strip().lower(), one_line(value))
        elif singer := _SINGER.fullmatch(line):
            self._singer, self._origin = int(singer[1]), 0
        elif (change := _TEMPO_CHANGE.fullmatch(line)) and is_tempo(_number(change[2])):
            self._tempos[self._origin + _number(change[1])] = _number(change[2])
        else:
            return False
        return True

    def score(self) -> Score:
        header = self._header
        if not is_tempo(tempo := _number(header.get("bpm", ""))):
            raise QbtError("has no possible #BPM, so its notes cannot be timed")
        singers = {n: np.array(sorted(notes)) for n, notes in (self._sung or self._spoken).items()}
        gap = _number(header.get("gap", "")) / 60_000 * tempo * _BEATS_IN_A_QUARTER
        gap = max([gap, *(-notes[0, 0] for notes in singers.values())])
        staves = []
        for number, notes in sorted(singers.items()):
            notes[:, 0] += gap
            notes[:, :2] /= _BEATS_IN_A_QUARTER
            notes[:, 2:4] += _zero_pitch(float(np.median(notes[:, 2]))) if self._sung else UNPITCHED
            name = header.get(f"p{number}") or header.get(f"duetsingerp{number}", f"P{number}")
            bar_lines = np.array([0, (notes[:, 0] + notes[:, 1]).max()])
            staves.append(Staff(notes, bar_lines, Form(), name, drums=not self._sung))
        changes = {max(at + gap, 0) / _BEATS_IN_A_QUARTER: to for at, to in self._tempos.items()}
        metadata = {key: header.get(key, "") for key in _FIELDS}
        metadata["lyrics"] = one_line(" ".join(map("".join, self._words.values())))
        return Score(staves, {0.0: tempo} | changes, header.get("title", ""), metadata)


def _zero_pitch(median: float) -> int:
    """The MIDI pitch of the file's 0. The game ignores octaves, so some files are far off."""
    singable = _SINGABLE[0] <= _MIDDLE_C + median <= _SINGABLE[1]
    return _MIDDLE_C if singable else _MIDDLE_C - 12 * round(median / 12)


def _number(text: str) -> float:
    found = re.match(_NUMBER, text)
    return float(found[1].replace(",", ".")) if found else 0
