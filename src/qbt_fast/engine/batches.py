"""Lay the selected lines out for a pass: as their segment stores them, or gathered afresh."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from qbt_fast.arrays import Float32s, Int64s
from qbt_fast.engine import parallel
from qbt_fast.engine.candidates import Candidates, Selection
from qbt_fast.index import Segment
from qbt_fast.index.segment import melodies_of
from qbt_fast.melodies import Melodies
from qbt_fast.methods.base import Pass
from qbt_fast.methods.blocks import Blocks, Encoding

# Nanoseconds to fetch, encode and interleave one position, like `Pass.work`.
_GATHER_WORK = 15
# Enough lines to fill blocks evenly, and few enough that their notes stay in the cache.
_FEWEST_LINES, _MOST_LINES = 256, 800


@dataclass(frozen=True, eq=False)
class Batch:
    """Blocks to scan, and the line behind each of their sequences."""

    blocks: Blocks
    keys: Int64s
    #: One number and no rows for a whole segment; else one of each per sequence.
    segments: int | Int64s
    rows: Int64s | None = None
    #: In a whole segment, the rows that count, if not all.
    allowed: Int64s | None = None

    def candidates(self, lanes: Int64s, scores: Float32s) -> Candidates:
        owners = self.blocks.owners[lanes].astype(np.int64)
        if isinstance(self.segments, int):
            segments, rows = np.full(len(owners), self.segments), owners
        else:
            assert self.rows is not None
            segments, rows = self.segments[owners], self.rows[owners]
        return Candidates(segments, rows, self.keys[owners], scores[lanes])

    def discard_unwanted(self, scores: Float32s) -> None:
        if self.allowed is None:
            last_block = slice(-self.blocks.width, None)
            scores[last_block][self.blocks.owners[last_block] < 0] = -np.inf
        else:
            wanted = np.zeros(len(self.keys) + 1, bool)  # The spare entry is for unused lanes.
            wanted[self.allowed] = True
            scores[~wanted[self.blocks.owners]] = -np.inf


def batches_for(
    step: Pass, segments: Sequence[Segment], selection: Selection, threads: int
) -> list[Batch]:
    """A segment's own blocks where most of it is wanted; else the wanted lines, encoded."""
    encoding = step.encoding.reaching(step.reach)
    ready, scattered = [], []
    to_make: list[Callable[[], Batch]] = []
    for number, (segment, rows) in enumerate(zip(segments, selection, strict=True)):
        if rows is None or len(rows) * (step.work + _GATHER_WORK) > len(segment) * step.work:
            if segment.has_loaded(encoding):
                ready.append(_whole(encoding, segment, number, rows))
            else:
                to_make.append(partial(_whole, encoding, segment, number, rows))
        elif len(rows):
            scattered.append((np.full(len(rows), number), rows))
    if scattered:
        numbers, all_rows = (np.concatenate(column) for column in zip(*scattered, strict=True))
        for part in _shares(len(numbers), threads):
            to_make.append(partial(_gathered, encoding, segments, numbers[part], all_rows[part]))
    made = parallel.run(lambda make: make(), to_make, threads)
    return [batch for batch in ready + made if len(batch.blocks)]


def gather(segments: Sequence[Segment], numbers: Int64s, rows: Int64s) -> Melodies:
    """The notes of one or more lines, given by segment and row."""
    return melodies_of(_picks(segments, numbers, rows))


def _shares(lines: int, threads: int) -> Iterator[slice]:
    """Equal parts, as many for each thread."""
    count = min(threads * -(-lines // (threads * _MOST_LINES)), max(lines // _FEWEST_LINES, 1))
    for number in range(count):
        yield slice(number * lines // count, (number + 1) * lines // count)


def _picks(
    segments: Sequence[Segment], numbers: Int64s, rows: Int64s
) -> list[tuple[Segment, Int64s]]:
    bounds = [0, *(np.flatnonzero(numbers[1:] != numbers[:-1]) + 1).tolist(), len(rows)]
    return [(segments[numbers[first]], rows[first:stop]) for first, stop in pairwise(bounds)]


def _whole(encoding: Encoding, segment: Segment, number: int, rows: Int64s | None) -> Batch:
    return Batch(segment.blocks(encoding), segment.keys, number, allowed=rows)


def _gathered(
    encoding: Encoding, segments: Sequence[Segment], numbers: Int64s, rows: Int64s
) -> Batch:
    picks = _picks(segments, numbers, rows)
    keys = np.concatenate([segment.keys[run] for segment, run in picks])
    return Batch(encoding.pack(melodies_of(picks)), keys, numbers, rows)
