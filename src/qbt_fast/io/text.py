"""Decode text files as editors and spreadsheets save them."""

import codecs
import re
import warnings

from qbt_fast.errors import QbtError, QbtWarning
from qbt_fast.io.files import Source, name_of, opened

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LEGACY = "cp1252"
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SAMPLE_BYTES = 4096


def read_text(source: Source, *, max_bytes: int | None = None, warn: bool = True) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32, with every line ending as ``\\n``.

    Anything else is read as Windows-1252. That is a guess, so it comes with a `QbtWarning`,
    unless `warn` is off because the caller has no use for letters.
    """
    with opened(source) as file:
        data = file.read(-1 if max_bytes is None else max_bytes + 1)
        if max_bytes is not None and len(data) > max_bytes:
            raise QbtError(f"passes the limit of {max_bytes >> 20} MB of text")
        if data and not looks_like_text(data):
            raise QbtError("is not a text file")
        encoding = _unicode_encoding(data)
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            if encoding != "utf-8":
                raise QbtError(f"is damaged {encoding.upper()} at byte {error.start}") from error
            text, message = _salvaged(data)
            if warn:
                warnings.warn(f"{name_of(source)}: {message}", QbtWarning, stacklevel=2)
    # Files that were joined keep their marks, and DOS programs end a file with Ctrl-Z.
    return re.sub("\r+\n|\r", "\n", text.replace("\ufeff", "")).rstrip("\x1a\x00")


def looks_like_text(head: bytes) -> bool:
    """Whether a file that starts with these bytes is text."""
    sample = head[:_SAMPLE_BYTES]
    text = sample.decode(_unicode_encoding(sample), "replace").rstrip("\x00")
    return bool(text or sample.strip(b"\x00")) and not _CONTROL.search(text)


def _salvaged(data: bytes) -> tuple[str, str]:
    """The likeliest text of bytes that are not UTF-8, and what was assumed."""
    text = data.decode("utf-8", "replace")
    foreign = len(text) - len(text.encode("ascii", "ignore"))
    if 2 * text.count("\ufffd") < foreign or data.startswith(codecs.BOM_UTF8):
        return text, "has bytes that are not UTF-8, which were replaced"
    return data.decode(_LEGACY, "replace"), "is not UTF-8, so it was read as Windows-1252"


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero halves of its digits, separators and Latin letters.
    even, odd = data[0:_SAMPLE_BYTES:2].count(0), data[1:_SAMPLE_BYTES:2].count(0)
    if max(even, odd) > max(min(len(data), _SAMPLE_BYTES) / 8, 8 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
