"""N-grams of the pitch contour: up, down or the same."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from qbt_fast.arrays import Float32s, Int64s, Numbers, spread, starts_of
from qbt_fast.features.constants import require_ranges, require_whole
from qbt_fast.kernels import _ngrams
from qbt_fast.methods.base import Pass
from qbt_fast.methods.blocks import Blocks, Encoding, Sequences
from qbt_fast.methods.papers.kline.intervals import NoteMethod, Steps, place_steps
from qbt_fast.methods.papers.pitched import bounded_vector, pitched
from qbt_fast.methods.scanner import Scanner
from qbt_fast.model.match import Placement
from qbt_fast.model.melodies import Melodies
from qbt_fast.queries.hum import Hum
from qbt_fast.queries.notes import Notes


@dataclass(frozen=True)
class Contour(NoteMethod):
    """Shared n-grams of the contour, after Kline and Glinert.

    An interval of under `same` semitones is a repeat, and `size` successive directions are an
    n-gram. The score is the most of the query's distinct n-grams that any passage of the song
    holds, a passage having `window` times as many as the query.
    """

    name = "contour"

    size: int = 4
    same: float = 0.9
    window: float = 1.0

    def __post_init__(self) -> None:
        # The codes of longer n-grams would not all be distinct as float32.
        require_ranges(self, size=(1, 15), same=(0.01, 12), window=(0.01, 1e4))
        require_whole(self, "size")

    @property
    def fewest_notes(self) -> int:
        return self.size + 1

    def passes(self, query: Hum | Notes) -> list[Pass]:
        grams = self._encode(Melodies.of([self.notes(query)])).values[:, 0]
        counter = self.counter(grams)

        def scan(blocks: Blocks) -> Float32s:
            counts = counter.scan(blocks)
            return np.where(counts > 0, counts, np.float32(-np.inf))

        encoding = Encoding(f"contour-1-{self.size}-{self.same}", self._encode)
        return [Pass(encoding, scan, 0.1 * max(len(grams), 1), self._window(grams))]

    def explain(self, query: Hum | Notes, melodies: Melodies) -> list[Placement]:
        sung, songs = self.notes(query), pitched(melodies)
        grams, encoded = self._encode(Melodies.of([sung])).values[:, 0], self._encode(songs)
        placements = []
        for row, written in enumerate(np.split(encoded.values[:, 0], encoded.starts[1:-1])):
            shared, shift = _best_shift(grams, written)
            steps = np.unique(shared[:, None] + np.arange(self.size))
            placements.append(place_steps(sung, songs[row], steps, steps + shift))
        return placements

    def grams(self, semitones: Float32s, starts: Int64s) -> Sequences:
        """Each n-gram of each run of pitch intervals, as a number in base 3."""
        digits = 1 + np.sign(semitones) * (np.abs(semitones) >= self.same)
        counts = np.maximum(np.diff(starts) - self.size + 1, 0)
        firsts = spread(starts[:-1], counts)
        codes = np.zeros(len(firsts), np.float32)
        for position in range(self.size):
            codes = 3 * codes + digits[firsts + position]
        return Sequences(starts_of(counts), codes[:, None])

    def counter(self, grams: Float32s) -> Scanner:
        """The count for a query's n-grams."""
        return Scanner(_ngrams.count_shared, (np.unique(grams), self._window(grams)))

    def _encode(self, melodies: Melodies) -> Sequences:
        steps = Steps.of(melodies)
        return self.grams(steps.semitones, steps.starts)

    def _window(self, grams: Float32s) -> int:
        return max(round(self.window * len(grams)), 1)


def _best_shift(query: Float32s, song: Float32s) -> tuple[Int64s, int]:
    """The query's n-grams that the song repeats at the shift that suits most, and that shift."""
    votes = np.zeros(len(query) + len(song), np.int32)
    for row, gram in enumerate(query):
        votes[len(query) - row : len(votes) - row] += song == gram
    shift = int(votes.argmax()) - len(query)
    rows = np.arange(max(-shift, 0), min(len(query), len(song) - shift))
    return rows[query[rows] == song[rows + shift]], shift


def contour(query: Numbers, song: Numbers, **constants: Any) -> float:
    """The number of contour n-grams that two runs of pitch intervals share.

    `constants` are the fields of `Contour`.

    >>> contour([2, 2, -4, 0, 2], [5, 1, 3, -1, 0, -7])
    1.0
    """
    method = Contour(**constants)
    sung, written = (
        method.grams(intervals, np.array([0, len(intervals)]))
        for intervals in (
            bounded_vector(query, "query", method.size),
            bounded_vector(song, "song", method.size),
        )
    )
    return method.counter(sung.values[:, 0]).score(written.values)
