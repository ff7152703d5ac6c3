"""Run one pass over selected lines, on threads.

Each thread lays out a batch and scans it while it is still in the cache. One that finds no batch
left helps with those that are under way.
"""

import threading
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np

from qbt_fast import interrupts
from qbt_fast.arrays import Float32s
from qbt_fast.engine import parallel
from qbt_fast.engine.batches import Batch, Lanes, batches_for
from qbt_fast.engine.candidates import Selection
from qbt_fast.engine.scores import Scores
from qbt_fast.methods.base import Pass
from qbt_fast.methods.blocks import Blocks
from qbt_fast.store.segment import Segment

# Nanoseconds, like `Pass.work`.
_WORTH_A_THREAD = 800_000  # any less and starting a thread costs more than it saves
_SHORTEST_TASK = 150_000
_LONGEST_TASK = 20_000_000  # bounds the wait after Ctrl-C


def scan(step: Pass, segments: Sequence[Segment], selection: Selection, threads: int) -> Scores:
    """Score the selected lines."""
    batches = batches_for(step, segments, selection, threads)
    # The notes in each batch and all after it.
    left = [*accumulate(batch.notes for batch in reversed(batches))][::-1] + [0] * threads
    threads = min(threads, 1 + int(left[0] * step.work / _WORTH_A_THREAD))
    shares = [
        _Share(step, batch, left[number + threads] / batch.notes, threads)
        for number, batch in enumerate(batches)
    ]

    def work(some: Sequence[_Share]) -> None:
        for share in some:
            share.work()

    parallel.run(work, [[share] for share in shares] + [shares[::-1]] * (threads - 1), threads)
    return Scores([share.result() for share in shares])


class _Share:
    """The scan of one batch, which any number of threads may join.

    `later` is the work that will be unclaimed when it begins, as a multiple of its own.
    """

    def __init__(self, step: Pass, batch: Batch, later: float, threads: int) -> None:
        self._step, self._batch, self._later, self._threads = step, batch, later, threads
        self._lock = threading.Lock()
        self._scored: tuple[Lanes, Float32s] | None = None
        self._tasks: deque[tuple[Blocks, Float32s]] = deque()

    def work(self) -> None:
        with self._lock:
            if self._scored is None:
                blocks, lanes = self._batch.lay_out()
                self._scored = lanes, np.empty(len(blocks.lengths), np.float32)
                self._tasks.extend(self._divide(blocks, self._scored[1]))
        for blocks, scores in self._claimed():
            interrupts.check()
            scores[:] = self._step.scan(blocks)

    def result(self) -> tuple[Lanes, Float32s]:
        assert self._scored is not None
        lanes, scores = self._scored
        scores[lanes.unwanted] = -np.inf
        return lanes, scores

    def _claimed(self) -> Iterator[tuple[Blocks, Float32s]]:
        """The tasks that this thread takes, while others take theirs."""
        while self._tasks:
            try:
                yield self._tasks.popleft()
            except IndexError:
                return

    def _divide(self, blocks: Blocks, scores: Float32s) -> Iterator[tuple[Blocks, Float32s]]:
        """Ranges of blocks, shrinking toward the pass's end so that the threads finish together."""
        starts, width = blocks.starts, blocks.width
        column_work, first = width * self._step.work, 0
        shortest, longest = _SHORTEST_TASK / column_work, _LONGEST_TASK / column_work
        end = int(starts[-1]) * (1 + self._later)
        while first < len(blocks):
            done = int(starts[first])
            share = (end - done) / (2 * self._threads) if self._threads > 1 else longest
            columns = int(min(max(share, shortest), longest))
            stop = min(int(starts.searchsorted(done + columns + 1)), len(blocks))
            yield blocks.part(first, stop), scores[first * width : stop * width]
            first = stop
