"""Narrow a long line to the passage where a prefilter found its best path.

A passage is a range of positions, packed into one integer so that it travels as a candidate's
hint. It may reach past the line's end. The hint 0 is the whole line.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qbt_fast.arrays import Int64s
from qbt_fast.methods.blocks import Sequences

#: Given encoded lines and a hint for each, the first position of each passage, and its stop.
Narrowing: TypeAlias = Callable[[Sequences, Int64s], tuple[Int64s, Int64s]]

# A byte prefilter's score where it found no path at all.
_FLOOR = -255


def packed(firsts: NDArray[Any], stops: NDArray[Any]) -> Int64s:
    """The hints for these ranges."""
    return np.asarray(firsts.astype(np.int64) << 32 | stops.astype(np.int64), np.int64)


def unpacked(hints: Int64s) -> tuple[Int64s, Int64s]:
    """The reverse of `packed`."""
    return hints >> 32, hints & 0xFFFFFFFF


def ranges(sequences: Sequences, hints: Int64s) -> tuple[Int64s, Int64s]:
    """The `Narrowing` for hints that count the positions of these very sequences."""
    (firsts, stops), lengths = unpacked(hints), np.diff(sequences.starts)
    stops = np.where(hints, np.minimum(stops, lengths), lengths)
    return np.minimum(firsts, stops), stops


@dataclass(frozen=True)
class Around:
    """A passage: so many positions `before` the one where a lane's best path ends, and `after`."""

    before: int
    after: int

    def hints(
        self, scores: NDArray[Any], ends: NDArray[Any], offsets: NDArray[Any], lengths: NDArray[Any]
    ) -> Int64s:
        """Each lane's passage or, if it has no path, its whole piece of the line."""
        found = scores > _FLOOR
        firsts = offsets + np.where(found, ends - self.before, 0)
        return packed(firsts.clip(0), offsets + np.where(found, ends + 1, lengths) + self.after)
