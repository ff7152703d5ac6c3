"""Cut a stream of samples into overlapping windows, stepping over silence."""

from collections.abc import Iterable, Iterator

import numpy as np

from qbt_fast.arrays import Float32s
from qbt_fast.dsp.spectra import RATE

WINDOW = 10 * RATE
HOP = 5 * RATE
#: A 3 s clip may lose this much to silence at its ends.
SHORTEST = 5 * RATE // 2
#: Sound this far below the loudest is silence: 60 dB.
SILENCE = 1e-3

_BLOCK = RATE // 50
_LEAST_NEW = RATE


def windows(blocks: Iterable[Float32s]) -> Iterator[tuple[int, Float32s]]:
    """Each window's first sample and its samples, holding only a few windows in memory.

    Windows start and end on sound. One that would stop short, at the end or before a silence,
    reaches back instead, so that only a short piece gives a short window.
    """
    tape = _Tape(iter(blocks))
    position = last_start = last_end = 0
    while len(ahead := tape.read(position, position + WINDOW)) >= _BLOCK:
        first, stop = _sounding(ahead)
        if first:
            position += first
            continue
        end = position + stop
        start = max(last_start, end - WINDOW) if position < last_end else position
        if end - start >= SHORTEST and end - last_end >= _LEAST_NEW:
            yield start, tape.read(start, end)
            last_start, last_end = start, end
        position += HOP


def _sounding(samples: Float32s) -> tuple[int, int]:
    """Where the sound starts and stops. Both are at the end if there is none."""
    blocks = samples[: len(samples) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    highs, lows = blocks.max(axis=1), blocks.min(axis=1)
    swings = highs - lows
    rounding = 1e-5 * max(highs.max(), -lows.min())  # What resampling makes of a constant.
    loud = np.flatnonzero(swings > max(SILENCE * swings.max(), rounding, 1e-12))
    if not len(loud):
        return len(samples), len(samples)
    return int(loud[0]) * _BLOCK, (int(loud[-1]) + 1) * _BLOCK


class _Tape:
    """Reads a stream by position, forgetting what lies over a window behind."""

    def __init__(self, blocks: Iterator[Float32s]) -> None:
        self._blocks = blocks
        self._held = np.empty(0, np.float32)
        self._first = 0

    def read(self, start: int, stop: int) -> Float32s:
        while self._first + len(self._held) < stop:
            block = next(self._blocks, None)
            if block is None:
                break
            spent = min(max(start - WINDOW - self._first, 0), len(self._held))
            self._held = np.concatenate([self._held[spent:], block])
            self._first += spent
        return self._held[start - self._first : stop - self._first]
