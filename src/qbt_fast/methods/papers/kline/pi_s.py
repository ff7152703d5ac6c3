"""PI-S: local alignment of pitch intervals."""

from dataclasses import dataclass

import numpy as np

from qbt_fast import _align
from qbt_fast.arrays import Float32s, Numbers
from qbt_fast.features.constants import require_ranges
from qbt_fast.methods.alignment import Aligner
from qbt_fast.methods.papers.kline.intervals import IntervalMethod, bind
from qbt_fast.methods.papers.pitched import bounded_vector


@dataclass(frozen=True)
class PiS(IntervalMethod):
    """Pitch intervals alone, after Kline and Glinert.

    Two intervals score `reward` (the paper's C) less their difference. Skipping one costs `gap`.
    """

    name = "pi-s"

    reward: float = 4.0
    gap: float = 1.0

    def __post_init__(self) -> None:
        require_ranges(self, reward=(0.01, 100), gap=(0.01, 100))

    def aligner(self, steps: Float32s, *, timed: bool = True) -> Aligner:
        costs = {"reward": self.reward, "pitch_weight": 1, "duration_weight": 0, "gap": self.gap}
        return bind(_align.align_intervals, steps, costs, self.reward * len(steps))


def pi_s(
    query: Numbers, song: Numbers, *, reward: float = PiS.reward, gap: float = PiS.gap
) -> float:
    """The best local alignment score of two runs of semitone intervals, over √(the shorter length).

    >>> pi_s([2, 2, 1, 2], [-5, 2, 2, 2, 2, 7])
    7.5
    """
    sung, written = bounded_vector(query, "query"), bounded_vector(song, "song")
    planes = (np.stack([each, np.zeros_like(each)], axis=1) for each in (sung, written))
    return PiS(reward, gap).score(*planes)
