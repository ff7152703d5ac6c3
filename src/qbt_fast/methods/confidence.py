"""Turn the best scores of a search into the probability that each is the song.

The candidates compete, in a softmax, with the possibility that the song is not in the collection.
A song's odds against that depend on how well it fits, and on its lead over the others: a rhythm
that many songs fit proves little.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qbt_fast.arrays import Float64s

#: The scores that a calibration looks at.
RIVALS = 10
_THIRD_TO_TENTH = slice(2, RIVALS)


@dataclass(frozen=True)
class Calibration:
    """A method's constants, fitted by ``research/fitting/calibration.py``.

    Scores must add up over the query, and `length` counts what they add over, such as taps.

    Attributes
    ----------
    background
        A wrong song's typical score per unit of length. It pads the list of scores where the
        collection has fewer than `RIVALS` songs.
    weights
        One for each column of `evidence`.
    """

    background: float
    weights: tuple[float, ...]

    def confidences(
        self, scores: Float64s, length: float, songs: int, cues: Sequence[float] = ()
    ) -> Float64s:
        """The probability of each of `scores` (descending), the best among `songs` songs.

        `cues` are further terms that describe the query alone.
        """
        logits = evidence(scores, length, songs, self.background, cues) @ np.array(self.weights)
        # Only the rivals count toward the total, so that asking for more matches changes nothing.
        highest = max(float(logits.max()), 0.0)
        odds: Float64s = np.exp(logits - highest)
        return odds / (float(odds[:RIVALS].sum()) + math.exp(-highest))


def evidence(
    scores: Float64s, length: float, songs: int, background: float, cues: Sequence[float]
) -> Float64s:
    """For each score, the terms of its log odds against the song being absent."""
    rivals = np.full(RIVALS, min(scores[-1], background * length))
    rivals[: len(scores)] = scores[:RIVALS]
    closest = np.where(scores >= rivals[0], rivals[1], rivals[0])
    terms = np.empty((len(scores), 6 + len(cues)))
    # Leads saturate: however far ahead a song is, it may be a near twin of the one meant.
    terms[:, 0] = np.arcsinh(2 * (scores - rivals[_THIRD_TO_TENTH].mean()) / math.sqrt(length))
    terms[:, 1] = np.arcsinh(4 * (scores - closest) / math.sqrt(length))
    terms[:, 2] = scores / length
    terms[:, 3:] = math.log(length), math.log(max(songs, RIVALS)), 1, *cues
    return terms
