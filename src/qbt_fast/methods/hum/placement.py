"""Turn an alignment path into a place, a tempo and a transposition.

A path has a few dozen notes, which plain Python handles faster than numpy does.
"""

from bisect import bisect_left
from collections import Counter
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple

from qbt_fast.methods.alignment import Path, place
from qbt_fast.methods.hum.lattice import MISSED_NOTE
from qbt_fast.methods.hum.spans import Spans
from qbt_fast.model.match import Placement
from qbt_fast.model.melodies import Line

# Singers cut long notes and rests short, so those say little about the tempo.
_LONGEST_IN_TEMPO = 1.5


class _SungNote(NamedTuple):
    """A song's note, between two boundaries of the query."""

    source: int
    target: int
    repeat: int
    note: int


class Placer:
    """Places one query's paths."""

    def __init__(self, spans: Spans) -> None:
        self._times, self._weighted_clock = spans.times, spans.weighted_clock.tolist()
        ends = zip(spans.sources.tolist(), spans.targets.tolist(), strict=True)
        self._pitches = dict(zip(ends, spans.pitch.tolist(), strict=True))

    def place(self, path: Path, line: Line) -> Placement:
        """If the path runs into a repeat of the song, the repeat with more sung notes counts."""
        rows, columns, count = path.rows.tolist(), path.columns.tolist(), len(line.onsets)
        sung = [
            _SungNote(rows[cell - 1], rows[cell], *divmod(columns[cell - 1], count))
            for cell, step in enumerate(path.steps.tolist())
            if step > MISSED_NOTE
        ]
        if not sung:
            return place(self._times[rows[-1:]], line.onsets[[columns[-1] % count]])
        ((fuller, _),) = Counter(each.repeat for each in sung).most_common(1)
        sung = [each for each in sung if each.repeat == fuller]

        last = sung[-1]
        in_query = self._times[[*(each.source for each in sung), last.target]]
        in_song = line.onsets[[*(each.note for each in sung), min(last.note + 1, count - 1)]]
        if last.note + 1 == count:
            in_song[-1] += line.durations[-1]
        return _with_steady_tempo(place(in_query, in_song, self._transposition(sung, line)))

    def _transposition(self, sung: list[_SungNote], line: Line) -> float:
        """The median offset in semitones, weighted by each note's weighted duration."""
        written = line.pitches[[each.note for each in sung]].tolist()
        offsets = sorted(
            (
                self._pitches[source, target] - pitch,
                self._weighted_clock[target] - self._weighted_clock[source],
            )
            for (source, target, _, _), pitch in zip(sung, written, strict=True)
        )
        totals = list(accumulate(weight for _, weight in offsets))
        return float(offsets[bisect_left(totals, totals[-1] / 2)][0])


def _with_steady_tempo(placement: Placement) -> Placement:
    # The last note may have been cut off.
    notes = [(b[0] - a[0], b[1] - a[1]) for a, b in pairwise(placement.alignment[:-1])]
    steady = [seconds for seconds in notes if max(seconds) <= _LONGEST_IN_TEMPO]
    if 2 * len(steady) <= len(notes):
        return placement
    taken, written = map(sum, zip(*steady, strict=True))
    return replace(placement, tempo=written / taken)
