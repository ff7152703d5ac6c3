"""Decode text files as editors and spreadsheets save them."""

import codecs
import re
import warnings
from collections.abc import Callable
from itertools import islice

from qbt_fast.errors import QbtError, QbtWarning
from qbt_fast.io.files import Source, name_of, opened, read_within
from qbt_fast.io.legacy_text import CODE_PAGES, decodes, guess_encoding, possible_pages
from qbt_fast.limits import MAX_LINE_BYTES, MAX_TABLE_BYTES, MAX_TABLE_CELLS, MAX_TABLE_LINES

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_STRAY_BYTES = {0xDC00 + k: bytes([k]).decode("cp1252", "replace") for k in range(128, 256)}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SAMPLE_BYTES = 4096


def read_text(source: Source, *, evidence: Callable[[str], int] | None = None) -> str:
    """The `decode_text` of a list or table, with any doubt as a `QbtWarning`.

    A file past the limits for a table is refused before it is decoded.
    """
    with opened(source) as file:
        data = read_within(file, MAX_TABLE_BYTES, "a list or table")
        _check_shape(data)
        text, doubt = decode_text(data, evidence)
    if doubt:
        warnings.warn(f"{name_of(source)}: {doubt}", QbtWarning, stacklevel=2)
    return text


def decode_text(data: bytes, evidence: Callable[[str], int] | None = None) -> tuple[str, str]:
    """Text in UTF-8, UTF-16, UTF-32 or a code page, with lines ending in ``\\n``, and any doubt.

    A code page is a guess, and comes with one line of doubt, unless its text has more `evidence`
    for it than that of any other.
    """
    if data and not looks_like_text(data):
        raise QbtError("is not a text file")
    encoding, doubt = _unicode_encoding(data), ""
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise QbtError(f"is damaged {encoding.upper()} at byte {error.start}") from error
        if _is_mostly_utf8(data):
            text = data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)
            doubt = "has some bytes that are not UTF-8, which were read as Windows-1252"
        else:
            text, doubt = _in_code_page(data, evidence)
    return _tidied(text), doubt


def decode_score(data: bytes, declared: str | None = None) -> str:
    """The text of a score, in the encoding that it declares unless it is valid Unicode."""
    # A stray control character in a title must not cost a whole score or book.
    head = data[:_SAMPLE_BYTES].decode("latin-1")
    if _unicode_encoding(data) == "utf-8" and len(_CONTROL.findall(head)) <= len(head) / 50:
        data = _CONTROL.sub(" ", head).encode("latin-1") + data[_SAMPLE_BYTES:]
    if declared and _unicode_encoding(data) == "utf-8" and not decodes(data, "utf-8"):
        data = data.decode(declared).encode("utf-8", "replace") if decodes(data, declared) else data
    return decode_text(data)[0]


def looks_like_text(head: bytes) -> bool:
    """Whether a file that starts with these bytes is text."""
    sample = head[:_SAMPLE_BYTES]
    text = sample.decode(_unicode_encoding(sample), "replace").rstrip("\x00")
    return bool(text or sample.strip(b"\x00")) and not _CONTROL.search(text)


def _check_shape(data: bytes) -> None:
    if max(data.count(b"\n"), data.count(b"\r")) > MAX_TABLE_LINES:
        raise QbtError(f"passes the limit of {MAX_TABLE_LINES:,} lines for a list or table")
    start = 0
    while start + MAX_LINE_BYTES < len(data):
        start = 1 + max(data.rfind(end, start, start + MAX_LINE_BYTES + 1) for end in b"\r\n")
        if not start:
            raise QbtError(f"has a line that passes the limit of {MAX_LINE_BYTES >> 20} MB")
    if len(data) - len(data.translate(None, b"\t,;|")) > MAX_TABLE_CELLS:
        raise QbtError(f"passes the limit of {MAX_TABLE_CELLS:,} cells for a list or table")


def _tidied(text: str) -> str:
    # Files that were joined keep their marks, and DOS programs end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return re.sub(r"(?m)^```\w*$", "", text) if "```" in text else text  # Copied from Markdown.


def _is_mostly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    foreign = len(text) - len(text.encode("ascii", "ignore"))
    return 2 * text.count("\ufffd") < foreign or data.startswith(codecs.BOM_UTF8)


def _in_code_page(data: bytes, evidence: Callable[[str], int] | None) -> tuple[str, str]:
    """The likeliest text and, if another would do as well, words by which to check it."""
    pages = possible_pages(data)
    if evidence:
        weights = {page: evidence(_tidied(data.decode(page))) for page in pages}
        pages = [page for page in pages if weights[page] == max(weights.values())]
    best = guess_encoding(data, pages)
    text = data.decode(best)
    if all(data.decode(page) == text for page in pages):
        return text, ""
    words = (word[0] for word in re.finditer(r"[^\t-\r ,;|]+", text) if not word[0].isascii())
    examples = list(dict.fromkeys(islice(words, 100)))[:3]
    return text, (
        f"is not UTF-8, so it was read as {CODE_PAGES[best]}, which gives"
        f" {' '.join(examples)[:40]!r}; if that is wrong, save it as UTF-8"
    )


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero halves of its digits, separators and Latin letters.
    even, odd = data[0:_SAMPLE_BYTES:2].count(0), data[1:_SAMPLE_BYTES:2].count(0)
    if max(even, odd) > max(min(len(data), _SAMPLE_BYTES) / 8, 8 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
