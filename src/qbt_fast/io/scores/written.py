"""A score as it is written, which each reader fills in and `performance` plays."""

from dataclasses import dataclass, field
from typing import TypeAlias

from qbt_fast.arrays import Float64s
from qbt_fast.errors import QbtError
from qbt_fast.io.scores.form import Form
from qbt_fast.io.song_source import Warn
from qbt_fast.limits import MAX_SCORE_BARS, MAX_SCORE_NOTES, MAX_SCORE_STAVES

#: Start and length in quarter notes, MIDI pitch, that pitch without its accidental, and flags.
Note: TypeAlias = tuple[float, float, float, float, int]

#: The flags: a tie leads on from the note; one leads to it; it may take its accidental from a
#: tie; a syllable is sung to it. `kernels/_written.pxd` has the same.
TIED, CONTINUES, UNMARKED, SUNG = 1, 2, 4, 8

#: Semitones above C.
STEPS = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}
#: The quarter notes of each note value, by its name in MusicXML and MuseScore.
NOTE_VALUES = {
    **{"maxima": 32.0, "long": 16.0, "breve": 8.0, "whole": 4.0, "half": 2.0, "quarter": 1.0},
    **{"eighth": 0.5, "16th": 0.25, "32nd": 0.125},
    **{f"{2**power}th": 4 / 2**power for power in range(6, 11)},
}
#: The pitch of a note that has none: General MIDI's snare drum.
UNPITCHED = 38

_TEMPOS = (0.1, 10_000)
_MAX_BEATS = 128
_REMARKS_SHOWN = 3


@dataclass
class Staff:
    """One staff or voice.

    Attributes
    ----------
    notes
        Shape (notes, 5): a `Note` in each row, in order of start.
    bar_lines
        Shape (bars + 1,): the quarter note at which each bar starts, and the last one ends.
    program
        The General MIDI instrument, from 0.
    """

    notes: Float64s
    bar_lines: Float64s
    form: Form
    name: str = ""
    program: int = 0
    drums: bool = False


@dataclass
class Score:
    """Staves that play together. `tempos` maps a written quarter note to quarters a minute."""

    staves: list[Staff]
    tempos: dict[float, float] = field(default_factory=dict)
    title: str = ""
    metadata: dict[str, str] = field(default_factory=dict)
    label: str = ""


class Omissions:
    """What a reader steps over, gathered into one warning."""

    def __init__(self) -> None:
        self._shown: list[str] = []
        self._count = 0

    @property
    def wants_more(self) -> bool:
        """Whether the next one will be shown, and not only counted."""
        return self._count < _REMARKS_SHOWN

    def add(self, line: int, what: str) -> None:
        if self.wants_more:
            self._shown.append(f"line {line}: {one_line(what)}")
        self._count += 1

    def report(self, warn: Warn, prefix: str = "") -> None:
        more = self._count - len(self._shown)
        if self._count:
            rest = f"; and {more} more" if more else ""
            warn(f"{prefix}read in part: {'; '.join(self._shown)}{rest}")


def dotted(length: float, dots: int) -> float:
    return length * (2 - 0.5 ** max(dots, 0))


def is_tempo(quarters_a_minute: float) -> bool:
    """Whether a mark is possible. Any other is stepped over, as a tempo of zero is in MIDI."""
    return _TEMPOS[0] <= quarters_a_minute <= _TEMPOS[1]


def check_beats(beats: float) -> None:
    """Refuse a time signature with this numerator, if it passes the limit."""
    if beats > _MAX_BEATS:
        raise QbtError(f"a time signature passes the limit of {_MAX_BEATS} beats in a bar")


def check_size(*, notes: int = 0, bars: int = 0, staves: int = 0) -> None:
    """Refuse a score that has grown past a limit."""
    if notes > MAX_SCORE_NOTES:
        raise QbtError(f"passes the limit of {MAX_SCORE_NOTES:,} notes")
    if bars > MAX_SCORE_BARS:
        raise QbtError(f"passes the limit of {MAX_SCORE_BARS:,} bars")
    if staves > MAX_SCORE_STAVES:
        raise QbtError(f"passes the limit of {MAX_SCORE_STAVES} staves or voices")


def one_line(text: str) -> str:
    return " ".join(text.split())


def quoted(text: str) -> str:
    """The start of some input, for a message."""
    return repr(text if len(text) <= 20 else text[:20] + "...")
