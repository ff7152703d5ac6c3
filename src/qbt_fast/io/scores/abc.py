"""ABC tunebooks: the tunes of a file, the kinds of line in them, and their words."""

import html
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from string import ascii_letters
from typing import NamedTuple

from qbt_fast.errors import QbtError
from qbt_fast.io.scores.abc_tune import PLAYED_FIELDS, TuneReader
from qbt_fast.io.scores.performance import PendingScore, perform_each
from qbt_fast.io.scores.written import Omissions, Score, one_line
from qbt_fast.io.song_source import Warn
from qbt_fast.io.text import decode_score
from qbt_fast.model.parts import Piece

_METADATA = {"C": "composer", "O": "origin", "R": "rhythm", "B": "book"}
_SHARED_FIELDS = "CILMORU"
_START = re.compile(r"^[ \t]*X[ \t]?:[ \t]*(\w*)", re.MULTILINE)
_UNNUMBERED_START = re.compile(r"(?<=\n\n)()(?=T:.*\n(?:[A-Za-z%].*\n){0,30}?K:)")
_FIELD_STARTS = {f"{letter}:" for letter in ascii_letters + "+"}
_KEY_LINE = re.compile(r"\n[ \t]*+\[?K ?:")
_COMMENT = re.compile(r"(?<!\\)%.*")
_CHARSET = re.compile(rb"(?:%%|I:) ?(?:abc-charset|encoding)[ \t]+([\w-]{1,20})")
_ONLY_NOTES = re.compile(r"[A-Ga-gz\d\s,'/^_=<>()\[\]~.\\-]+")
_WORDS_IN_MUSIC = re.compile(r'"[^"]*"|![^!|]*!|\+\w*\+|\[[A-Za-z]:[^\]|]{0,200}')
# No note, rest or common ornament has one of these letters.
_PROSE = re.compile("[h-tw][a-z]{0,9}[h-tw]")
_FINAL_BARS = ("|]", "||", ":|")
# What web pages and word processors make of the characters of music.
_RETYPED = {"&gt;": ">", "&lt;": "<", "&quot;": '"', "&#39;": "'", "&nbsp;": " ", "&amp;": "&"}
_RETYPED |= {"\u201c": '"', "\u201d": '"', "\u2018": "'", "\u2019": "'", "\u2013": "-"}
_ANY_RETYPED = re.compile("|".join(_RETYPED))
_ACCENTS = dict(zip("`'^~\"ocv", "\u0300\u0301\u0302\u0303\u0308\u030a\u0327\u030c", strict=True))
_LETTERS = {"ss": "ß", "aa": "å", "AA": "Å", "ae": "æ", "AE": "Æ", "/o": "ø", "/O": "Ø"}
_ESCAPE = re.compile(
    rf"\\(u[0-9a-fA-F]{{4}}|{'|'.join(_LETTERS)}|[{''.join(_ACCENTS)}][A-Za-z]|[%&])"
)


class WrittenTune(NamedTuple):
    """The text of a tune, the line of the file on which it starts, and the file's own fields."""

    label: str
    line: int
    text: str
    shared: list[tuple[str, str]]


def parse_abc(content: bytes, warn: Warn) -> Iterator[Piece]:
    """Every tune that can be read. `warn` is told of each that cannot, and of each loss."""
    declared = None if content.isascii() else _CHARSET.search(content)
    tunes = split_book(decode_score(content, declared[1].decode() if declared else None))
    entries = [
        PendingScore(one.label, one.line, len(one.text), partial(read_tune, one)) for one in tunes
    ]
    return perform_each(entries, "tune", warn)


def split_book(text: str) -> list[WrittenTune]:
    """The one or more tunes of a file, each labelled by its ``X:`` or else by its place."""
    marks = [(found.start(), found[1]) for found in _START.finditer(text)]
    if not marks:
        marks = [(found.start(), "") for found in _UNNUMBERED_START.finditer(text)]
        if not marks or "\nK:" in text[: marks[0][0]]:
            marks.insert(0, (0, ""))
    preface = text[: marks[0][0]]
    fields = ((letter, value) for _, letter, value in _lines(preface, 1))
    shared = [field for field in fields if field[0] and field[0] in _SHARED_FIELDS][-100:]
    tunes, seen, line = [], Counter[str](), 1 + preface.count("\n")
    for position, ((start, label), (stop, _)) in enumerate(pairwise([*marks, (len(text), "")]), 1):
        label = label or str(position)
        seen[label] += 1
        label += f"-{seen[label]}" if seen[label] > 1 else ""
        tunes.append(WrittenTune(label, line, text[start:stop], shared))
        line += text.count("\n", start, stop)
    return tunes


def read_tune(written: WrittenTune) -> tuple[Score, Omissions]:
    """A tune as a score, and what was stepped over in it."""
    tune = TuneReader()
    for field in written.shared:
        tune.field(*field)
    has_key = _KEY_LINE.search(written.text) is not None
    own: dict[str, str] = {}
    titles, verses, latest = [], [], ""
    for tune.line, letter, value in _lines(written.text, written.line):
        letter = latest if letter == "+" and latest in ("w", "W") else letter
        latest = letter
        if letter in PLAYED_FIELDS:
            tune.field(letter, value)
        elif letter in ("w", "W"):
            verses.append(value if letter == "W" else _without_alignment(value))
        elif letter:
            own.setdefault(letter, value)
            if letter == "T" and tune.in_header:
                titles.append(value)
        elif not tune.in_header or value.startswith("[K:"):
            tune.music(value)
        elif "|" in value and has_key:
            tune.omissions.add(tune.line, "music before the K: line")
        elif "|" in value and _START.match(written.text):
            tune.omissions.add(tune.line, "no K: line, so C major was assumed")
            tune.field("K", "C")
            tune.music(value)
    if tune.in_header:
        raise QbtError("has no K: line, so it is not ABC")
    inherited = dict(written.shared)
    metadata = {key: own.get(letter) or inherited.get(letter) for letter, key in _METADATA.items()}
    metadata |= {"other titles": "; ".join(titles[1:]), "lyrics": " ".join(verses)}
    words = {key: _unescaped(text) for key, text in metadata.items() if text}
    return Score(tune.staves(), tune.tempos, _unescaped(own.get("T", "")), words), tune.omissions


def _lines(text: str, first: int) -> Iterator[tuple[int, str, str]]:
    """Each line's number, its field's letter (none for music) and its text, without comments.

    A blank line ends a tune by the standard, but real books have them inside tunes too. So fields
    and music are read on after one, and prose is not.
    """
    ended = typeset = False
    music = ""
    for number, line in enumerate(text.split("\n"), first):
        line = line.strip()
        if not line:
            ended = True
        elif line[0] == "%":
            if line[1:2] != "%":
                continue
            typeset = line.startswith("%%begin") or (typeset and not line.startswith("%%end"))
            if not typeset and line.startswith(("%%MIDI", "%%propagate")):
                yield number, "I", line[2:]
        elif not typeset:
            if "%" in line:
                line = _COMMENT.sub("", line).rstrip()
            if line[:2] in _FIELD_STARTS and line[2:3] not in ("|", ":"):
                yield number, line[0], line[2:].lstrip()
            elif line[1:3] == " :" and line[0] in "KLMQT":
                yield number, line[0], line[3:].lstrip()
            else:
                if "&" in line or not line.isascii():
                    line = _ANY_RETYPED.sub(lambda found: _RETYPED[found[0]], line)
                if not ended or _is_music(line, after=music):
                    yield number, "", (music := line)


def _is_music(line: str, after: str) -> bool:
    """Whether a line below a blank one goes on with the music, whose last line was `after`."""
    if "|" in line:
        return not _PROSE.search(_WORDS_IN_MUSIC.sub(" ", line))
    return not after.endswith(_FINAL_BARS) and _ONLY_NOTES.fullmatch(line) is not None


def _without_alignment(text: str) -> str:
    """Words under the notes are cut into syllables and carry marks that align them."""
    return re.sub(r"(?<!\\)[|~*]|\\$", " ", re.sub(r"_|\\?-[-\s|]*", "", text))


def _unescaped(text: str) -> str:
    """Text with ABC's ways to write accents, such as ``\\'e`` and ``&eacute;``, resolved."""
    if "\\" in text:
        text = _ESCAPE.sub(_letter, text)
    if "&" in text:
        text = re.sub(r"&#?\w{1,32};", lambda entity: html.unescape(entity[0]), text)
    return one_line(unicodedata.normalize("NFC", text))


def _letter(found: re.Match[str]) -> str:
    code = found[1]
    if len(code) == 5:
        return chr(int(code[1:], 16)).encode("utf-8", "replace").decode()
    return _LETTERS.get(code) or (code[1] + _ACCENTS[code[0]] if len(code) > 1 else code)
