"""The layout that kernels scan: sequences sorted by length and interleaved, one per lane."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from qbt_fast.arrays import Float32s, Int32s, Int64s, spread, starts_of
from qbt_fast.kernels import _blocks
from qbt_fast.model.melodies import Melodies

#: The songs in a block, on every processor.
FLOAT_LANES, BYTE_LANES = 16, 64
_CACHE_LINE = 64
_OVERLAPS_PER_PIECE = 4


@dataclass(frozen=True, eq=False)
class Sequences:
    """Encoded melodies end to end: float32 or uint8 `values` of shape (positions, planes).

    Sequence `k` runs from ``starts[k]`` to ``starts[k + 1]``. An empty one is never matched.
    """

    starts: Int64s
    values: NDArray[Any]

    @classmethod
    def of(cls, *sequences: NDArray[Any]) -> Self:
        """Lay arrays of shape (positions,) or (positions, planes) end to end."""
        values = np.concatenate(sequences)
        starts = starts_of(np.array([len(sequence) for sequence in sequences]))
        return cls(starts, values[:, None] if values.ndim == 1 else values)


@dataclass(frozen=True, eq=False)
class Blocks:
    """Pieces of sequences, a block of lanes at a time.

    Attributes
    ----------
    values
        Shape (columns, planes, lanes of a block). Columns past a lane's length hold ones.
    starts
        The first column of each block, then the end of the last.
    lengths, owners, offsets
        For every lane: its columns, its sequence (-1 if unused), and where in that it begins.
    """

    values: NDArray[Any]
    starts: Int64s
    lengths: Int32s
    owners: Int32s
    offsets: Int32s

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def width(self) -> int:
        return int(self.values.shape[2])

    def best_of_each(self, scores: Float32s, sequences: int) -> Float32s:
        """Given every lane's score, each sequence's best; -inf for an empty one."""
        best = np.full(sequences + 1, -np.inf, np.float32)  # The spare entry is for unused lanes.
        np.maximum.at(best, self.owners, scores)
        return best[:-1]

    def part(self, first: int, stop: int) -> Self:
        """A view of a range of blocks."""
        lanes = slice(first * self.width, stop * self.width)
        return type(self)(
            self.values,
            self.starts[first : stop + 1],
            self.lengths[lanes],
            self.owners[lanes],
            self.offsets[lanes],
        )


@dataclass(frozen=True)
class Encoding:
    """How a method sees melodies.

    Attributes
    ----------
    name
        Identifies the stored form. Give it a new number whenever what `pack` returns changes:
        an index that lacks the name derives the encoding again from its notes.
    encode
        Turns melodies into one sequence each.
    width
        `FLOAT_LANES` or `BYTE_LANES`, as the values are.
    overlap
        Positions shared by consecutive pieces of a long sequence. Any alignment up to this
        long lies whole in some piece.
    scattered
        Whether an index stores it line by line, which suits a pass over a shortlist, rather than
        in blocks.
    """

    name: str
    encode: Callable[[Melodies], Sequences]
    width: int = FLOAT_LANES
    overlap: int = 256
    scattered: bool = False

    def pack(self, melodies: Melodies) -> Blocks:
        """Encode melodies and lay them out for scanning."""
        return self.blocks(self.encode(melodies))

    def blocks(self, sequences: Sequences) -> Blocks:
        """Lay out melodies that are already encoded."""
        return interleave(sequences, self.width, self.overlap)

    def reaching(self, reach: int) -> Self:
        """This encoding or, for alignments longer than its overlap, one cut less finely."""
        overlap = self.overlap
        while overlap < reach:
            overlap *= 4
        if overlap == self.overlap:
            return self
        return type(self)(f"{self.name}-overlap-{overlap}", self.encode, self.width, overlap)


def interleave(
    sequences: Sequences, width: int, overlap: int, ranges: tuple[Int64s, Int64s] | None = None
) -> Blocks:
    """Lay sequences out in blocks, cutting long ones so that they do not stall their block.

    With `ranges`, only the positions of each from the first of these to the second.
    """
    totals = ranges[1] - ranges[0] if ranges else sequences.starts[1:] - sequences.starts[:-1]
    longest = _OVERLAPS_PER_PIECE * overlap
    stride = longest - overlap
    counts = np.maximum(-((overlap - totals) // stride), totals > 0)
    owners = np.repeat(np.arange(len(totals)), counts)
    offsets = spread(np.zeros_like(counts), counts) * stride
    lengths = np.minimum(totals[owners] - offsets, longest)
    if ranges:
        offsets += ranges[0][owners]
    order = np.argsort(-lengths, kind="stable")
    return lay_out(sequences, owners[order], offsets[order], lengths[order], width)


def lay_out(
    sequences: Sequences,
    owners: NDArray[np.integer[Any]],
    offsets: NDArray[np.integer[Any]],
    lengths: NDArray[np.integer[Any]],
    width: int,
) -> Blocks:
    """Put the given pieces of sequences into consecutive lanes."""
    pieces = len(owners)
    lanes = np.zeros((3, -(-pieces // width) * width), np.int32)
    lanes[:, :pieces] = lengths, owners, offsets
    lanes[1, pieces:] = -1
    starts = starts_of(lanes[0].reshape(-1, width).max(axis=1))
    source = np.ascontiguousarray(sequences.values)
    values = _aligned(int(starts[-1]), source.shape[1], width, source.dtype)
    _blocks.interleave(
        source, sequences.starts[owners] + offsets, lanes[0, :pieces], starts, values
    )
    return Blocks(values, starts, *lanes)


def _aligned(columns: int, planes: int, width: int, dtype: np.dtype[Any]) -> NDArray[Any]:
    size = columns * planes * width
    spare = np.empty(size + _CACHE_LINE, dtype)
    skip = -spare.ctypes.data % _CACHE_LINE // dtype.itemsize
    return spare[skip : skip + size].reshape(columns, planes, width)
