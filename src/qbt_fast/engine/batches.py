"""Lay the selected lines out for a pass: as their segment stores them, or gathered afresh."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import TypeVar

import numpy as np

from qbt_fast.arrays import Bools, Float32s, Int32s, Int64s
from qbt_fast.engine.candidates import Candidates, Selection
from qbt_fast.methods.base import Pass
from qbt_fast.methods.blocks import Blocks, Encoding
from qbt_fast.store.segment import Segment, sequences_of

AnySegment = TypeVar("AnySegment")

# Nanoseconds to fetch, encode and interleave one position, like `Pass.work`.
_GATHER_WORK = 15
# Enough lines to fill blocks evenly, and few enough that their notes stay in the cache.
_FEWEST_LINES, _MOST_LINES = 256, 800


@dataclass(frozen=True, eq=False)
class Lanes:
    """The line in each lane of some blocks."""

    owners: Int32s
    unwanted: Bools
    keys: Int64s
    #: One number and no rows for a whole segment; else one of each per owner.
    segments: int | Int64s
    rows: Int64s | None = None

    def candidates(self, lanes: Int64s, scores: Float32s) -> Candidates:
        owners = self.owners[lanes].astype(np.int64)
        if isinstance(self.segments, int):
            segments, rows = np.full(len(owners), self.segments, np.int64), owners
        else:
            assert self.rows is not None
            segments, rows = self.segments[owners], self.rows[owners]
        return Candidates(segments, rows, self.keys[owners], scores[lanes], np.zeros_like(rows))


@dataclass(frozen=True, eq=False)
class Batch:
    """Lines that are laid out together, and about how many notes they have."""

    lay_out: Callable[[], tuple[Blocks, Lanes]]
    notes: float


def batches_for(
    step: Pass, segments: Sequence[Segment], selection: Selection, threads: int
) -> list[Batch]:
    """A segment's own blocks where most of it is wanted; else the wanted lines, encoded."""
    encoding = step.encoding.reaching(step.reach)
    batches, scattered, notes = [], [], 0.0
    for number, (segment, rows) in enumerate(zip(segments, selection, strict=True)):
        if rows is None or len(rows) * (step.work + _GATHER_WORK) > len(segment) * step.work:
            batches.append(Batch(partial(_whole, encoding, segment, number, rows), segment.notes))
        elif len(rows):
            scattered.append((np.full(len(rows), number, np.int64), rows))
            notes += segment.notes * len(rows) / len(segment)
    if scattered:
        numbers, all_rows = (np.concatenate(column) for column in zip(*scattered, strict=True))
        parts = _equal_parts(len(numbers), threads)
        for part in parts:
            lay_out = partial(_gathered, encoding, segments, numbers[part], all_rows[part])
            batches.append(Batch(lay_out, notes / len(parts)))
    return batches


def _equal_parts(lines: int, threads: int) -> list[slice]:
    count = min(max(-(-lines // _MOST_LINES), threads), max(lines // _FEWEST_LINES, 1))
    return [slice(part * lines // count, (part + 1) * lines // count) for part in range(count)]


def picks_of(
    segments: Sequence[AnySegment], numbers: Int64s, rows: Int64s
) -> list[tuple[AnySegment, Int64s]]:
    """Rows given by their segments' numbers, as runs that each lie in one segment."""
    bounds = [0, *(np.flatnonzero(numbers[1:] != numbers[:-1]) + 1).tolist(), len(rows)]
    return [(segments[numbers[first]], rows[first:stop]) for first, stop in pairwise(bounds)]


def _whole(
    encoding: Encoding, segment: Segment, number: int, rows: Int64s | None
) -> tuple[Blocks, Lanes]:
    blocks = segment.blocks(encoding)
    if rows is None:
        unwanted = blocks.owners < 0
    else:
        left_out = np.ones(len(segment) + 1, bool)  # The spare entry is for unused lanes.
        left_out[rows] = False
        unwanted = left_out[blocks.owners]
    return blocks, Lanes(blocks.owners, unwanted, segment.keys, number)


def _gathered(
    encoding: Encoding, segments: Sequence[Segment], numbers: Int64s, rows: Int64s
) -> tuple[Blocks, Lanes]:
    picks = picks_of(segments, numbers, rows)
    keys = np.concatenate([segment.keys[run] for segment, run in picks])
    blocks = encoding.blocks(sequences_of(picks, encoding))
    return blocks, Lanes(blocks.owners, blocks.owners < 0, keys, numbers, rows)
