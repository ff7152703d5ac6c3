"""Guess the encoding of the few words in a music file, which seldom states it."""

import re
from codecs import BOM_UTF8
from io import BytesIO

from qbt_fast.errors import QbtError
from qbt_fast.io.text import looks_like_text, read_text

# For each two-byte encoding: a character of its everyday range (punctuation, kana, and the first
# level of ideographs or syllables). Accented Latin letters seldom fall there, and never in a row.
_EVERYDAY = {
    "cp932": rb"[\x81-\x83\x88-\x98][\x40-\xfc]",
    "cp950": rb"[\xa1-\xc6][\x40-\x7e\xa1-\xfe]",
    "gbk": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
}
_PAIR = rb"[\x81-\xfe][\x40-\xfe]"
_MIN_EVERYDAY_SHARE = 0.7
_WIDE_TEXT_BYTES = 1024
_CYRILLIC_WORD = rb"[\xc0-\xff][\xe0-\xff]{3,}|[\xc0-\xdf]{5,}"


def guess_encoding(data: bytes) -> str:
    """UTF-8, Shift-JIS, Big5, GBK, Windows-1251 or, failing those, Windows-1252 (Latin-1)."""
    if data.isascii() or _decodes(data, "utf-8"):
        return "utf-8"
    pairs = re.findall(_PAIR, data)
    shares = {
        encoding: sum(1 for pair in pairs if re.match(everyday, pair)) / len(pairs)
        for encoding, everyday in _EVERYDAY.items()
        if _stands_apart(data, everyday) and pairs
    }
    best = max(shares, key=shares.__getitem__, default=None)
    if best and shares[best] >= _MIN_EVERYDAY_SHARE:
        return best
    accented = len(data) - len(data.decode("ascii", "ignore"))
    return "cp1251" if sum(map(len, re.findall(_CYRILLIC_WORD, data))) > accented / 3 else "cp1252"


def decode_score(content: bytes, declared: str | None = None) -> str:
    """The text of a score. Only its words depend on a guess at the encoding, not its notes."""
    if not looks_like_text(content):
        raise QbtError("is not a text file")
    if b"\0" not in content[:_WIDE_TEXT_BYTES] and not _decodes(content, "utf-8"):
        encoding = declared if declared and _decodes(content, declared) else guess_encoding(content)
        content = content.removeprefix(BOM_UTF8).decode(encoding, "replace").encode()
    return read_text(BytesIO(content), warn=False)


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except (UnicodeError, LookupError):
        return False
    return True


def _stands_apart(data: bytes, character: bytes) -> bool:
    """Whether such characters come in a run, or one alone, that is not inside a Latin word."""
    run = rb"(?<![A-Za-z])(?:%b){2}" % character
    alone = rb"(?<![^\s])(?=.[\x80-\xff])%b(?![^\s])" % character
    return re.search(run + b"|" + alone, data) is not None
