"""Run a lane pass over selected lines, on threads."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from qbt_fast.arrays import Bools, Float32s, Int64s
from qbt_fast.engine import parallel
from qbt_fast.engine.candidates import Candidates, Selection
from qbt_fast.methods.base import Pass
from qbt_fast.store.segment import Segment, sequences_of

#: The scores of some lanes, and the way from lane numbers to their lines.
_Part: TypeAlias = tuple[Float32s, Callable[[Int64s], Candidates]]

# Nanoseconds, like `Pass.work`: to fetch, encode and interleave one position; the least work that
# repays starting a thread; and the longest task, which bounds the wait after Ctrl-C.
_GATHER_WORK, _WORTH_A_THREAD, _LONGEST_TASK = 15, 800_000, 20_000_000
_TASKS_PER_THREAD = 4
# Enough lines to fill blocks evenly, and few enough that their notes stay in the cache.
_FEWEST_BLOCKS, _MOST_LINES = 4, 800
# Odd, so that a sample meets every lane of a block.
_SAMPLING = 17


class Scores:
    """The score of every lane of a pass, from which the best are chosen without sorting all."""

    def __init__(self, parts: Sequence[_Part]) -> None:
        self._parts = parts

    def at_least(self, threshold: float) -> Candidates:
        """The lines that match at all and score this much."""
        floor = np.float32(max(threshold, float(np.finfo(np.float32).min)))
        lanes = [(np.flatnonzero(scores >= floor), lines) for scores, lines in self._parts]
        return Candidates.join([lines(some) for some, lines in lanes if len(some)])

    def best(self, songs: int) -> Candidates:
        """The lines that score at least as well as the song in this place."""
        samples = [scores[::_SAMPLING] for scores, _ in self._parts]
        sample = np.concatenate([np.empty(0, np.float32), *samples])
        # A sample suggests a score that enough lanes reach. It may be too high, by chance or
        # because a song fills several lanes.
        place = 3 + int(1.2 * songs / _SAMPLING)
        while place < len(sample):
            sample.partition(-place)
            found = self.at_least(sample[-place])
            if (threshold := found.threshold(songs)) > -np.inf:
                return found.at_least(threshold)
            place *= 2
        return self.at_least(-np.inf).best(songs)


def scan(step: Pass, segments: Sequence[Segment], selection: Selection, threads: int) -> Scores:
    """Scan a segment's own blocks where most of it is wanted; else encode just the wanted lines."""
    encoding = step.encoding.reaching(step.reach)
    wanted: dict[int, Bools] = {}
    scattered, work = list(selection), 0.0
    for number, (segment, rows) in enumerate(zip(segments, selection, strict=True)):
        if rows is None or len(rows) * (step.work + _GATHER_WORK) > len(segment) * step.work:
            wanted[number] = np.zeros(len(segment) + 1, bool)  # The last is for unused lanes.
            wanted[number][slice(-1) if rows is None else rows] = True
            scattered[number] = np.empty(0, np.int64)
        work += step.work * segment.notes * (1 if rows is None else len(rows) / len(segment))
    threads = min(threads, 1 + int(work / _WORTH_A_THREAD))

    def stored(number: int, piece: int, pieces: int) -> _Part:
        blocks = segments[number].blocks(encoding)
        columns = np.array([piece, piece + 1]) * blocks.starts[-1] // pieces
        blocks = blocks.part(*blocks.starts.searchsorted(columns).tolist())
        scores = step.scan(blocks) if len(blocks) else np.empty(0, np.float32)
        scores[~wanted[number][blocks.owners]] = -np.inf

        def lines(lanes: Int64s) -> Candidates:
            rows = blocks.owners[lanes].astype(np.int64)
            zeros = np.zeros_like(rows)
            return Candidates(
                zeros + number, rows, segments[number].keys[rows], scores[lanes], zeros
            )

        return scores, lines

    def gathered(some: Candidates) -> _Part:
        blocks = encoding.blocks(sequences_of(some.picks(segments), encoding))
        scores = step.scan(blocks) if len(blocks) else np.empty(0, np.float32)
        scores[blocks.owners < 0] = -np.inf
        return scores, lambda lanes: some[blocks.owners[lanes]].rescored(scores[lanes])

    size = min(work / (_TASKS_PER_THREAD * threads) if threads > 1 else math.inf, _LONGEST_TASK)
    counts = {number: math.ceil(segments[number].notes * step.work / size) for number in wanted}
    # Threads begin in different segments, whose blocks may have to be checked or derived first.
    pieces = sorted((piece, number) for number in wanted for piece in range(counts[number]))
    tasks = [partial(stored, number, piece, counts[number]) for piece, number in pieces]
    if rest := Candidates.of(segments, scattered):
        count = threads * math.ceil(len(rest) / (_MOST_LINES * threads))
        count = max(min(count, len(rest) // (_FEWEST_BLOCKS * encoding.width)), 1)
        bounds = [len(rest) * part // count for part in range(count + 1)]
        tasks += [partial(gathered, rest[first:stop]) for first, stop in pairwise(bounds)]
    return Scores(parallel.run(lambda task: task(), tasks, threads))
