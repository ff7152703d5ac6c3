"""Run one pass over selected lines, on threads."""

from collections.abc import Iterator, Sequence

import numpy as np

from qbt_fast.engine import parallel
from qbt_fast.engine.batches import Batch, batches_for
from qbt_fast.engine.candidates import Selection
from qbt_fast.engine.scores import Scores
from qbt_fast.index import Segment
from qbt_fast.methods.base import Pass

# Nanoseconds, like `Pass.work`.
_WORTH_THREADS = 600_000  # any less and waking a thread costs more than it saves
_SHORTEST_TASK = 150_000
_LONGEST_TASK = 20_000_000  # bounds the wait after Ctrl-C


def scan(step: Pass, segments: Sequence[Segment], selection: Selection, threads: int) -> Scores:
    """Score the selected lines."""
    batches = batches_for(step, segments, selection, threads)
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
    return Scores(list(zip(batches, scores, strict=True)))


def _tasks(
    batches: Sequence[Batch], work: float, left: float, threads: int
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
