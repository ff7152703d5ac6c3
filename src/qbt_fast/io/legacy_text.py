"""Guess the encoding of text that is not Unicode, and seldom states what it is."""

import re
from itertools import islice

#: The code pages that are tried, by Python's names and by ours.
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
# In Windows-1252 these are signs such as ³ and ¾, and in Central European code pages letters.
_SYMBOL_IN_WORD = rb"[A-Za-z][\xa3\xa5\xb1\xb3\xb6\xb9\xbc\xbe\xbf][a-z]"
_SAMPLE_CELLS, _SAMPLE_BYTES = 1000, 2**14
# chardet overrules the first guess at this ratio of confidences, plus this margin.
_SURER, _MARGIN = 1.25, 0.02
_OTHER_ALPHABET = "[\u0370-\u0e7f]"  # From Greek to Thai.


def guess_encoding(data: bytes, pages: list[str] | None = None) -> str:
    """UTF-8 if the bytes are valid in it, or else the likeliest of `pages` or `possible_pages`.

    Byte ranges give a first guess among the commonest code pages. chardet, if it is installed,
    overrules that where it is clearly surer of another: on a word or two, as in a tag, it is often
    wrong by itself.
    """
    if data.isascii() or decodes(data, "utf-8"):
        return "utf-8"
    sample = _sample(data)
    guess = _by_byte_ranges(sample)
    if pages is None:
        # This spares most Western files the milliseconds that chardet takes.
        if guess == "cp1252" and _is_plainly_western(sample.decode(guess, "replace")):
            return guess
        pages = possible_pages(data)
    scores = _chardet_scores(sample, pages, guess if guess in pages else pages[0])
    best = max(scores, key=scores.__getitem__, default=pages[0])
    if guess not in pages or (guess == "cp1252" and re.search(_SYMBOL_IN_WORD, sample)):
        return best
    return best if scores.get(best, 0) > _SURER * scores.get(guess, 0) + _MARGIN else guess


def possible_pages(data: bytes) -> list[str]:
    """The `CODE_PAGES` in which these bytes could be words; one at least."""
    sample = _sample(data)
    valid = [page for page in CODE_PAGES if decodes(data, page)]
    return [page for page in valid if not _mixes_alphabets(sample.decode(page, "replace"))]


def decodes(data: bytes, encoding: str) -> bool:
    """Whether Python knows this encoding, and the bytes are valid in it."""
    try:
        data.decode(encoding)
    except (UnicodeError, LookupError):
        return False
    return True


def _sample(data: bytes) -> bytes:
    """The first cells and lines that are not ASCII."""
    cells = (cell[0] for cell in re.finditer(rb"[^\t\r\n,;<>]+", data))
    foreign = islice((cell for cell in cells if not cell.isascii()), _SAMPLE_CELLS)
    return b" ".join(foreign)[:_SAMPLE_BYTES]


def _is_plainly_western(text: str) -> bool:
    """Whether it has only usual punctuation beyond ASCII, and at most one accented letter."""
    rest = re.sub("[\0-\x7f\xa0®\xb4\u2013-\u2026]|©(?![a-z])", "", text)
    return not rest or (len(rest) == 1 and rest.isalpha())


def _by_byte_ranges(data: bytes) -> str:
    """Shift-JIS, Big5, GBK, Windows-1251 or, failing those, Windows-1252."""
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


def _chardet_scores(sample: bytes, pages: list[str], fallback: str) -> dict[str, float]:
    """Its confidence in those of the pages that it finds possible. Empty without version 7.7."""
    try:
        import chardet

        found = chardet.detect_all(
            sample,
            ignore_threshold=True,
            include_encodings=pages,
            compat_names=False,
            no_match_encoding=fallback,  # It warns if its own is not among the pages.
        )
    except (ImportError, TypeError, ValueError):
        return {}
    # It has other names for some pages, so they are told apart by the text that they give.
    by_text: dict[str, float] = {}
    for each in found:
        if each["encoding"]:
            by_text.setdefault(sample.decode(each["encoding"], "replace"), each["confidence"])
    texts = {page: sample.decode(page, "replace") for page in pages}
    return {page: by_text[text] for page, text in texts.items() if text in by_text}


def _mixes_alphabets(text: str) -> bool:
    """Accented letters in the wrong code page are Cyrillic or Greek ones inside Latin words."""
    inside = re.findall(f"(?<=[A-Za-z]){_OTHER_ALPHABET}|{_OTHER_ALPHABET}(?=[A-Za-z])", text)
    return 4 * len(inside) > len(re.findall(_OTHER_ALPHABET, text))


def _stands_apart(data: bytes, character: bytes) -> bool:
    """Whether such characters come in a run, or one alone, that is not inside a Latin word."""
    run = rb"(?<![A-Za-z])(?:%b){2}" % character
    alone = rb"(?<![^\s])(?=.[\x80-\xff])%b(?![^\s])" % character
    return re.search(run + b"|" + alone, data) is not None
