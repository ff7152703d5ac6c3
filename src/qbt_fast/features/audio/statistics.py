"""Small statistics of (frames, features) arrays, shared by the feature groups."""

import numpy as np

from qbt_fast.arrays import Float32s


def pooled(values: Float32s, groups: int) -> Float32s:
    """Average the last axis down to `groups` equal groups of neighbours."""
    size = values.shape[-1] // groups
    return np.asarray(values @ np.repeat(np.eye(groups, dtype=np.float32) / size, size, axis=0))


def lagged(frames: Float32s, lag: int) -> tuple[Float32s, Float32s]:
    """Earlier and later frames, `lag` apart, or nearer if there are too few."""
    lag = min(lag, len(frames) // 2)
    return frames[:-lag], frames[lag:]


def delta(frames: Float32s, lag: int) -> Float32s:
    """The difference between frames that are `lag` apart."""
    earlier, later = lagged(frames, lag)
    return later - earlier


def soft_log(values: Float32s) -> Float32s:
    """``log(values + 0.01)``, for values that may be zero."""
    return np.asarray(np.log(values + 0.01))


def skew(frames: Float32s) -> Float32s:
    """The skewness of each column, compressed by arsinh."""
    scores = (frames - frames.mean(axis=0)) / (frames.std(axis=0) + 0.01)
    return np.asarray(np.arcsinh((scores * scores * scores).mean(axis=0)))
