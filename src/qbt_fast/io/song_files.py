"""Tell the formats of song files apart, by content first and then by name."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from qbt_fast.io import midi
from qbt_fast.io.song_source import Warn
from qbt_fast.model.parts import Piece

_SCORE_SUFFIXES = {
    ".abc": "abc",
    ".krn": "humdrum",
    **dict.fromkeys([".musicxml", ".mxl", ".xml", ".mscz", ".mscx"], "xml"),
}
SUFFIXES = midi.SUFFIXES.union(_SCORE_SUFFIXES)

_HEAD_BYTES = 2**16
_SIGNS = {
    "midi": rb"MThd",
    "xml": rb"<score-(part|time)wise|<museScore\s"
    rb"|(?s:\APK.*(META-INF/container\.xml|recordare\.musicxml|\.mscx|score_style\.mss))",
    # It starts with a field, has a line of a note, and has one of the two fields that all have.
    "ultrastar": rb"(?is)\A[^ -~]{0,16}+(?:```\w*)?\s*+#"
    rb"(?=.*[\r\n][:*FRG] *-?[0-9]+\s+[0-9]+\s+-?[0-9])(?:.*[\r\n]#)?(?:BPM|TITLE) ?:",
    "humdrum": rb"\*\*kern\s",
    "abc": rb"[\r\n]K:",
}


def parse_song_file(content: bytes, suffix: str, warn: Warn) -> Iterable[Piece]:
    """The one or more pieces in a file of any format that we read."""
    # The readers of scores bring in modules that a search should not have to load.
    match _format_of(content, suffix):
        case "abc":
            from qbt_fast.io.scores.abc import parse_abc

            return parse_abc(content, warn)
        case "humdrum":
            from qbt_fast.io.scores.humdrum import parse_humdrum

            return parse_humdrum(content, warn)
        case "ultrastar":
            from qbt_fast.io.scores.ultrastar import parse_ultrastar

            return parse_ultrastar(content, warn)
        case "xml":
            from qbt_fast.io.scores.xml_scores import parse_xml_score

            return parse_xml_score(content, warn)
    return [midi.parse_midi(content, warn)]


def looks_like_song(head: bytes) -> bool:
    """Whether these first bytes bear the mark of a song format."""
    return _marked(head, _SIGNS) is not None


def is_karaoke_text(path: str) -> bool:
    """Whether this ``.txt`` file is an UltraStar song, which only its content tells."""
    if suffix_of(path) != ".txt" or not os.path.isfile(path):  # noqa: PTH113 (it never raises)
        return False
    try:
        with Path(path).open("rb") as file:
            return _marked(file.read(_HEAD_BYTES), ["ultrastar"]) is not None
    except OSError:
        return False


def suffix_of(name: str) -> str:
    """In lower case, with its dot."""
    _, dot, suffix = name.rpartition(".")
    return (dot + suffix).lower()


def _format_of(content: bytes, suffix: str) -> str:
    if content.startswith((b"MThd", b"RIFF", midi.APPLE_DOUBLE)) or not content:
        return "midi"
    named = _SCORE_SUFFIXES.get(suffix, "midi")
    return _marked(content, (named, *_SIGNS)) or named


def _marked(content: bytes, formats: Iterable[str]) -> str | None:
    head = content[:_HEAD_BYTES].replace(b"\0", b"")  # Leaves the ASCII of UTF-16 text.
    return next((format for format in formats if re.search(_SIGNS[format], head)), None)
