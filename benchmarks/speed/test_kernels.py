"""Each melody kernel alone on AVX2, in cells a cycle, beside the processor's limit."""

import ctypes
from typing import NamedTuple

import numpy as np
import pytest

from benchmarks.speed.peers import compiled
from benchmarks.speed.queries import hums, thirty_taps
from qbt_fast import Taps, backends, methods

pytestmark = pytest.mark.skipif("avx2" not in backends.available(), reason="needs AVX2")

ROUNDS = 4_000_000
#: No kernel may be further from the limit.
LEAST_SHARE = 0.25


class Kernel(NamedTuple):
    """A method's pass of this number, and about how many vector operations a cell takes.

    It is timed on so many `blocks` of songs, of middling length.
    """

    what: str
    method: str
    step: int
    operations: float
    blocks: int


KERNELS = [
    Kernel("prefilter", "tempo-following", 0, 25, 150),
    Kernel("matcher", "tempo-following", 1, 200, 20),
    Kernel("coarse prefilter", "key-following", 0, 22, 100),
    Kernel("fine prefilter", "key-following", 1, 20, 20),
    Kernel("matcher", "key-following", 2, 41, 15),
    Kernel("bound", "smith-waterman", 0, 13, 150),
    Kernel("scores", "smith-waterman", 1, 10.5, 300),
    Kernel("scores", "jang-dtw", 0, 8, 600),
    Kernel("bound", "dtw", 0, 5, 2),
    Kernel("scores", "dtw", 1, 5, 2),
    Kernel("bound", "ladtw", 0, 8, 2),
    Kernel("scores", "ladtw", 1, 9, 2),
]


def cells_of(kernel, prepared, blocks):
    """The cells that the songs need. Padding, and keys that only a neighbour needs, are waste."""
    lengths = blocks.lengths.astype(np.int64)
    if kernel.method == "key-following":  # A cell is a note sung over one span.
        spans = (prepared.coarse_spans(), prepared.fine_spans(), prepared.spans)[kernel.step]
        return len(spans.pitch) * lengths.sum()
    if kernel.method in ("dtw", "ladtw"):
        keys = blocks.values[blocks.starts[:-1], 1].ravel() + 3.0
        return methods.named(kernel.method).query_frames(prepared).starts[-1] * lengths @ keys
    if kernel.method == "jang-dtw":  # Five prefixes, and the third of each table that paths reach.
        return 5 * 29**2 / 3 * len(lengths)
    return 29 * lengths.sum()


@pytest.fixture(scope="module")
def processor(tmp_path_factory):
    return compiled("processor.c", tmp_path_factory.mktemp("processor"), "-mavx2")


@pytest.mark.parametrize("kernel", KERNELS, ids=lambda kernel: f"{kernel.method} {kernel.what}")
def test_cells_a_cycle(collection, processor, race, table, kernel):
    method = methods.named(kernel.method)
    prepared = method.prepare(thirty_taps()[0] if Taps in method.accepts else hums()[0])
    with backends.using("avx2"):
        step = method.passes(prepared)[kernel.step]
        melodies = collection(10_000).snapshot().segments[0].melodies()
        some = melodies.take(np.arange(min(kernel.blocks * 2 * step.encoding.width, len(melodies))))
        blocks = step.encoding.pack(some)
        blocks = blocks.part(len(blocks) // 4, len(blocks) * 3 // 4)
        seconds, chained, burst = race(
            lambda: step.scan(blocks),
            lambda: processor.chain(ctypes.c_long(ROUNDS)),
            lambda: processor.burst(ctypes.c_long(ROUNDS)),
            rounds=9,
        )
    lanes, cycles = step.encoding.width // 2, seconds / chained * 8 * ROUNDS
    rate = cells_of(kernel, prepared, blocks) / cycles
    limit = lanes / kernel.operations * chained / burst
    header = ["Kernel", "Lanes", "Operations a cell", "Cells a cycle", "Limit", "Share"]
    figures = f"{kernel.operations:g}", f"{rate:.2f}", f"{limit:.2f}", f"{rate / limit:.0%}"
    table("speed-kernels", header).add(f"`{kernel.method}`, {kernel.what}", lanes, *figures)
    assert rate / limit >= LEAST_SHARE
