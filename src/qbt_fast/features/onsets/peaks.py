"""What a detector returns, and how onsets are picked from its curve."""

from dataclasses import dataclass

import numpy as np

from qbt_fast.arrays import Float64s, Int64s
from qbt_fast.dsp.frames import running_max


@dataclass(frozen=True, eq=False)
class Detection:
    """Onsets, and the evidence for them.

    Attributes
    ----------
    times
        Ascending seconds.
    curve, threshold
        The detection function and what its peaks had to exceed, at each of `frame_times`.
    """

    times: Float64s
    frame_times: Float64s
    curve: Float64s
    threshold: Float64s


def local_maxima(curve: Float64s, reach: int) -> Int64s:
    """The frames that are highest within `reach` frames on both sides; of equals, the first."""
    earlier = np.append(-np.inf, running_max(curve, reach - 1, 0)[:-1])
    return np.flatnonzero((curve > earlier) & (curve >= running_max(curve, 0, reach)))


def pick(curve: Float64s, threshold: Float64s | float, reach: int, hop: float) -> Detection:
    """The local maxima above a threshold, in a curve that has a frame every `hop` seconds."""
    limits = np.broadcast_to(np.asarray(threshold, np.float64), curve.shape)
    peaks = local_maxima(curve, reach)
    frame_times = np.arange(len(curve), dtype=np.float64) * hop
    return Detection(frame_times[peaks[curve[peaks] > limits[peaks]]], frame_times, curve, limits)


def strong_peak(curve: Float64s, reach: int, count: int = 10) -> float:
    """The median height of the highest few peaks: a scale that one stray bang does not set."""
    heights = np.sort(curve[local_maxima(curve, reach)])[-count:]
    return float(heights[len(heights) // 2])
