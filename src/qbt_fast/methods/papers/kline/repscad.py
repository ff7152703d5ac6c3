"""RePScaD: local alignment of pitch intervals, weighted by duration in beats."""

from dataclasses import astuple, dataclass, field
from functools import partial
from typing import Any

import numpy as np

from qbt_fast import _align
from qbt_fast.arrays import Float32s, Numbers
from qbt_fast.features.constants import require_ranges
from qbt_fast.features.tempo import TwoClusters
from qbt_fast.methods.alignment import Aligner
from qbt_fast.methods.blocks import Encoding, Sequences
from qbt_fast.methods.papers.kline.intervals import IntervalMethod, Steps, bind, step_pairs
from qbt_fast.model.melodies import Melodies


def _encode(estimator: TwoClusters, melodies: Melodies) -> Sequences:
    steps = Steps.of(melodies)
    beats = estimator(steps.seconds, steps.starts)
    return steps.beside(steps.seconds / np.repeat(beats, np.diff(steps.starts)))


@dataclass(frozen=True)
class Repscad(IntervalMethod):
    """Relative pitch scaled by duration, after Kline and Glinert.

    With `s` the shorter of two notes in beats, as `estimator` finds them, and `Δ` the difference
    of the intervals that follow, a pair scores ``(reward - |Δ|) * s``, as in the paper's prose.
    With `as_printed` it scores ``reward - |Δ| * s``, as in its Eq. 6. Skipping a step costs `gap`.
    """

    name = "repscad"

    reward: float = 3.0
    gap: float = 2.0
    as_printed: bool = False
    estimator: TwoClusters = field(default=TwoClusters(), kw_only=True, repr=False)

    def __post_init__(self) -> None:
        require_ranges(self, reward=(0.01, 100), gap=(0.01, 100))

    def encoding(self) -> Encoding:
        name = f"intervals-and-beats-1-{astuple(self.estimator)}"
        return Encoding(name, partial(_encode, self.estimator))

    def aligner(self, steps: Float32s, *, timed: bool = True) -> Aligner:
        fixed, scaled = (self.reward, 0.0) if self.as_printed else (0.0, self.reward)
        costs = {"fixed_reward": fixed, "scaled_reward": scaled, "gap": self.gap}
        most = fixed * len(steps) + scaled * float(steps[:, 1].sum())
        return bind(_align.align_scaled, steps, costs, most)


def repscad(query: Numbers, song: Numbers, **constants: Any) -> float:
    """The score of `pi_s` for rows of (pitch interval, beats of the note that it leaves).

    `constants` are the fields of `Repscad`.

    >>> repscad([(2, 2)], [(7, 1), (3, 4)], reward=4, as_printed=False)
    6.0
    """
    return Repscad(**constants).score(step_pairs(query, "query", 0), step_pairs(song, "song", 0))
