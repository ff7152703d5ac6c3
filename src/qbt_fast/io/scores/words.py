"""The titles, credits and lyrics of scores."""

import re
from collections.abc import Iterable

from qbt_fast.io.scores.written import one_line

# What notation programs fill a new score's fields with.
_PLACEHOLDER = re.compile(
    r"[\[<]?(untitled( score)?( ?-?\d+)?|title|subtitle|composer( / arranger)?|lyricist"
    r"|music21( fragment)?|unbenannte partitur|komponist / arrangeur|partition sans titre"
    r"|compositeur / arrangeur|partitura sin título|compositor / (arreglista|arranjador)"
    r"|partitura sem título|(spartito|partitura) senza titolo|naamloze partituur)[\]>]?",
    re.IGNORECASE,
)


class Lyrics:
    """The syllables under a staff, verse by verse."""

    def __init__(self) -> None:
        self._verses: dict[object, list[str]] = {}

    def add(self, verse: object, syllable: str, *, goes_on: bool) -> None:
        """`goes_on` tells that the next syllable belongs to the same word."""
        self._verses.setdefault(verse, []).append(syllable if goes_on else syllable + " ")

    def text(self) -> str:
        return one_line(" ".join("".join(verse) for verse in self._verses.values()))


def meant(text: str) -> str:
    """A field on one line, or nothing if it is a program's placeholder."""
    text = one_line(text)
    return "" if _PLACEHOLDER.fullmatch(text) else text


def title_of(work: str, movement: str, printed: str = "") -> str:
    """``Work: Movement`` or, without either, the title that is printed on the page."""
    return ": ".join(dict.fromkeys(filter(None, map(meant, (work, movement))))) or meant(printed)


def listed(names: Iterable[str]) -> str:
    """``A``, ``A and B``, or ``A and 2 others``."""
    first, *rest = list(filter(None, map(meant, names))) or [""]
    if len(rest) > 1:
        return f"{first} and {len(rest)} others"
    return " and ".join([first, *rest])
