"""Run the melody network. `research/salience/train.py` trains it."""

from functools import cache
from pathlib import Path

import numpy as np

from qbt_fast import backends
from qbt_fast.arrays import Arrays, Float32s
from qbt_fast.features.salience import layers
from qbt_fast.features.salience.layers import PITCHES, POOL, WIDTH
from qbt_fast.kernels import _convolve

WEIGHTS = Path(__file__).with_name("weights.npz")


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
    weights, frames = _weights(), len(features)
    above = layers.HARMONIC_ROWS[-1] + PITCHES - features.shape[1]
    features = np.pad(features, ((0, -frames % POOL), (0, above), (0, 0)))
    fast = np.zeros((len(features), PITCHES, WIDTH), np.float32)
    _add_layer("harmonics", features, [(0, row) for row in layers.HARMONIC_ROWS], fast)
    for depth, dilation in enumerate(layers.EARLY):
        _residual(f"early.{depth}", fast, dilation)

    grouped = fast.reshape(-1, POOL, PITCHES, WIDTH)
    slow = grouped.mean(axis=1)
    for depth, dilation in enumerate(layers.CONTEXT):
        if depth in layers.GLOBAL_BEFORE:
            name = f"summary.{layers.GLOBAL_BEFORE.index(depth)}"
            slow += _linear(weights, name, slow.max(axis=1))[:, None]
        _residual(f"context.{depth}", slow, dilation)
    grouped += _linear(weights, "merge", slow)[:, None]
    for depth, dilation in enumerate(layers.LATE):
        _residual(f"late.{depth}", fast, dilation)

    odds = np.exp(np.clip(_linear(weights, "head", fast[:frames]), -40, 40))
    pitch, onset = odds[:, :, :3].reshape(frames, -1), odds[:, :, 3].sum(axis=1)
    return pitch / (1 + pitch.sum(axis=1, keepdims=True)), onset / (1 + onset)


def _residual(name: str, values: Float32s, dilation: tuple[int, int]) -> None:
    frames, semitones = dilation
    padded = np.pad(values, ((frames, frames), (semitones, semitones), (0, 0)))
    taps = [(frame * frames, row * semitones) for frame in range(3) for row in range(3)]
    _add_layer(name, padded, taps, values)


def _add_layer(name: str, source: Float32s, taps: list[tuple[int, int]], target: Float32s) -> None:
    matrix, bias = _weights()[f"{name}.weight"], _weights()[f"{name}.bias"]
    backends.compiled(_convolve.convolve)(source, np.array(taps, np.int64), matrix, bias, target)


def _linear(weights: Arrays, name: str, values: Float32s) -> Float32s:
    return np.asarray(values @ weights[f"{name}.weight"] + weights[f"{name}.bias"])


@cache
def _weights() -> Arrays:
    with np.load(WEIGHTS) as stored:
        return dict(stored)
