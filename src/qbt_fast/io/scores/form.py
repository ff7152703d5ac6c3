"""The marks that say in which order a score's bars are played."""

import re
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import lru_cache

from qbt_fast.errors import QbtError
from qbt_fast.limits import MAX_REPEATS


class Sign(Enum):
    SEGNO = auto()
    CODA = auto()
    FINE = auto()
    DA_CAPO = auto()
    DAL_SEGNO = auto()
    DA_CAPO_AL_FINE = auto()
    DAL_SEGNO_AL_FINE = auto()


@dataclass
class Form:
    """Marks by bar line, where line `k` stands before bar `k`, counting from 0.

    Attributes
    ----------
    opens, closes
        The repeat signs. A closing one has the number of times that its passage is played.
    endings, ending_stops
        Where the bracket of a numbered ending starts, with its passes, and where one stops.
    double_bars
        Where a repeat without an opening sign may go back to.
    sections, sequence
        Where each labelled section starts, and the labels in the order of playing, if given.
    nested
        Whether one repeat may hold another. If not, an opening sign closes the one before.
    """

    opens: set[int] = field(default_factory=set)
    closes: dict[int, int] = field(default_factory=dict)
    endings: dict[int, frozenset[int]] = field(default_factory=dict)
    ending_stops: set[int] = field(default_factory=set)
    double_bars: set[int] = field(default_factory=set)
    signs: set[tuple[int, Sign]] = field(default_factory=set)
    sections: dict[int, str] = field(default_factory=dict)
    sequence: list[str] = field(default_factory=list)
    nested: bool = True


# These match words in lower case, from which all but letters have been taken.
_JUMP = re.compile(
    r"(?:(dc|dacapo)|ds|dalsegno|delsegno)(?:(?:con|senza)rep[a-z]*?)?(?:(al(?:la)?fine)|al[a-z]*)?"
)
_PLACES = {
    **dict.fromkeys(["coda", "tocoda", "dacoda", "alcoda", "allacoda", "gotocoda"], Sign.CODA),
    "segno": Sign.SEGNO,
    "fine": Sign.FINE,
}
_LONGEST_DIRECTION = 60


def sign_in(words: str) -> Sign | None:
    """The sign that a direction such as ``D.S. al Coda`` stands for, if any."""
    return _sign_in(words) if len(words) <= _LONGEST_DIRECTION else None


def passes_in(text: str) -> frozenset[int]:
    """The passes that an ending's label lists: ``2``, ``1,3``, ``1-3`` or ``1.-3.``."""
    passes: set[int] = set()
    for first, last in re.findall(r"([0-9]+)(?:[. ]{0,3}[-\u2013] ?([0-9]+))?", text):
        passes.update(range(count_of(first), count_of(last or first) + 1))
    return frozenset(passes - {0})


def count_of(digits: str) -> int:
    """A number of passes, unless it passes the limit."""
    if float(digits) > MAX_REPEATS:
        raise QbtError(f"a repeat passes the limit of {MAX_REPEATS} times")
    return int(float(digits))


@lru_cache(maxsize=1024)
def _sign_in(words: str) -> Sign | None:
    letters = re.sub("[^a-z]", "", words.lower())
    if not (jump := _JUMP.fullmatch(letters)):
        return _PLACES.get(letters)
    if jump[1]:
        return Sign.DA_CAPO_AL_FINE if jump[2] else Sign.DA_CAPO
    return Sign.DAL_SEGNO_AL_FINE if jump[2] else Sign.DAL_SEGNO
