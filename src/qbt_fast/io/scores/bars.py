"""Gather a score from a format that gives it bar by bar, one staff after another."""

from array import array

import numpy as np

from qbt_fast.arrays import Float64s
from qbt_fast.io.scores.form import Form
from qbt_fast.io.scores.words import Lyrics
from qbt_fast.io.scores.written import CONTINUES, Score, Staff, check_size, is_tempo

#: Stands for the pitch without accidental of an unpitched note.
NO_PLACE = -1000.0


class BarredStaff:
    """`notes` has six numbers for each note: its bar, then a `Note` timed from that bar's start."""

    def __init__(self, name: str, program: int) -> None:
        self.name, self.program = name, program
        self.notes = array("d")
        self.lyrics = Lyrics()
        self.pitched = False


class Bars:
    """The staves of a score, and the bars that they share. Lengths are in quarter notes."""

    def __init__(self) -> None:
        self.form = Form()
        self.staves: dict[tuple[int, int], BarredStaff] = {}
        self._lengths: list[float] = []
        self._meters: list[float] = []
        self._tempos: dict[tuple[int, float], float] = {}
        self._notes = 0

    def staff(self, part: int, number: int, name: str, program: int) -> BarredStaff:
        """A part's staff, which is made on first use."""
        if (part, number) not in self.staves:
            check_size(staves=len(self.staves) + 1)
            self.staves[part, number] = BarredStaff(name, program)
        return self.staves[part, number]

    def end_bar(self, bar: int, length: float, meter: float, notes: int) -> None:
        """A bar lasts as long as its longest staff or, if all are empty, as its `meter` says."""
        if bar == len(self._lengths):
            self._lengths.append(length)
            self._meters.append(meter)
        elif length > self._lengths[bar]:
            self._lengths[bar] = length
        self._notes += notes
        check_size(notes=self._notes, bars=bar + 1)

    def set_tempo(self, bar: int, offset: float, quarters_a_minute: float) -> bool:
        """Note a tempo mark, and say whether it is a possible one."""
        if is_tempo(quarters_a_minute):
            self._tempos[bar, offset] = quarters_a_minute
        return is_tempo(quarters_a_minute)

    def score(self, title: str, metadata: dict[str, str]) -> Score:
        lengths = [own or meter for own, meter in zip(self._lengths, self._meters, strict=True)]
        bar_lines = np.cumsum([0.0, *lengths])
        staves = [staff for _, staff in sorted(self.staves.items())]
        lyrics = next(filter(None, (staff.lyrics.text() for staff in staves)), "")
        return Score(
            [
                Staff(
                    _notes(one, bar_lines),
                    bar_lines,
                    self.form,
                    one.name,
                    one.program,
                    not one.pitched,
                )
                for one in staves
            ],
            {float(bar_lines[bar]) + at: tempo for (bar, at), tempo in self._tempos.items()},
            title,
            metadata | {"lyrics": lyrics},
        )


def _notes(staff: BarredStaff, bar_lines: Float64s) -> Float64s:
    rows = np.array(staff.notes).reshape(-1, 6)
    rows = rows[rows[:, 0] < len(bar_lines) - 1]  # A sign that repeats bars may overhang the end.
    if staff.pitched:  # Its claps and spoken words are no part of the melody.
        rows = rows[rows[:, 4] != NO_PLACE]
    rows[:, 1] += bar_lines[rows[:, 0].astype(np.intp)]
    starts = rows[:, 1].round(7)
    # Where two voices meet on one pitch, the note that a tie leads to must be the one to take it.
    struck = (rows[:, 5].astype(np.intp) & CONTINUES) == 0
    return np.ascontiguousarray(rows[np.lexsort((struck, starts)), 1:])
