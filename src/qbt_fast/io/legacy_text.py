"""Guess the encoding of the few words in a music file, which never states it."""

import re

# For each two-byte encoding: a character of its everyday range (punctuation, kana, and the first
# level of ideographs or syllables). Accented Latin letters seldom fall there, and never in a row.
_EVERYDAY = {
    "cp932": rb"[\x81-\x83\x88-\x98][\x40-\xfc]",
    "cp950": rb"[\xa1-\xc6][\x40-\x7e\xa1-\xfe]",
    "gbk": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
}
_PAIR = rb"[\x81-\xfe][\x40-\xfe]"
_MIN_EVERYDAY_SHARE = 0.7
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
    return "cp1251" if re.search(_CYRILLIC_WORD, data) else "cp1252"


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _stands_apart(data: bytes, character: bytes) -> bool:
    """Whether such characters come in a run, or one alone, that is not inside a Latin word."""
    run = rb"(?<![A-Za-z])(?:%b){2}" % character
    alone = rb"(?<![^\s])(?=.[\x80-\xff])%b(?![^\s])" % character
    return re.search(run + b"|" + alone, data) is not None
