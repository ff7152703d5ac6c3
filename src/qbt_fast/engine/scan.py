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
from qbt_fast.methods.blocks import Blocks, interleave
from qbt_fast.methods.passages import packed, unpacked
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
_PASSAGE_POSITIONS = 40
# Scores in bytes tie often, so the prefilter before, which has them too, counts for under a step.
_TIE_BREAK = np.float32(1 / 256)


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
        scores, hints = _score(step, blocks)
        scores[~wanted[number][blocks.owners]] = -np.inf

        def lines(lanes: Int64s) -> Candidates:
            rows = blocks.owners[lanes].astype(np.int64)
            keys = segments[number].keys[rows]
            return Candidates(np.full_like(rows, number), rows, keys, scores[lanes], hints(lanes))

        return scores, lines

    size = min(work / (_TASKS_PER_THREAD * threads) if threads > 1 else math.inf, _LONGEST_TASK)
    counts = {number: math.ceil(segments[number].notes * step.work / size) for number in wanted}
    # Threads begin in different segments, whose blocks may have to be checked or derived first.
    pieces = sorted((piece, number) for number in wanted for piece in range(counts[number]))
    tasks = [partial(stored, number, piece, counts[number]) for piece, number in pieces]
    rest = _batches(Candidates.of(segments, scattered), encoding.width, threads)
    tasks += [partial(_gathered, step, segments, some) for some in rest]
    return Scores(parallel.run(lambda task: task(), tasks, threads))


def scan_passages(
    step: Pass, segments: Sequence[Segment], found: Candidates, threads: int
) -> Scores:
    """Encode the lines that an earlier pass has shortlisted, and scan its passages of them."""
    found = found[np.lexsort((found.hints, found.rows, found.segments))]
    # Where two pieces of a line overlap, both may have found the same passage.
    changes = [np.diff(each, prepend=-1) for each in (found.segments, found.rows, found.hints)]
    found = found[np.any(changes, axis=0)]
    work = len(found) * _PASSAGE_POSITIONS * (step.work + _GATHER_WORK)
    threads = min(threads, 1 + int(work / _WORTH_A_THREAD))
    batches = _batches(found, step.encoding.width, threads)
    return Scores(parallel.run(partial(_gathered, step, segments), batches, threads))


def revisit(step: Pass, segments: Sequence[Segment], found: Candidates) -> Candidates:
    """These passages, and any better one elsewhere in the best songs' lines."""
    leaders = found.per_song()[: step.revisit].stored()
    if not len(leaders):
        return found
    sequences = sequences_of(leaders.picks(segments), step.encoding)
    firsts, stops = unpacked(leaders.hints)
    # Short pieces fill the lanes, and are quick to trace.
    overlap = min(int((stops - firsts).max()), step.reach)
    blocks = interleave(sequences, step.encoding.width, overlap)
    scores, hints = _score(step, blocks)
    better = np.flatnonzero((blocks.owners >= 0) & (scores > leaders.scores[blocks.owners]))
    others = leaders[blocks.owners[better]].rescored((scores[better], hints(better)))
    return Candidates.join([found, others.per_song()])


def _batches(lines: Candidates, width: int, threads: int) -> list[Candidates]:
    if not len(lines):
        return []
    count = threads * math.ceil(len(lines) / (_MOST_LINES * threads))
    count = max(min(count, len(lines) // (_FEWEST_BLOCKS * width)), 1)
    bounds = [len(lines) * part // count for part in range(count + 1)]
    return [lines[first:stop] for first, stop in pairwise(bounds)]


def _gathered(step: Pass, segments: Sequence[Segment], some: Candidates) -> _Part:
    encoding = step.encoding.reaching(step.reach)
    sequences = sequences_of(some.picks(segments), encoding)
    ranges = step.narrow(sequences, some.hints) if step.narrow else None
    blocks = interleave(sequences, encoding.width, encoding.overlap, ranges)
    (scores, hints), owners = _score(step, blocks), blocks.owners
    if step.around:
        scores += some.scores[owners] * _TIE_BREAK
    scores[owners < 0] = -np.inf
    return scores, lambda lanes: some[owners[lanes]].rescored((scores[lanes], hints(lanes)))


def _score(step: Pass, blocks: Blocks) -> tuple[Float32s, Callable[[Int64s], Int64s]]:
    """Every lane's score, and the way from lane numbers to the passages that earned them."""
    around, ends = step.around, np.empty((2, len(blocks.lengths) if step.around else 0), np.int32)
    if not len(blocks):
        scores = np.empty(0, np.float32)
    else:
        scores = step.scan(blocks, ends) if around else step.scan(blocks)
    offsets, lengths = blocks.offsets, blocks.lengths  # Not the values, which may now be freed.

    def hints(lanes: Int64s) -> Int64s:
        if around:
            return around.hints(scores[lanes], ends[1, lanes], offsets[lanes], lengths[lanes])
        return packed(offsets[lanes], offsets[lanes] + lengths[lanes])

    return scores, hints
