"""Hanna and Robine's matcher: local alignment of interval ratios."""

import math
from dataclasses import dataclass

import numpy as np

from qbt_fast import _align, backends
from qbt_fast.arrays import Float32s, Numbers
from qbt_fast.errors import QbtError
from qbt_fast.methods.alignment import Aligner, Path, place
from qbt_fast.methods.base import MelodyMethod, Pass
from qbt_fast.methods.blocks import Encoding, Sequences
from qbt_fast.methods.intervals import positive_vector, ratios_of, to_ratios
from qbt_fast.methods.papers.ratio_bound import bound_passes
from qbt_fast.model.match import Placement
from qbt_fast.model.melodies import Melodies
from qbt_fast.queries.taps import Taps

_MOVES = np.array(_align.MOVES, np.int32)
_SUBSTITUTE = _align.MOVES.index((1, 1))

RATIOS = Encoding("interval-ratios-1", ratios_of)


@dataclass(frozen=True)
class SmithWaterman(MelodyMethod[Taps]):
    """Local alignment of interval ratios, after Hanna and Robine.

    Two ratios whose quotient (larger over smaller) is under `threshold` score
    ``match + 1 - quotient``; any others score `mismatch`. Skipping a ratio costs `gap`.
    """

    name = "smith-waterman"
    accepts = (Taps,)
    detector = "kurtosis"

    match: float = 1.0
    threshold: float = 2.0
    mismatch: float = -0.4
    gap: float = 1.5

    def __post_init__(self) -> None:
        if not (self.match > 0 and self.threshold > 1 and self.mismatch <= 0 and self.gap > 0):
            raise QbtError(f"{self.name} needs match > 0, threshold > 1, mismatch <= 0, gap > 0")

    def passes(self, query: Taps) -> list[Pass]:
        ratios = _tapped_ratios(query)
        aligner = self.aligner(ratios)
        exact = Pass(RATIOS, aligner.scan, work=0.15 * aligner.rows, reach=aligner.reach)
        if not backends.shuffles_bytes():  # The bound would cost more than it saves.
            return [exact]
        return [*bound_passes(ratios, aligner.reach, **vars(self)), exact]

    def explain(self, query: Taps, melodies: Melodies) -> list[Placement]:
        paths = self.aligner(_tapped_ratios(query)).trace(ratios_of(melodies))
        return [_place(path, query, melodies, row) for row, path in enumerate(paths)]

    def aligner(self, ratios: Float32s) -> Aligner:
        """The recurrence for a query's ratios."""
        # A path ends once its gaps have cost all that its matches could earn.
        reach = math.ceil(len(ratios) * (1 + self.match / self.gap))
        arguments = (np.stack([ratios, 1 / ratios], axis=1), vars(self))
        return Aligner(_align.align_ratios, arguments, len(ratios), reach, _MOVES)


def _tapped_ratios(query: Taps) -> Float32s:
    return to_ratios(Sequences.of(np.diff(query.times).astype(np.float32))).values[:, 0]


def _place(path: Path, query: Taps, melodies: Melodies, row: int) -> Placement:
    paired = path.steps == _SUBSTITUTE
    taps, notes = path.rows[paired].tolist(), path.columns[paired].tolist()
    # Ratio k ends on onset k + 1, and the first one vouches for up to two onsets before that.
    lead = (-1, 0) if taps[0] and notes[0] else (0,)
    taps = [taps[0] + back for back in lead] + [tap + 1 for tap in taps]
    notes = [notes[0] + back for back in lead] + [note + 1 for note in notes]
    return place(query.times[taps], melodies[row].onsets[notes])


def smith_waterman(query: Numbers, song: Numbers, **constants: float) -> float:
    """The best local alignment score of two sequences of interval ratios.

    `constants` are the fields of `SmithWaterman`.

    >>> smith_waterman([1, 2, 0.5], [3, 1, 2, 0.5, 4])
    3.0
    """
    aligner = SmithWaterman(**constants).aligner(positive_vector(query, "query"))
    return aligner.score(positive_vector(song, "song"))
