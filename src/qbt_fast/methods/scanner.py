"""Run a lane kernel over blocks."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbt_fast import backends, interrupts
from qbt_fast.arrays import Float32s, Int32s
from qbt_fast.kernels._job import Job
from qbt_fast.methods.blocks import FLOAT_LANES, Blocks, Sequences, interleave


@dataclass(frozen=True, eq=False)
class Scanner:
    """A kernel bound to one query: the scalar build of ``kernel(*arguments, job)``."""

    kernel: Callable[..., None]
    arguments: tuple[Any, ...]

    def scan(self, blocks: Blocks, ends: Int32s | None = None) -> Float32s:
        """The score of every lane. A byte prefilter also fills `ends`, as for a `Job`."""
        scores = np.empty(len(blocks.lengths), np.float32)
        job = Job(blocks.values, blocks.starts, blocks.lengths, scores, interrupts.check, ends)
        backends.compiled(self.kernel)(*self.arguments, job)
        return scores

    def score(self, sequence: NDArray[Any]) -> float:
        """The score of one sequence, uncut."""
        return float(self.scan(interleave(Sequences.of(sequence), FLOAT_LANES, len(sequence)))[0])


def deferred(build: Callable[[], Scanner]) -> Callable[..., Float32s]:
    """The scan of a scanner that is built when first used, as a prefilter's may never be."""
    built, lock = cache(build), threading.Lock()

    def scan(blocks: Blocks, ends: Int32s | None = None) -> Float32s:
        with lock:
            scanner = built()
        return scanner.scan(blocks, ends)

    return scan
