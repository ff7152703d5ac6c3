"""Chen and Jang's matcher: time warping of normalised intervals, from the song's start."""

from dataclasses import dataclass

import numpy as np

from qbt_fast import _dtw
from qbt_fast.arrays import Float32s, Numbers, spread, starts_of
from qbt_fast.errors import QbtError
from qbt_fast.limits import MAX_TAPS
from qbt_fast.methods.alignment import Aligner, place
from qbt_fast.methods.base import MelodyMethod, Pass
from qbt_fast.methods.blocks import Encoding, Sequences
from qbt_fast.methods.intervals import intervals_of, positive_vector
from qbt_fast.model.match import Placement
from qbt_fast.model.melodies import Melodies
from qbt_fast.queries.taps import Taps

_TOTAL = 1000
_LENGTH_SLACK = 2
_LONGEST_INCIPIT = MAX_TAPS + _LENGTH_SLACK
_MOVES = np.array(_dtw.INTERVAL_MOVES, np.int32)


def _incipits(melodies: Melodies, longest: int = _LONGEST_INCIPIT) -> Sequences:
    intervals = intervals_of(melodies)
    lengths = np.minimum(np.diff(intervals.starts), longest)
    return Sequences(starts_of(lengths), intervals.values[spread(intervals.starts[:-1], lengths)])


# With this overlap an incipit is never cut, so every lane begins at its song's start.
INCIPITS = Encoding("opening-intervals-1", _incipits, overlap=_LONGEST_INCIPIT)


@dataclass(frozen=True)
class JangDtw(MelodyMethod[Taps]):
    """Three-step DTW against a song's first intervals, after Chen and Jang.

    Both rhythms are scaled to a total of 1000. On that scale `lost_note` (the paper's η1) is the
    cost of one tapped interval covering two notes, and `gained_note` (η2) that of the reverse.
    The score is minus the distance.
    """

    name = "jang-dtw"
    accepts = (Taps,)
    detector = "energy"

    lost_note: float = 30.0
    gained_note: float = 45.0

    def __post_init__(self) -> None:
        if not (self.lost_note >= 0 and self.gained_note >= 0):
            raise QbtError(f"{self.name} needs lost_note >= 0 and gained_note >= 0")

    def passes(self, query: Taps) -> list[Pass]:
        aligner = self.aligner(np.diff(query.times).astype(np.float32))
        return [Pass(INCIPITS, aligner.scan, work=0.01 * aligner.rows**2)]

    def explain(self, query: Taps, melodies: Melodies) -> list[Placement]:
        aligner = self.aligner(np.diff(query.times).astype(np.float32))
        return [
            place(
                query.times[np.append(0, path.rows + 1)],
                melodies[row].onsets[np.append(0, path.columns + 1)],
            )
            for row, path in enumerate(aligner.trace(_incipits(melodies, aligner.reach)))
        ]

    def aligner(self, intervals: Float32s) -> Aligner:
        """The recurrence for a query's intervals."""
        # Summed in order, as the kernel sums a song, so that equal rhythms round alike.
        scaled = np.rint(intervals * np.float32(_TOTAL) / intervals.cumsum()[-1])
        costs = {**vars(self), "total": _TOTAL, "length_slack": _LENGTH_SLACK}
        rows = len(scaled)
        return Aligner(_dtw.warp_intervals, (scaled, costs), rows, rows + _LENGTH_SLACK, _MOVES)


def jang_dtw(query: Numbers, song: Numbers, **constants: float) -> float:
    """The distance from a query's intervals to the start of a song's, at any tempo.

    It is infinite if the song has under half as many. `constants` are the fields of `JangDtw`.

    >>> jang_dtw([1, 1, 2], [0.5, 0.5, 1, 3])
    0.0
    """
    aligner = JangDtw(**constants).aligner(positive_vector(query, "query"))
    return 0.0 - aligner.score(positive_vector(song, "song"))
