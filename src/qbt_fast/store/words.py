"""Text as filters compare it: words without case or accents."""

import re
import unicodedata
from functools import lru_cache

#: Changes whenever `words` may give another result; a writer then indexes the text again.
VERSION = f"2 {unicodedata.unidata_version}"

# These two patterns take milliseconds to compile, which is left to their first use.
# Accents of Latin, Greek and Cyrillic, the vowel points of Hebrew and Arabic, variation selectors.
_ACCENTS = "[\u0300-\u036f\u0591-\u05bd\u05c1\u05c2\u064b-\u065f\ufe00-\ufe0f]"
# Scripts written without spaces: Thai, Lao, Myanmar, Khmer, kana, Han and Hangul.
_UNSPACED = (
    "[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3005-\u30ff\u3400-\u9fff\uac00-\ud7af"
    "\U00020000-\U0003ffff]"
)
# Letters whose stroke or ligature Unicode does not decompose.
_PLAIN = {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ħ": "h", "\u0131": "i", "æ": "ae", "œ": "oe"}
_LONGEST_WORD = 200
_SHARP = re.compile(r"\b([a-g])#")
_ASCII_WORD = re.compile("[a-z0-9]+")
# Where a file's name runs words together, as in 02LondonBridge.
_NUMBER_JOINT = re.compile("(?<=[A-Za-z]{2})(?=[0-9])|(?<=[0-9])(?=[A-Za-z]{2})")
_CAPITAL_JOINT = re.compile("(?<=[a-zß-ÿ])(?=[A-ZÀ-Þ])")
_APOSTROPHE = re.compile("['`\u00b4\u2019]")


class _Letters(dict[int, str]):
    """A table for `str.translate` that leaves words between spaces."""

    def __missing__(self, code: int) -> str:
        character = chr(code)
        if character in "♯♭":
            text = character
        elif unicodedata.category(character)[0] not in "LNM":
            text = " "
        elif character >= "\u0e00" and re.match(_UNSPACED, character):
            text = f" {character} "
        else:
            text = _PLAIN.get(character, character)
        self[code] = text
        return text


_LETTERS = _Letters()


def folded(text: str) -> str:
    """The text in lower case, without accents, and with one form for each character."""
    if text.isascii():
        return text.lower().strip()
    plain = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", text).casefold())
    return unicodedata.normalize("NFC", re.sub(_ACCENTS, "", plain)).strip()


def field_name(name: str) -> bytes:
    """How the catalogue spells a field's name."""
    return folded(name).encode("utf-8", "surrogatepass")


def words(text: str) -> list[str]:
    """The words of a text. In a script without spaces, each character is one."""
    text = folded(text)
    if text.isascii() and "#" not in text:
        found = _ASCII_WORD.findall(text)
    else:
        found = _SHARP.sub(r"\1♯", text).translate(_LETTERS).split()
    if found or not text:
        return found
    # A title such as "!!!" has no words, and stands for itself.
    return ["§" + text.encode("utf-8", "surrogatepass").hex()]


def terms(field: int, found: list[str]) -> str:
    """Words as the full-text table spells them: each marked with its field's number."""
    return " ".join([f"{field}x{word[:_LONGEST_WORD]}" for word in found])


def stored_terms(field: int, text: str) -> str:
    """The terms of a song's field: its words, then the others that someone may type for them."""
    # The tunes of a book share most of their fields.
    return (_remembered_terms if len(text) <= _LONGEST_WORD else _stored_terms)(field, text)


def _stored_terms(field: int, text: str) -> str:
    found, others = words(text), set[str]()
    for pattern, gap in ((_APOSTROPHE, ""), (_NUMBER_JOINT, " "), (_CAPITAL_JOINT, " ")):
        text, changes = pattern.subn(gap, text)
        if changes:
            others.update(words(text))
    return terms(field, found + sorted(others.difference(found)))


_remembered_terms = lru_cache(maxsize=1024)(_stored_terms)
