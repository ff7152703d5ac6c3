"""Guess the encoding of text that is not Unicode, and seldom states what it is."""

import re

#: The code pages that `readings` tries, by Python's names and by ours.
CODE_PAGES = {
    **{f"cp{number}": f"Windows-{number}" for number in (1252, 1250, 1251, *range(1253, 1258))},
    "cp874": "Windows-874",
    "cp932": "Shift-JIS",
    "cp950": "Big5",
    "gb18030": "GBK",
    "cp949": "EUC-KR",
    "euc_jis_2004": "EUC-JP",
    "koi8-r": "KOI8-R",
    "cp866": "DOS 866",
    "cp850": "DOS 850",
    "mac-roman": "Mac Roman",
}

# For each two-byte encoding: a character of its everyday range (punctuation, kana, and the first
# level of ideographs or syllables). Accented Latin letters seldom fall there, and never in a row.
_EVERYDAY = {
    "cp932": rb"[\x81-\x83\x88-\x98][\x40-\xfc]",
    "cp950": rb"[\xa1-\xc6][\x40-\x7e\xa1-\xfe]",
    "gb18030": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
}
_PAIR = rb"[\x81-\xfe][\x40-\xfe]"
_MIN_EVERYDAY_SHARE = 0.7
_CYRILLIC_WORD = rb"[\xc0-\xff][\xe0-\xff]{3,}|[\xc0-\xdf]{5,}"
_SAMPLE_CELLS = 1000
_OTHER_ALPHABET = "[\u0370-\u0e7f]"  # From Greek to Thai.


def guess_encoding(data: bytes) -> str:
    """UTF-8, Shift-JIS, Big5, GBK, Windows-1251 or, failing those, Windows-1252 (Latin-1).

    This is quick enough for every MIDI file and tag of a collection. `readings` knows more.
    """
    if data.isascii() or decodes(data, "utf-8"):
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


def readings(data: bytes) -> list[str]:
    """The `CODE_PAGES` in which these bytes could be words, likeliest first, and one at least."""
    cells = [cell for cell in re.split(rb"[\t\r\n,;<>]", data) if not cell.isascii()]
    sample = b" ".join(cells[:_SAMPLE_CELLS])
    possible = [page for page in CODE_PAGES if decodes(data, page)]
    possible = [page for page in possible if not _mixes_alphabets(sample.decode(page, "replace"))]
    best = _detected(sample, possible)
    return sorted(possible, key=lambda page: page != best)


def decodes(data: bytes, encoding: str) -> bool:
    """Whether Python knows this encoding, and the bytes are valid in it."""
    try:
        data.decode(encoding)
    except (UnicodeError, LookupError):
        return False
    return True


def _detected(sample: bytes, pages: list[str]) -> str:
    """The choice of chardet's models of languages or, without version 7.7 of it, ours."""
    try:
        import chardet

        found = chardet.detect(sample, include_encodings=pages, compat_names=False)["encoding"]
    except (ImportError, TypeError, ValueError):
        return guess_encoding(sample)
    # It calls Windows' Big5 by the name of another superset.
    return {"big5hkscs": "cp950"}.get(str(found), str(found))


def _mixes_alphabets(text: str) -> bool:
    """Accented letters in the wrong code page are Cyrillic or Greek ones inside Latin words."""
    inside = re.findall(f"(?<=[A-Za-z]){_OTHER_ALPHABET}|{_OTHER_ALPHABET}(?=[A-Za-z])", text)
    return 4 * len(inside) > len(re.findall(_OTHER_ALPHABET, text))


def _stands_apart(data: bytes, character: bytes) -> bool:
    """Whether such characters come in a run, or one alone, that is not inside a Latin word."""
    run = rb"(?<![A-Za-z])(?:%b){2}" % character
    alone = rb"(?<![^\s])(?=.[\x80-\xff])%b(?![^\s])" % character
    return re.search(run + b"|" + alone, data) is not None
