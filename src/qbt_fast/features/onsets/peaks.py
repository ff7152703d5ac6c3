"""The result of an onset detector, and peak picking."""

from dataclasses import dataclass

import numpy as np

from qbt_fast import _kurtosis
from qbt_fast.arrays import Float64s, Int64s


@dataclass(frozen=True, eq=False)
class Detection:
    """Onset `times` in seconds; the detection function and its threshold at `frame_times`."""

    times: Float64s
    frame_times: Float64s
    curve: Float64s
    threshold: Float64s


def local_maxima(curve: Float64s, reach: int) -> Int64s:
    """The frames that are highest within `reach` frames on both sides; of equals, the first."""
    peaks = np.empty(len(curve), np.int64)
    return peaks[: _kurtosis.suppress_non_maxima(curve, reach, peaks)]


def pick(curve: Float64s, threshold: Float64s | float, reach: int, hop: float) -> Detection:
    """The local maxima above a threshold, in a curve that has a frame every `hop` seconds."""
    limits = np.broadcast_to(np.asarray(threshold, np.float64), curve.shape)
    peaks = local_maxima(curve, reach)
    frame_times = np.arange(len(curve), dtype=np.float64) * hop
    return Detection(frame_times[peaks[curve[peaks] > limits[peaks]]], frame_times, curve, limits)


def strong_peak(curve: Float64s, reach: int, count: int = 10) -> float:
    """The median of the `count` highest peaks: a scale that one outlier does not set."""
    heights = np.sort(curve[local_maxima(curve, reach)])[-count:]
    return float(heights[len(heights) // 2])
