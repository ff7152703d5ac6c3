"""The probability that each hit holds the tune, in collections where many songs may hold it.

A folder has copies, live versions and covers of one song, so hits do not share one probability
among them. Each is judged by its own score, its lead over the also-rans, the widest gap below
it, and its distance from the best.
"""

import math
from dataclasses import dataclass

import numpy as np

from qbt_fast.arrays import Float64s

#: The scores that a calibration looks at. The later half are taken for wrong songs.
RIVALS = 24


@dataclass(frozen=True)
class HitCalibration:
    """A logistic regression on `evidence`, fitted by ``research/salience/fit.py``.

    Attributes
    ----------
    stranger
        A wrong song's typical score over the root of the query's length. It stands in for the
        also-rans that a small collection lacks.
    most_songs
        The largest collection that it was fitted on. A larger one counts as that size, since the
        also-rans rise with the best wrong song.
    """

    stranger: float
    most_songs: int
    weights: tuple[float, ...] = ()

    def confidences(self, scores: Float64s, length: float, songs: int) -> Float64s:
        """For the best `scores` (descending) among `songs`, of a query of some seconds or taps."""
        logits = self.evidence(scores, length, songs) @ np.array(self.weights)
        return np.minimum.accumulate(1 / (1 + np.exp(-np.clip(logits, -40, 40))))

    def evidence(self, scores: Float64s, length: float, songs: int) -> Float64s:
        """For each score, the terms of its log odds."""
        half, root = RIVALS // 2, math.sqrt(length)
        standing_in = np.full(max(RIVALS - len(scores), 0), self.stranger * root)
        field = -np.sort(-np.append(scores, standing_in))
        # Copies of the tune come in a cluster, and a gap parts it from the wrong songs.
        gaps = np.maximum.accumulate(-np.diff(field[: half + 1])[::-1])[::-1]
        places = np.minimum(np.searchsorted(-field, -scores), half)
        terms = np.empty((len(scores), 7))
        terms[:, 0] = scores - self.stranger * root
        terms[:, 1] = scores - field[half:RIVALS].mean()
        terms[:, 2], terms[:, 3] = np.append(gaps, 0)[places], scores[0] - scores
        terms[:, 4:] = math.log(length), math.log(min(max(songs, half), self.most_songs)), 1
        return terms
