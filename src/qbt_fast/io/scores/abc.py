"""ABC tunebooks."""

import html
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from qbt_fast.errors import QbtError
from qbt_fast.io.scores.abc_voices import field_of, plain_voices
from qbt_fast.io.scores.notation import parsing, perform, require_music21
from qbt_fast.io.song_source import Warn
from qbt_fast.io.text import decode_score
from qbt_fast.model.parts import Piece

_METADATA = {"C": "composer", "O": "origin", "R": "rhythm", "B": "book"}
_ACCENTS = dict(zip("`'^~\"ocv", "\u0300\u0301\u0302\u0303\u0308\u030a\u0327\u030c", strict=True))
_LETTERS = {"ss": "ß", "aa": "å", "AA": "Å", "ae": "æ", "AE": "Æ", "/o": "ø", "/O": "Ø"}
_ESCAPE = re.compile(rf"\\({'|'.join(_LETTERS)}|[{''.join(_ACCENTS)}][A-Za-z]|[%&])")


def parse_abc(content: bytes, warn: Warn) -> Iterator[Piece]:
    """Every tune that can be read. `warn` is told of each that cannot."""
    require_music21("ABC")
    preface, *tunes = re.split(r"(?m)^[ \t]*(?=X\s?:)", decode_score(content))
    if not tunes:
        preface, tunes = "", [preface]
    shared = [
        field for line in _lines(preface) if (field := field_of(line)) and field[0] in "CLMOR"
    ]
    failures, seen = [], Counter[str]()
    for position, tune in enumerate(tunes, 1):
        number = re.match(r"X\s?:[ \t]*(\w+)", tune)
        label = number[1] if number else str(position)
        seen[label] += 1
        label += f"-{seen[label]}" if seen[label] > 1 else ""
        try:
            yield replace(_tune(shared, tune, label, warn), label=label if len(tunes) > 1 else "")
        except QbtError as error:
            failures.append(f"tune {label}: {error}")
    if len(failures) == len(tunes):
        raise QbtError(failures[0])
    for failure in failures:
        warn(failure)


def _tune(shared: list[tuple[str, str]], text: str, label: str, warn: Warn) -> Piece:
    lines = _lines(text)
    fields = [field for line in lines if (field := field_of(line))]
    start = next((k for k, line in enumerate(lines, 1) if line.startswith("K:")), None)
    if start is None:
        raise QbtError("has no K: line, so it is not ABC")
    header = [field for line in lines[:start] if (field := field_of(line))]
    complaints: list[str] = []
    with parsing("ABC", complaints) as music21:
        voices = plain_voices(shared + header, lines[start:])
        score = music21.stream.Score()
        for voice in voices:
            staff = music21.converter.parseData(voice.text(), format="abc").parts[0]
            staff.partName = voice.name if len(voices) > 1 else ""
            sounds = list(staff.recurse().notesAndRests) if voice.signs else []
            for sign, number in voice.signs:
                if 0 <= number < len(sounds):
                    sounds[number].activeSite.insert(0, getattr(music21.repeat, sign)())
            score.insert(0, staff)
        piece = perform(score)
    if complaints:
        warn(f"tune {label}: read in part: {complaints[0]}")
    own, inherited = dict(reversed(fields)), dict(shared)
    metadata = {key: own.get(letter) or inherited.get(letter) for letter, key in _METADATA.items()}
    metadata["other titles"] = "; ".join([text for letter, text in header if letter == "T"][1:])
    metadata["lyrics"] = " ".join(_verse(*field) for field in fields if field[0] in "wW")
    metadata_text = {key: _unescaped(text) for key, text in metadata.items() if text}
    return replace(piece, title=_unescaped(own.get("T", "")), metadata=metadata_text)


def _lines(text: str) -> list[str]:
    """A tune's lines without comments. After a blank line, prose is not taken for music."""
    lines, ended = [], False
    for written in re.sub(r"(?ms)^%%begintext.*?(^%%endtext|\Z)", "", text).split("\n"):
        ended |= not written.strip()
        line = re.sub(r"(?<!\\)%.*", "", written).strip()
        if line and (not ended or field_of(line) or _is_music(line)):
            lines.append(line)
    return lines


def _is_music(line: str) -> bool:
    return "|" in line or re.fullmatch(r"[A-Ga-gz\d\s,'/^_=<>()\[\]~.\\-]+", line) is not None


def _verse(letter: str, text: str) -> str:
    """Words under the notes are cut into syllables and carry marks that align them."""
    if letter == "W":
        return text
    return re.sub(r"(?<!\\)[|~*]|\\$", " ", re.sub(r"_|\\?-[-\s|]*", "", text))


def _unescaped(text: str) -> str:
    def letter(found: re.Match[str]) -> str:
        code = found[1]
        return _LETTERS.get(code) or (code[1] + _ACCENTS[code[0]] if len(code) > 1 else code)

    return " ".join(unicodedata.normalize("NFC", html.unescape(_ESCAPE.sub(letter, text))).split())
