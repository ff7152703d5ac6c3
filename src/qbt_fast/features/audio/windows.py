"""Cut a stream of samples into overlapping windows, stepping over silence."""

from collections.abc import Iterator

import numpy as np

from qbt_fast.arrays import Bools, Float32s
from qbt_fast.dsp.spectra import RATE
from qbt_fast.errors import QbtError

WINDOW = 10 * RATE
HOP = 5 * RATE
#: A 3 s clip may lose this much to silence at its ends.
SHORTEST = 5 * RATE // 2
#: Sound this far below the loudest is silence: 60 dB.
SILENCE = 1e-3
NEEDED = "3 s of music are needed"

_BLOCK = RATE // 50
_LEAST_NEW = RATE


class Windower:
    """Cuts a stream into (first sample's number, samples) windows, in bounded memory.

    Windows start and end on sound. One that would be cut short by a silence or the end starts
    earlier instead, so that only a short piece gives a short window.
    """

    def __init__(self) -> None:
        self._held = np.empty(0, np.float32)
        self._first = self._position = self._last_start = self._last_end = 0

    def feed(self, block: Float32s) -> Iterator[tuple[int, Float32s]]:
        """The windows that these samples complete."""
        spent = min(max(self._position - WINDOW - self._first, 0), len(self._held))
        self._held = np.concatenate([self._held[spent:], block])
        self._first += spent
        return self._windows(WINDOW)

    def finish(self) -> Iterator[tuple[int, Float32s]]:
        """The windows at the end."""
        return self._windows(_BLOCK)

    def _windows(self, needed: int) -> Iterator[tuple[int, Float32s]]:
        while len(ahead := self._read(self._position, self._position + WINDOW)) >= needed:
            first, stop = _sounding(ahead)
            if first:
                self._position += first
                continue
            start, end = self._position, self._position + stop
            if start < self._last_end:
                start = max(self._last_start, end - WINDOW)
            if end - start >= SHORTEST and end - self._last_end >= _LEAST_NEW:
                yield start, self._read(start, end)
                self._last_start, self._last_end = start, end
            self._position += HOP

    def _read(self, start: int, stop: int) -> Float32s:
        return self._held[start - self._first : stop - self._first]


def audible(levels: list[np.float32]) -> Bools:
    """Which windows of these peak-to-peak levels are not silence. With none, a `QbtError`."""
    if not levels:
        raise QbtError(f"heard only silence or a short sound; {NEEDED}")
    return np.asarray(np.array(levels) >= SILENCE * np.max(levels))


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
