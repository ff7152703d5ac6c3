"""Mix channels and change rates, a block at a time."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qbt_fast.arrays import Float32s

_DEAD_POWER = 1e-3
_INVERTED_CORRELATION = -0.5
_ZERO_CROSSINGS = 24
_KAISER_BETA = 7.0
_PASSBAND = 0.94
_BLOCK = 2**18


def mixed(blocks: Iterable[Float32s]) -> Iterator[Float32s]:
    """Mono from blocks of (frames, channels), dropping dead channels and righting inverted ones."""
    covariance = np.zeros((1, 1))
    for block in blocks:
        if block.shape[1] == 1:
            yield block[:, 0]
            continue
        centred = np.ascontiguousarray(block.T, np.float64)
        centred -= centred.mean(axis=1, keepdims=True)
        products = centred @ centred.T
        covariance = covariance + products if covariance.shape == products.shape else products
        power = covariance.diagonal()
        live = power >= _DEAD_POWER * power.max()
        first = live.argmax()
        inverted = covariance[first] < _INVERTED_CORRELATION * np.sqrt(power * power[first])
        yield block @ (np.where(inverted, -1, 1) * live / live.sum()).astype(np.float32)


def resample(samples: Float32s, rate: float, new_rate: int) -> Float32s:
    """Mono samples at another rate."""
    if rate == new_rate or not len(samples):
        return samples
    blocks = (samples[first : first + _BLOCK] for first in range(0, len(samples), _BLOCK))
    return np.concatenate(list(resampled(blocks, rate, new_rate)))


def resampled(blocks: Iterable[Float32s], rate: float, new_rate: int) -> Iterator[Float32s]:
    """Blocks of mono samples at another rate, with no delay.

    This is a polyphase filter as one matrix product. SciPy's needs the whole signal at once, and
    importing it takes longer than a search.
    """
    if rate == new_rate:
        yield from blocks
        return
    weights, stride = _polyphase(rate, new_rate)
    span, outputs = weights.shape
    margin = (span - stride) // 2
    pending = None
    for block in blocks:
        # Holding the end values keeps a DC offset from becoming a click.
        pending = (
            np.pad(block, (margin, 0), "edge") if pending is None else np.append(pending, block)
        )
        if len(pending) >= span:
            windows = sliding_window_view(pending, span)[::stride]
            yield (np.ascontiguousarray(windows) @ weights).ravel()
            pending = pending[len(windows) * stride :]
    if pending is not None:
        owed = -((margin - len(pending)) * outputs // stride)
        windows = sliding_window_view(np.pad(pending, (0, span), "edge"), span)[::stride]
        yield (np.ascontiguousarray(windows) @ weights).ravel()[:owed]


@lru_cache(maxsize=8)
def _polyphase(rate: float, new_rate: int) -> tuple[Float32s, int]:
    """A (window, outputs) matrix of Kaiser-windowed sincs, and the samples between windows."""
    # Exact for every usual rate; an odd one is off by under a cent.
    ratio = Fraction(min(rate, new_rate) / max(rate, new_rate)).limit_denominator(2560)
    ratio = ratio if new_rate < rate else 1 / ratio
    cutoff = _PASSBAND * min(1.0, float(ratio))
    margin = int(_ZERO_CROSSINGS / cutoff) + 1
    repeats = -(-2 * margin // ratio.denominator)
    stride, outputs = repeats * ratio.denominator, repeats * ratio.numerator
    distance = np.arange(-margin, stride + margin)[:, None] - np.arange(outputs) * stride / outputs
    near = np.abs(distance) < margin
    taper = np.i0(_KAISER_BETA * np.sqrt(1 - (distance[near] / margin) ** 2))
    weights = np.zeros(distance.shape)
    weights[near] = np.sinc(cutoff * distance[near]) * taper
    return (weights / weights.sum(axis=0)).astype(np.float32), stride
