"""From the cues of aligned passages to the odds of their songs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qbt_fast.arrays import Float32s, Float64s
from qbt_fast.features.salience.extractor import COARSE_POOL
from qbt_fast.features.salience.peaks import FRAME_SECONDS
from qbt_fast.methods.alignment import place
from qbt_fast.methods.base import Recordings
from qbt_fast.model.match import Placement

# A long recording has more places to fit by chance, but fewer than its length says: it repeats.
_PLACES_EXPONENT = 0.6


@dataclass(frozen=True, eq=False)
class Passage:
    """An alignment: its cues, the seconds that belong together, and the query's transposition."""

    cues: Float64s
    query_times: Float64s
    song_times: Float64s
    transpose: float | None

    def odds(self, weights: Sequence[float]) -> float:
        """The log odds that it is the tune, but for a constant."""
        return float((self.cues * weights).sum())

    def placement(self) -> Placement:
        """With every other pair of moments, and the last."""
        kept = np.unique(np.append(np.arange(0, len(self.song_times), 2), len(self.song_times) - 1))
        return place(self.query_times[kept], self.song_times[kept], self.transpose)


def likeliest(songs: list[list[Passage]], weights: Sequence[float]) -> list[Passage]:
    return [max(own, key=lambda each: each.odds(weights)) for own in songs]


def song_odds(
    songs: list[list[Passage]], weights: Sequence[float], recordings: Recordings
) -> Float32s:
    """The log odds that any of a recording's passages is the tune."""
    odds = [np.logaddexp.reduce([each.odds(weights) for each in own]) for own in songs]
    return np.asarray(odds + length_priors(recordings), np.float32)


def length_priors(recordings: Recordings) -> Float64s:
    """The log odds of a passage for the length of its recording; 0 for up to half a minute."""
    seconds = np.diff(recordings["coarse"].starts) * COARSE_POOL * FRAME_SECONDS
    return np.asarray(-_PLACES_EXPONENT * np.log(np.maximum(seconds / 30, 1)))
