"""Trace the paths of a few hits, and say where they lie."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qbt_fast import backends, interrupts
from qbt_fast.arrays import Float64s, Int32s, Int64s
from qbt_fast.kernels import _blocks
from qbt_fast.kernels._job import Job
from qbt_fast.methods.blocks import FLOAT_LANES, Blocks, Sequences, interleave, lay_out
from qbt_fast.methods.passages import ranges
from qbt_fast.methods.scanner import Scanner
from qbt_fast.model.match import Placement

_MAX_TABLE_BYTES = 32 * 2**20


@dataclass(frozen=True, eq=False)
class Path:
    """The cells of one alignment, first to last, each with the step that entered it."""

    score: float
    rows: Int64s
    columns: Int64s
    steps: Int64s


@dataclass(frozen=True, eq=False)
class Aligner(Scanner):
    """A scanner whose kernel can also trace.

    Attributes
    ----------
    rows
        The rows of the table: positions in the query.
    reach
        The most columns that a path can span.
    moves
        For each step, the rows and columns that it advances. (0, 0) starts a path.
    """

    rows: int
    reach: int
    moves: Int32s

    def trace(self, sequences: Sequences, passages: Int64s | None = None) -> list[Path]:
        """The best path through each sequence or, if given, its passage. None may be empty."""
        if passages is None or not passages.all():
            offsets, lengths = self._best_pieces(sequences)
        else:
            offsets, stops = ranges(sequences, passages)
            lengths = stops - offsets
        # A table for a whole block of lanes is quicker, but only affordable for a short query.
        fits = int(lengths.max()) * self.rows * FLOAT_LANES <= _MAX_TABLE_BYTES
        width, kernel = (FLOAT_LANES, backends.compiled(self.kernel)) if fits else (1, self.kernel)
        blocks = lay_out(sequences, np.arange(len(lengths)), offsets, lengths, width)
        paths: list[Path] = []
        for block in range(len(blocks)):
            paths += self._trace_block(kernel, blocks.part(block, block + 1))
        return paths

    def _best_pieces(self, sequences: Sequences) -> tuple[Int64s, Int64s]:
        """Narrow long sequences to the piece that holds the best path, to bound the table."""
        lengths = sequences.starts[1:] - sequences.starts[:-1]
        overlap = max(self.reach, 256)
        if lengths.max() <= 4 * overlap:
            return np.zeros_like(lengths), lengths
        blocks = interleave(sequences, FLOAT_LANES, overlap)
        order = np.lexsort((blocks.offsets, -self.scan(blocks), blocks.owners))
        best = order[np.searchsorted(blocks.owners[order], np.arange(len(lengths)))]
        return blocks.offsets[best].astype(np.int64), blocks.lengths[best].astype(np.int64)

    def _trace_block(self, kernel: Callable[..., None], block: Blocks) -> list[Path]:
        values = block.values[block.starts[0] : block.starts[1]]
        scores = np.empty(block.width, np.float32)
        ends = np.zeros((2, block.width), np.int32)
        steps = np.zeros((len(values), self.rows, block.width), np.uint8)
        starts = block.starts - block.starts[0]
        job = Job(values, starts, block.lengths, scores, interrupts.check, ends, steps)
        kernel(*self.arguments, job)
        paths = []
        for lane in range(np.count_nonzero(block.owners >= 0)):
            cells = np.empty((self.rows + len(values), 3), np.int64)
            first = _blocks.walk(steps, self.moves, lane, ends[0, lane], ends[1, lane], cells)
            rows, columns, taken = cells[first:].T
            paths.append(Path(float(scores[lane]), rows, columns + block.offsets[lane], taken))
        return paths


def place(query_times: Float64s, song_times: Float64s, transpose: float | None = None) -> Placement:
    """The placement that one or more pairs of corresponding moments describe."""
    in_query, in_song = query_times.tolist(), song_times.tolist()
    query_span, song_span = in_query[-1] - in_query[0], in_song[-1] - in_song[0]
    return Placement(
        start=in_song[0],
        end=in_song[-1],
        query_start=in_query[0],
        query_end=in_query[-1],
        tempo=song_span / query_span if query_span > 0 and song_span > 0 else None,
        transpose=transpose,
        alignment=tuple(zip(in_query, in_song, strict=True)),
    )
