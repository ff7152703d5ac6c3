"""Run the melody network. `research/salience/train.py` trains it.

The convolutions are in 16-bit fixed point, which is at least twice as fast as floats.
"""

from functools import cache
from pathlib import Path

import numpy as np

from qbt_fast import backends
from qbt_fast.arrays import Arrays, Float32s, Int16s, Int32s
from qbt_fast.features.salience import layers
from qbt_fast.features.salience.layers import PITCHES, POOL, WIDTH
from qbt_fast.kernels import _convolve

WEIGHTS = Path(__file__).with_name("weights.npz")
# Activations reach 128 in steps of 1/256, and weights reach 4.
_ONE, _WEIGHT_BITS = 256, 13


def predict(features: Float32s) -> tuple[Float32s, Float32s]:
    """From (frames, rows, channels) of `network_input`, two probabilities for each frame.

    Returns
    -------
    pitch
        (frames, 3 * PITCHES): that the melody is in each third of a semitone. What a row lacks of
        1 is the probability that there is no melody.
    onset
        (frames,): that one of its notes or syllables starts.
    """
    frames, rows, channels = features.shape
    whole_groups = frames + -frames % POOL
    padded = np.zeros((whole_groups, layers.HARMONIC_ROWS[-1] + PITCHES, channels), np.int16)
    padded[:frames, :rows] = np.rint(features * _ONE)
    fast = np.zeros((whole_groups, PITCHES, WIDTH), np.int16)
    _add_layer("harmonics", padded, [(0, row) for row in layers.HARMONIC_ROWS], fast)
    for depth, dilation in enumerate(layers.EARLY):
        _residual(f"early.{depth}", fast, dilation)

    grouped = fast.reshape(-1, POOL, PITCHES, WIDTH)
    slow = (grouped.sum(axis=1, dtype=np.int32) // POOL).astype(np.int16)
    for depth, dilation in enumerate(layers.CONTEXT):
        if depth in layers.GLOBAL_BEFORE:
            name = f"summary.{layers.GLOBAL_BEFORE.index(depth)}"
            slow += _fixed(_linear(name, slow.max(axis=1)))[:, None]
        _residual(f"context.{depth}", slow, dilation)
    grouped += _fixed(_linear("merge", slow))[:, None]
    for depth, dilation in enumerate(layers.LATE):
        _residual(f"late.{depth}", fast, dilation)

    odds = np.exp(np.clip(_linear("head", fast[:frames]), -40, 40))
    pitch, onset = odds[:, :, :3].reshape(frames, -1), odds[:, :, 3].sum(axis=1)
    return pitch / (1 + pitch.sum(axis=1, keepdims=True)), onset / (1 + onset)


def _residual(name: str, values: Int16s, dilation: tuple[int, int]) -> None:
    frames, semitones = dilation
    padded = np.zeros((len(values) + 2 * frames, PITCHES + 2 * semitones, WIDTH), np.int16)
    padded[frames:-frames, semitones:-semitones] = values
    taps = [(frame * frames, row * semitones) for frame in range(3) for row in range(3)]
    _add_layer(name, padded, taps, values)


def _add_layer(name: str, source: Int16s, taps: list[tuple[int, int]], target: Int16s) -> None:
    convolve = backends.compiled(_convolve.convolve)
    convolve(source, np.array(taps, np.int64), *_quantised(name), _WEIGHT_BITS, target)


def _linear(name: str, values: Int16s) -> Float32s:
    matrix, bias = _weights()[f"{name}.weight"], _weights()[f"{name}.bias"]
    products = values.reshape(-1, WIDTH).astype(np.float32) @ (matrix / _ONE) + bias
    return np.asarray(products.reshape(*values.shape[:-1], -1))


def _fixed(values: Float32s) -> Int16s:
    return np.asarray(np.rint(values * _ONE), np.int16)


@cache
def _quantised(name: str) -> tuple[Int16s, Int32s]:
    """A layer as the kernel takes it. Half a step in the bias makes its shift round."""
    matrix, bias = _weights()[f"{name}.weight"], _weights()[f"{name}.bias"]
    paired = np.rint(matrix * 2**_WEIGHT_BITS).reshape(-1, 2, WIDTH).transpose(0, 2, 1)
    offsets = np.rint((bias * _ONE + 0.5) * 2**_WEIGHT_BITS)
    return np.ascontiguousarray(paired, np.int16), offsets.astype(np.int32)


@cache
def _weights() -> Arrays:
    with np.load(WEIGHTS) as stored:
        return dict(stored)
