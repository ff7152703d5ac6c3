"""Match a query's fingerprints at other speeds and transpositions."""

from dataclasses import dataclass

import numpy as np

from qbt_fast import backends
from qbt_fast.arrays import Arrays, Float64s, Int32s
from qbt_fast.features.audio.describe import FINGERPRINT, GLOBAL_FINGERPRINT, SPAN
from qbt_fast.features.audio.fingerprint import STEP_SECONDS, Words
from qbt_fast.kernels import _fingerprint
from qbt_fast.methods.audio.base import Collection
from qbt_fast.model.match import Placement

#: Semitones by which the query may lie above, and its speeds; each with the likeliest first.
TRANSPOSITIONS = (0, 1, -1, 2, -2, 3, -3)
TEMPOS = 1.02 ** np.array(sorted(range(-11, 12), key=abs))
#: Unrelated music seldom gives more evidence than this.
CHANCE = 1.1
#: To count as the same audio, a match needs this much more, and this share of full agreement: two
#: strict rhythms of one tempo agree a little at every step.
CONVINCING, LEAST_AGREEMENT = 0.4, 0.25

# What the kernel gives for a step that agrees in full: 32 bits shared, 16 of them by chance.
_FULL_AGREEMENT = 4 * 16


@dataclass(frozen=True, eq=False)
class QueryFingerprint:
    """A query window's fingerprints in each of the `TRANSPOSITIONS`, with a path per tempo."""

    span: Float64s
    global_prints: Words
    steps: Words
    paths: Int32s

    @classmethod
    def of(cls, query: Arrays) -> "QueryFingerprint":
        count = int(np.flatnonzero(query[FINGERPRINT]).max(initial=0)) + 1
        paths = np.outer(TEMPOS, np.arange(count)).round().astype(np.int32)
        global_prints, steps = (
            _transposed(query[GLOBAL_FINGERPRINT]),
            _transposed(query[FINGERPRINT][:count]),
        )
        return cls(query[SPAN], global_prints, steps, paths)

    def compare_global(self, collection: Collection) -> tuple[Float64s, Int32s]:
        """Each window's agreement, from 0 by chance to 1, and the transposition that gives it."""
        differences, chosen = np.empty((2, len(collection)), np.int32)
        compare = backends.compiled(_fingerprint.nearest_variants)
        for rows, global_prints in collection.chunks(GLOBAL_FINGERPRINT):
            compare(self.global_prints, global_prints, differences[rows], chosen[rows])
        return 1 - differences / (32.0 * self.global_prints.shape[1]), chosen

    def evidence(self, fingerprints: Words, chosen: Int32s) -> Float64s:
        """How far beyond `CHANCE` each of (windows, steps) `fingerprints` agrees with the query."""
        return self._beyond_chance(self._paths(fingerprints, chosen)[:, 0])

    def place(self, window: Arrays) -> Placement | None:
        """Where the query's audio lies in a window, or None if it is not there."""
        differences, chosen = np.empty((2, 1), np.int32)
        _fingerprint.nearest_variants(
            self.global_prints, window[GLOBAL_FINGERPRINT][None], differences, chosen
        )
        total, path, offset = self._paths(window[FINGERPRINT][None], chosen)[0]
        agreement = total / (_FULL_AGREEMENT * self.steps.shape[1])
        if self._beyond_chance(total) < CONVINCING or agreement < LEAST_AGREEMENT:
            return None
        tempo = float(TEMPOS[path])
        (first, last), (query_first, query_last) = window[SPAN].tolist(), self.span.tolist()
        origin = first + int(offset) * STEP_SECONDS
        start, end = max(origin, first), min(origin + (query_last - query_first) * tempo, last)
        query_start, query_end = (query_first + (time - origin) / tempo for time in (start, end))
        return Placement(
            start=start,
            end=end,
            query_start=query_start,
            query_end=query_end,
            tempo=tempo,
            transpose=float(TRANSPOSITIONS[chosen[0]]),
            alignment=((query_start, start), (query_end, end)),
        )

    def _paths(self, fingerprints: Words, chosen: Int32s) -> Int32s:
        best = np.empty((len(fingerprints), 3), np.int32)
        backends.compiled(_fingerprint.best_paths)(
            self.steps, chosen, fingerprints, self.paths, best
        )
        return best

    def _beyond_chance(self, totals: Int32s) -> Float64s:
        # Chance agreement grows as the root of the length, so one threshold suits every query.
        evidence = totals / (_FULL_AGREEMENT * np.sqrt(self.steps.shape[1]))
        return np.asarray(np.maximum(evidence - CHANCE, 0))


def _transposed(words: Words) -> Words:
    """Rotated rather than shifted, so that each variant has as many bits set."""
    down = np.array(TRANSPOSITIONS)[:, None]
    right, left = (down % 64).astype(np.uint64), (-down % 64).astype(np.uint64)
    return np.asarray(words >> right | words << left)
