"""RePReD: local alignment of pitch intervals and duration intervals."""

from dataclasses import dataclass
from typing import Any

from qbt_fast import _align
from qbt_fast.arrays import Float32s, Numbers
from qbt_fast.features.constants import require_ranges
from qbt_fast.methods.alignment import Aligner
from qbt_fast.methods.papers.kline.intervals import IntervalMethod, bind, step_pairs


@dataclass(frozen=True)
class Repred(IntervalMethod):
    """Relative pitch and relative duration, after Kline and Glinert.

    Two steps score `reward` (the paper's C), less `pitch_weight` (s_p) times the difference in
    semitones and `duration_weight` (s_d) times that in log2 ratios of successive inter-onset
    times. Skipping one costs `gap`.
    """

    name = "repred"

    reward: float = 5.0
    gap: float = 1.0
    pitch_weight: float = 1.5
    duration_weight: float = 1.0

    def __post_init__(self) -> None:
        require_ranges(
            self,
            reward=(0.01, 100),
            gap=(0.01, 100),
            pitch_weight=(0, 100),
            duration_weight=(0, 100),
        )

    def aligner(self, steps: Float32s, *, timed: bool = True) -> Aligner:
        costs = {
            "reward": self.reward,
            "pitch_weight": self.pitch_weight,
            "duration_weight": self.duration_weight if timed else 0,
            "gap": self.gap,
        }
        return bind(_align.align_intervals, steps, costs, self.reward * len(steps))


def repred(query: Numbers, song: Numbers, **constants: Any) -> float:
    """The score of `pi_s` for rows of (pitch interval, duration interval).

    `constants` are the fields of `Repred`.

    >>> repred([(2, 1)], [(7, 0), (2, 0.5)], duration_weight=2)
    4.0
    """
    return Repred(**constants).score(step_pairs(query, "query"), step_pairs(song, "song"))
