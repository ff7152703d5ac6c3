"""Decode text files as editors and spreadsheets save them."""

import codecs
import re
import warnings
from collections.abc import Callable

from qbt_fast.errors import QbtError, QbtWarning
from qbt_fast.io.files import Source, name_of, opened
from qbt_fast.io.legacy_text import CODE_PAGES, decodes, guess_encoding, readings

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


def read_text(source: Source, *, evidence: Callable[[str], int] = lambda text: 0) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a code page, with lines ending in ``\\n``.

    A code page is a guess, so it comes with a `QbtWarning`, unless one reading of the file has
    more `evidence` for it than any other.
    """
    with opened(source) as file:
        text, doubt = _decoded(file.read(), lambda data: _best_reading(data, evidence))
    if doubt:
        warnings.warn(f"{name_of(source)}: {doubt}", QbtWarning, stacklevel=2)
    return text


def decode_numbers(data: bytes) -> str:
    """Like `read_text`, for a caller that has little use for letters."""
    return _decoded(data, lambda data: (guess_encoding(data[:_SAMPLE_BYTES]), ""))[0]


def decode_score(data: bytes, declared: str | None = None) -> str:
    """Like `read_text`, without a warning: only words depend on a guess, and not the notes."""
    if declared and _unicode_encoding(data) == "utf-8" and not decodes(data, "utf-8"):
        data = data.decode(declared).encode("utf-8", "replace") if decodes(data, declared) else data
    return _decoded(data, lambda data: (readings(data)[0], ""))[0]


def looks_like_text(head: bytes) -> bool:
    """Whether a file that starts with these bytes is text."""
    sample = head[:_SAMPLE_BYTES]
    text = sample.decode(_unicode_encoding(sample), "replace").rstrip("\x00")
    return bool(text or sample.strip(b"\x00")) and not _CONTROL.search(text)


def _decoded(data: bytes, code_page: Callable[[bytes], tuple[str, str]]) -> tuple[str, str]:
    """The text, and any doubt about it. `code_page` gives an encoding and its doubt, if asked."""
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
            encoding, doubt = code_page(data)
            text = data.decode(encoding, "replace")
    return _tidied(text), doubt


def _tidied(text: str) -> str:
    # Files that were joined keep their marks, and DOS programs end a file with Ctrl-Z.
    text = re.sub("\r\r?\n|\r", "\n", text.replace("\ufeff", "")).rstrip("\x1a\x00")
    return re.sub(r"(?m)^```\w*$", "", text) if "```" in text else text  # Copied from Markdown.


def _is_mostly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    foreign = len(text) - len(text.encode("ascii", "ignore"))
    return 2 * text.count("\ufffd") < foreign or data.startswith(codecs.BOM_UTF8)


def _best_reading(data: bytes, evidence: Callable[[str], int]) -> tuple[str, str]:
    """The likeliest code page and, if another would do as well, words by which to check it."""
    pages = readings(data)
    weights = [evidence(_tidied(data.decode(page))) for page in pages]
    best, *rivals = (p for p, weight in zip(pages, weights, strict=True) if weight == max(weights))
    text = data.decode(best)
    if all(data.decode(rival) == text for rival in rivals):
        return best, ""
    words = dict.fromkeys(word for word in re.split(r"[\t-\r ,;|]", text) if not word.isascii())
    return best, (
        f"is not UTF-8, so it was read as {CODE_PAGES[best]}, which gives"
        f" {' '.join(list(words)[:3])[:40]!r}; if that is wrong, save it as UTF-8"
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
