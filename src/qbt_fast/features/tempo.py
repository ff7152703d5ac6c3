"""Kline and Glinert's tempo estimator."""

from dataclasses import dataclass

import numpy as np

from qbt_fast.arrays import Float64s, Int64s
from qbt_fast.features.constants import require_ranges
from qbt_fast.kernels import _notes


@dataclass(frozen=True)
class TwoClusters:
    """Finds the beat `c` for which inter-onset intervals lie nearest to `c` and `2c`.

    Attributes
    ----------
    bound
        The paper's y: an interval this far from both, relative to each, is an outlier.
    outlier_share
        The most outliers that a candidate may have. It is raised until one passes.
    base_share
        The fewest intervals that must lie at `c` itself.
    """

    bound: float = 0.15
    outlier_share: float = 0.2
    base_share: float = 0.25

    def __post_init__(self) -> None:
        require_ranges(self, bound=(0.01, 1), outlier_share=(0, 1), base_share=(0, 1))

    def __call__(self, intervals: Float64s, starts: Int64s) -> Float64s:
        """The beat of each run of intervals, laid end to end. An empty run has NaN."""
        runs = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        ascending = intervals[np.lexsort((intervals, runs))]
        beats = np.full(len(starts) - 1, np.nan)
        _notes.fit_beats(ascending, starts, self.bound, self.outlier_share, self.base_share, beats)
        return beats
