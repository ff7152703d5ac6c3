"""Downmix and resample a stream of sample blocks."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from qbt_fast.arrays import Float32s

_DEAD_POWER = 1e-3
_INVERTED_CORRELATION = -0.5
# More than half of soxr's filter, in samples at the lower rate.
_MARGIN = 128


def mixed(blocks: Iterable[Float32s]) -> Iterator[Float32s]:
    """Downmix (frames, channels) blocks to mono. Drops dead channels and flips inverted ones."""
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
    """Resample mono `samples` from `rate` to `new_rate`, both in Hz."""
    return np.concatenate([samples[:0], *resampled([samples], rate, new_rate)])


def resampled(blocks: Iterable[Float32s], rate: float, new_rate: int) -> Iterator[Float32s]:
    """Resample mono blocks with no delay: `n` samples give ``ceil(n * new_rate / rate)``."""
    if rate == new_rate:
        yield from blocks
        return
    import soxr

    # soxr pads with zeros, which turns a DC offset into a click. Pad with the end values instead,
    # for a whole number of output samples, and drop those.
    period = Fraction(new_rate / rate).limit_denominator(2560).denominator
    margin = period * math.ceil(_MARGIN * max(rate / new_rate, 1) / period)
    stream = soxr.ResampleStream(rate, new_rate, 1)
    read, written, last = 0, -round(margin * new_rate / rate), 0.0
    for block in filter(len, blocks):
        padded = np.ascontiguousarray(block) if read else np.pad(block, (margin, 0), "edge")
        output = stream.resample_chunk(padded)
        if len(kept := output[max(-written, 0) :]):
            yield kept
        read, written, last = read + len(block), written + len(output), block[-1]
    if read:
        output = stream.resample_chunk(np.full(margin, last, np.float32), last=True)
        yield output[max(-written, 0) : math.ceil(read * new_rate / rate) - written]
