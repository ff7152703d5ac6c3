"""Run one pass over selected lines, on threads."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from qbt_fast.arrays import Float32s, Int64s
from qbt_fast.engine import parallel
from qbt_fast.engine.candidates import Candidates, Selection
from qbt_fast.index import Segment
from qbt_fast.melodies import Melodies
from qbt_fast.methods.base import Pass
from qbt_fast.methods.blocks import Blocks, Encoding

# Nanoseconds, like `Pass.work`.
_GATHER_WORK = 15  # to fetch, encode and interleave one position
_WORTH_THREADS = 600_000  # any less and waking a thread costs more than it saves
_SHORTEST_TASK = 150_000
_LONGEST_TASK = 20_000_000  # bounds the wait after Ctrl-C
# Enough lines to fill blocks evenly, and few enough that their notes stay in the cache.
_LINES_PER_GATHER = (600, 800)
# Odd, so that a sample meets every lane of a block.
_SAMPLING = 17


@dataclass(frozen=True, eq=False)
class _Batch:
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


class Scores:
    """The score of every lane of a pass."""

    def __init__(self, parts: Sequence[tuple[_Batch, Float32s]]) -> None:
        self._parts = parts

    def at_least(self, threshold: float) -> Candidates:
        """The lines that match at all and score this much."""
        floor = max(np.float32(threshold), np.finfo(np.float32).min)
        return Candidates.join(
            [
                batch.candidates(np.flatnonzero(scores >= floor), scores)
                for batch, scores in self._parts
            ]
        )

    def best(self, songs: int) -> Candidates:
        """The lines that score at least as well as the song in this place."""
        samples = [scores[::_SAMPLING] for _, scores in self._parts]
        sample = np.concatenate([np.empty(0, np.float32), *samples])
        # A sample suggests a score that enough lanes reach. It may be too high, by chance or
        # because a song fills several lanes.
        place = 3 + int(1.2 * songs / _SAMPLING)
        while place < len(sample):
            sample.partition(-place)
            found = self.at_least(sample[-place])
            if (threshold := found.threshold(songs)) > -np.inf:
                return found[found.scores >= threshold]
            place *= 2
        return self.at_least(-np.inf).best(songs)


def scan(step: Pass, segments: Sequence[Segment], selection: Selection, threads: int) -> Scores:
    """Score the selected lines."""
    sources = list(_sources(step, segments, selection, threads))
    if len(sources) >= 2 * threads and all(rows is not None for rows in selection):
        # Each thread scans what it has just gathered, while another holds the GIL to gather.
        done = parallel.run(lambda source: _scored(step, [source()], threads=1), sources, threads)
        return Scores([part for parts in done for part in parts])
    return Scores(_scored(step, parallel.run(_call, sources, threads), threads))


def _scored(step: Pass, every: Sequence[_Batch], threads: int) -> list[tuple[_Batch, Float32s]]:
    batches = [batch for batch in every if len(batch.blocks)]
    scores = [np.empty(len(batch.blocks.lengths), np.float32) for batch in batches]

    def score(task: tuple[int, int, int]) -> None:
        number, first, stop = task
        blocks = batches[number].blocks
        lanes = slice(first * blocks.width, stop * blocks.width)
        scores[number][lanes] = step.scan(blocks.part(first, stop))

    work = sum(batch.blocks.values.shape[0] * batch.blocks.width for batch in batches) * step.work
    threads = threads if work > _WORTH_THREADS else 1
    parallel.run(score, list(_tasks(batches, step.work, work, threads)), threads)
    for batch, lane_scores in zip(batches, scores, strict=True):
        batch.discard_unwanted(lane_scores)
    return list(zip(batches, scores, strict=True))


def gather(segments: Sequence[Segment], numbers: Int64s, rows: Int64s) -> Melodies:
    """The notes of one or more lines, given by segment and row."""
    return Melodies.join([segments[number].melodies(run) for number, run in _runs(numbers, rows)])


def _runs(numbers: Int64s, rows: Int64s) -> Iterator[tuple[int, Int64s]]:
    bounds = [0, *(np.flatnonzero(numbers[1:] != numbers[:-1]) + 1).tolist(), len(rows)]
    for first, stop in pairwise(bounds):
        yield int(numbers[first]), rows[first:stop]


def _call(source: Callable[[], _Batch]) -> _Batch:
    return source()


def _sources(
    step: Pass, segments: Sequence[Segment], selection: Selection, threads: int
) -> Iterator[Callable[[], _Batch]]:
    """Scan a segment's own blocks where most of it is wanted; else encode the wanted lines."""
    encoding = step.encoding.reaching(step.reach)
    scattered = []
    for number, (segment, rows) in enumerate(zip(segments, selection, strict=True)):
        if rows is None or len(rows) * (step.work + _GATHER_WORK) > len(segment) * step.work:
            yield partial(_whole, encoding, segment, number, rows)
        elif len(rows):
            scattered.append((np.full(len(rows), number), rows))
    if scattered:
        numbers, all_rows = (np.concatenate(column) for column in zip(*scattered, strict=True))
        fewest, most = _LINES_PER_GATHER
        count = threads * -(-len(numbers) // (threads * most))
        size = max(-(-len(numbers) // count), fewest)
        for first in range(0, len(numbers), size):
            part = slice(first, first + size)
            yield partial(_gathered, encoding, segments, numbers[part], all_rows[part])


def _whole(encoding: Encoding, segment: Segment, number: int, rows: Int64s | None) -> _Batch:
    return _Batch(segment.blocks(encoding), segment.keys, number, allowed=rows)


def _gathered(
    encoding: Encoding, segments: Sequence[Segment], numbers: Int64s, rows: Int64s
) -> _Batch:
    keys = np.concatenate([segments[number].keys[run] for number, run in _runs(numbers, rows)])
    return _Batch(encoding.pack(gather(segments, numbers, rows)), keys, numbers, rows)


def _tasks(
    batches: Sequence[_Batch], work: float, left: float, threads: int
) -> Iterator[tuple[int, int, int]]:
    """Ranges of blocks, shrinking toward the end so that the threads finish together."""
    for number, batch in enumerate(batches):
        starts, column_work = batch.blocks.starts, batch.blocks.width * work
        first = 0
        while first < len(batch.blocks):
            share = left / (2 * threads) if threads > 1 else left
            columns = min(max(share, _SHORTEST_TASK), _LONGEST_TASK) / column_work
            stop = int(starts.searchsorted(int(starts[first]) + int(columns) + 1))
            stop = min(stop, len(batch.blocks))
            yield number, first, stop
            left -= int(starts[stop] - starts[first]) * column_work
            first = stop
