"""Humdrum **kern scores."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from qbt_fast.errors import QbtError
from qbt_fast.io.scores.form import Form
from qbt_fast.io.scores.performance import PendingScore, perform_each
from qbt_fast.io.scores.words import Lyrics, listed, title_of
from qbt_fast.io.scores.written import (
    CONTINUES,
    STEPS,
    SUNG,
    TIED,
    UNMARKED,
    Note,
    Omissions,
    Score,
    Staff,
    check_beats,
    check_size,
    dotted,
    is_tempo,
    one_line,
    quoted,
)
from qbt_fast.io.song_source import Warn
from qbt_fast.io.text import decode_score
from qbt_fast.model.parts import Piece

_RECORD = re.compile(r"!!!+([A-Z]{3})[0-9]*(@@?\w*)?\s*:(.*)")
_SEPARATOR = re.compile(r" ?\t[\t ]*|  +")
_DURATION = re.compile(r"([0-9]{1,6})(?:%([0-9]{1,6}))?")
_PITCH = re.compile(r"([A-Ga-g])\1{0,7}")
# The instrument codes that help to tell the tune from the harmony.
_VOICES = {
    **{"*Isoprn": "Soprano", "*Icant": "Soprano", "*Imezzo": "Mezzo-soprano", "*Ivox": "Voice"},
    **{"*Ialto": "Alto", "*Icalto": "Alto", "*Itenor": "Tenor", "*Ibass": "Bass"},
}
_TEXT_SPINES = ("**text", "**silbe")


def parse_humdrum(content: bytes, warn: Warn) -> Iterator[Piece]:
    """Every piece that can be read. `warn` is told of each that cannot, and of each loss."""
    pieces = split_pieces(decode_score(content))
    entries = [
        PendingScore(
            str(k), lines[0][0], sum(len(text) for _, text in lines), partial(read_piece, lines)
        )
        for k, lines in enumerate(pieces, 1)
    ]
    return perform_each(entries, "piece" if len(pieces) > 1 else "", warn)


def split_pieces(text: str) -> list[list[tuple[int, str]]]:
    """The numbered lines of each piece that has a **kern spine."""
    pieces: list[list[tuple[int, str]]] = [[]]
    end = 0  # Of the latest line that closes spines, in the last piece.
    for number, written in enumerate(text.split("\n"), 1):
        if not (line := written.strip()):
            continue
        if line.startswith("**") and end:
            pieces[-1:] = pieces[-1][:end], pieces[-1][end:]
        pieces[-1].append((number, line))
        if line[0] != "!":
            end = len(pieces[-1]) if line.startswith("*-") and not line.strip("*-\t ") else 0
    pieces = [lines for lines in pieces if any("**kern" in line for _, line in lines)]
    if not pieces:
        raise QbtError("has no **kern spine, so it is not a Humdrum score")
    return pieces


def read_piece(lines: list[tuple[int, str]]) -> tuple[Score, Omissions]:
    """A piece as a score, and what was stepped over in it."""
    reader = _Reader()
    records: dict[str, list[str]] = {}
    for reader.line, line in lines:
        if line[0] != "!":
            reader.read(line)
        elif (record := _RECORD.match(line)) and record[3].strip():
            translated = record[2] and not record[2].startswith("@@")
            records.setdefault(record[1] + "@" * bool(translated), []).append(one_line(record[3]))

    def first(key: str) -> str:
        return (records.get(key) or records.get(key + "@") or [""])[0]

    staves = reader.staves[::-1]  # The spines run from the lowest staff to the highest.
    metadata = {
        "composer": listed(records.get("COM", [])),
        "lyricist": listed(records.get("LYR", [])),
        "copyright": first("YEC"),
        "lyrics": next(filter(None, (staff.lyrics.text() for staff in staves)), ""),
    }
    form, bar_lines = reader.finish()
    written = [
        Staff(np.array(one.notes, np.float64).reshape(-1, 5), np.array(bar_lines), form, one.name)
        for one in staves
    ]
    title = title_of(first("OTL"), first("OMD"))
    return Score(written, reader.tempos, title, metadata), reader.omissions


class _Token(NamedTuple):
    """The quarter notes that a token takes, and each note's length, pitch, natural and flags."""

    length: float
    notes: tuple[tuple[float, float, float, int], ...]
    understood: bool


@dataclass
class _KernStaff:
    name: str = ""
    notes: list[Note] = field(default_factory=list)
    lyrics: Lyrics = field(default_factory=Lyrics)


@dataclass
class _Spine:
    """A column. A spine of text has the `staff` to its left; `until` is when its last note ends."""

    kind: str = ""
    staff: _KernStaff | None = None
    verse: int = 0
    until: float = 0


class _Reader:
    def __init__(self) -> None:
        self.line = 0
        self.omissions = Omissions()
        self.staves: list[_KernStaff] = []
        self.tempos: dict[float, float] = {}
        self._spines: list[_Spine] = []
        self._form = Form(nested=False)
        self._bar_lines: list[float] = []
        self._now = self._end = 0.0
        self._notes = self._verses = 0
        # A bar line or a tempo takes its time from the next notes.
        self._new_bar, self._new_tempo = True, 0.0

    def read(self, line: str) -> None:
        tokens = _SEPARATOR.split(line)
        if line.startswith("**") and not self._spines:
            tokens = line.split()
            self._spines = [_Spine() for _ in tokens]
        elif len(tokens) != len(self._spines) == len(line.split()):
            tokens = line.split()
        if len(tokens) != len(self._spines):
            self.omissions.add(self.line, f"{len(tokens)} fields for {len(self._spines)} spines")
            filler = "*" if line[0] == "*" else "."
            tokens = (tokens + [filler] * len(self._spines))[: len(self._spines)]
        if line[0] == "*":
            self._interpretations(tokens)
        elif line[0] == "=":
            self._bar_line(line.split(None, 1)[0])
        else:
            self._data(tokens)

    def finish(self) -> tuple[Form, list[float]]:
        form = self._form
        if not form.sequence:
            # Without an expansion list, sections A1 and A2 after A are still its endings.
            named = set(form.sections.values())
            for line, label in form.sections.items():
                if label[:-1] in named and label[-1:] in tuple("123456789") and form.closes:
                    form.endings[line] = frozenset([int(label[-1])])
                form.ending_stops.add(line)
        else:  # The list spells the repeats out.
            form = Form(sections=form.sections, sequence=form.sequence)
        return form, [*self._bar_lines, self._end]

    def _data(self, tokens: list[str]) -> None:
        events, sung = [], []
        for spine, text in zip(self._spines, tokens, strict=True):
            if text == "." or spine.staff is None:
                continue
            if spine.kind == "**kern":
                token = _token(text)
                if not token.understood:
                    self.omissions.add(self.line, quoted(text))
                if token.length:
                    events.append((spine, spine.staff, token))
                    self._now = max(self._now, spine.until)
            elif syllable := text.strip("-|_/ "):
                spine.staff.lyrics.add(spine.verse, syllable, goes_on=text.endswith("-"))
                sung.append(id(spine.staff))
        if not events:
            return
        if self._new_bar:
            self._bar_lines.append(self._now)
        if self._new_tempo:
            self.tempos[self._now] = self._new_tempo
        self._new_bar, self._new_tempo = False, 0
        for spine, staff, token in events:
            extra = SUNG if id(staff) in sung else 0
            for length, pitch, natural, flags in token.notes:
                staff.notes.append((self._now, length, pitch, natural, flags | extra))
            spine.until = self._now + token.length
            self._end = max(self._end, spine.until)
            self._notes += len(token.notes)
        check_size(notes=self._notes, bars=len(self._bar_lines))

    def _bar_line(self, token: str) -> None:
        self._new_bar, line = True, len(self._bar_lines)
        if re.search(r":[|!]", token):
            self._form.closes[line] = 2
        if re.search(r"[|!]:", token):
            self._form.opens.add(line)

    def _interpretations(self, tokens: list[str]) -> None:
        """Act on a line of them, which may also split, join, swap, add or end spines."""
        spines: list[_Spine] = []
        swapped, before = [], ""
        for spine, token in zip(self._spines, tokens, strict=True):
            if token == "*v" == before:
                spines[-1].until = max(spines[-1].until, spine.until)
            elif token != "*-":
                if token.startswith("**"):
                    self._open(spine, token, spines)
                elif token == "*x":
                    swapped.append(len(spines))
                elif len(token) > 2:
                    self._interpretation(spine, token)
                spines.append(spine)
                if token in ("*^", "*+"):
                    spines.append(replace(spine) if token == "*^" else _Spine(until=spine.until))
            before = token
        if len(swapped) == 2:
            left, right = swapped
            spines[left], spines[right] = spines[right], spines[left]
        check_size(staves=max(len(spines), len(self.staves)))
        self._spines = spines

    def _open(self, spine: _Spine, kind: str, to_its_left: list[_Spine]) -> None:
        spine.kind, spine.staff = kind, None
        if kind == "**kern":
            spine.staff = _KernStaff()
            self.staves.append(spine.staff)
        elif kind in _TEXT_SPINES:
            check_size(staves=len(to_its_left))
            spine.staff = next((each.staff for each in reversed(to_its_left) if each.staff), None)
            spine.verse = self._verses = self._verses + 1

    def _interpretation(self, spine: _Spine, token: str) -> None:
        if token.startswith("*>["):
            self._form.sequence = [label.strip() for label in token[3:].rstrip("]").split(",")]
        elif token.startswith("*>") and "[" not in token:
            self._new_bar = True
            self._form.sections[len(self._bar_lines)] = token[2:].strip()
        elif token.startswith('*I"') and spine.kind == "**kern" and spine.staff:
            spine.staff.name = one_line(token[3:])
        elif token in _VOICES and spine.kind == "**kern" and spine.staff:
            spine.staff.name = spine.staff.name or _VOICES[token]
        elif tempo := re.match(r"\*MM([0-9]+(\.[0-9]+)?)", token):
            self._new_tempo = float(tempo[1]) if is_tempo(float(tempo[1])) else self._new_tempo
        elif meter := re.match(r"\*M([0-9+]+)/", token):
            check_beats(sum(map(float, re.findall("[0-9]+", meter[1]))))


@lru_cache(maxsize=4096)
def _token(text: str) -> _Token:
    """A rest, a note, or a chord of notes with spaces between. Grace notes take no time."""
    notes, lengths, understood = [], list[float](), True
    for part in text.split():
        if "q" in part.lower():
            continue
        duration, letters = _DURATION.search(part), _PITCH.search(part)
        if duration:
            # 4 is a quarter note, 0 a breve, 00 a long, and 3%2 two thirds of a whole note.
            above = int(duration[1])
            whole = max(int(duration[2] or 1), 1) / above if above else 2 ** len(duration[1])
            lengths.append(dotted(4 * whole, part.count(".")))
        understood &= bool(lengths and (letters or "r" in part))
        if lengths and letters and "r" not in part:
            count = len(letters[0])
            octave = 4 + count if letters[1].islower() else 5 - count
            natural = 12 * octave + STEPS[letters[1].upper()]
            flags = TIED if "[" in part or "_" in part else 0
            flags |= CONTINUES | UNMARKED if "]" in part or "_" in part else 0
            notes.append((lengths[-1], natural + part.count("#") - part.count("-"), natural, flags))
    return _Token(lengths[0] if lengths else 0, tuple(notes), understood)
