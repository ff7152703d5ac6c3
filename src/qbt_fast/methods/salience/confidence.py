"""The probability that each hit holds the tune, in collections where many songs may hold it.

A folder has copies, live versions and covers of one song, so hits do not share one probability
among them. Each is judged by its own score, its lead over the also-rans, and its distance from the
best.
"""

import math
from dataclasses import dataclass

import numpy as np

from qbt_fast.arrays import Float64s

#: The scores that a calibration looks at. The later half are taken for wrong songs.
RIVALS = 24


@dataclass(frozen=True)
class HitCalibration:
    """A logistic regression on `hit_evidence`, fitted by ``research/salience/fit.py``.

    Attributes
    ----------
    stranger
        A wrong song's typical score, which stands in for the also-rans of a small collection.
    """

    stranger: float
    weights: tuple[float, ...]

    def confidences(self, scores: Float64s, seconds: float, songs: int) -> Float64s:
        """For the best `scores` (descending) among `songs`, of a query of so many seconds."""
        logits = hit_evidence(scores, seconds, songs, self.stranger) @ np.array(self.weights)
        return np.minimum.accumulate(1 / (1 + np.exp(-np.clip(logits, -40, 40))))


def hit_evidence(scores: Float64s, seconds: float, songs: int, stranger: float) -> Float64s:
    """For each score, the terms of its log odds."""
    also_rans = scores[RIVALS // 2 : RIVALS]
    missing = RIVALS // 2 - len(also_rans)
    background = (also_rans.sum() + missing * min(stranger, scores[-1])) / (RIVALS // 2)
    terms = np.empty((len(scores), 6))
    terms[:, 0], terms[:, 1], terms[:, 2] = scores, scores - background, scores[0] - scores
    terms[:, 3:] = math.log(seconds), math.log(min(max(songs, RIVALS), 10_000)), 1
    return terms
