"""The scores of a pass, and the choice of the best without sorting them all."""

from collections.abc import Sequence

import numpy as np

from qbt_fast.arrays import Float32s
from qbt_fast.engine.batches import Lanes
from qbt_fast.engine.candidates import Candidates

# Odd, so that a sample meets every lane of a block.
_SAMPLING = 17
_LOWEST_MATCH = float(np.finfo(np.float32).min)


class Scores:
    """The score of every lane of a pass."""

    def __init__(self, parts: Sequence[tuple[Lanes, Float32s]]) -> None:
        self._parts = parts

    def at_least(self, threshold: float) -> Candidates:
        """The lines that match at all and score this much."""
        floor = np.float32(max(threshold, _LOWEST_MATCH))
        return Candidates.join(
            [
                lanes.candidates(np.flatnonzero(scores >= floor), scores)
                for lanes, scores in self._parts
            ]
        )

    def best(self, songs: int) -> Candidates:
        """The lines that score at least as well as the song in this place."""
        samples = [scores[::_SAMPLING] for _, scores in self._parts]
        sample = np.concatenate([np.empty(0, np.float32), *samples])
        # A sample suggests a score that enough lanes reach. It may be too high, by chance or
        # because a song fills several lanes.
        place = 3 + int(1.2 * songs / _SAMPLING)
        while place < len(sample):
            sample.partition(-place)
            found = self.at_least(sample[-place])
            if (threshold := found.threshold(songs)) > -np.inf:
                return found[found.scores >= threshold]
            place *= 2
        return self.at_least(-np.inf).best(songs)
