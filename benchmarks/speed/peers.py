"""Other implementations of Smith-Waterman, set up to do the work of one of our searches."""

import ctypes
import os
import shlex
import subprocess
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
import pyopal

from qbt_fast import Index, SmithWaterman, Taps
from qbt_fast.arrays import Float32s
from qbt_fast.methods.blocks import Sequences
from qbt_fast.methods.intervals import ratios_of, to_ratios
from qbt_fast.store.segment import melodies_of

_AMINO_ACIDS = np.frombuffer(b"ACDEFGHIKLMNPQRSTVWY", np.uint8)


@cache
def song_ratios(index: Index) -> Sequences:
    return ratios_of(melodies_of([(segment, None) for segment in index.snapshot().segments]))


def compiled(name: str, folder: Path, *flags: str) -> ctypes.CDLL:
    """A C file beside this one, built in `folder`."""
    source, library = Path(__file__).with_name(name), folder / f"{name}.so"
    compiler = shlex.split(os.environ.get("CC", "cc"))
    subprocess.run(
        [*compiler, "-O3", *flags, "-shared", "-fPIC", source, "-o", library], check=True
    )
    return ctypes.CDLL(str(library))


def scalar_loop(taps: Taps, index: Index, folder: Path) -> Callable[[], Float32s]:
    """A call that scores every song in plain C."""
    align_all = compiled("scalar_loop.c", folder).align_all

    songs = song_ratios(index)
    query = to_ratios(Sequences.of(np.diff(taps.times).astype(np.float32))).values
    # The floor of zero comes last: as a literal, it would be compiled into a branch.
    costs = np.array([*vars(SmithWaterman()).values(), 0], np.float32)
    scores = np.empty(len(songs.starts) - 1, np.float32)
    arguments = query, 1 / query, len(query), songs.values, songs.starts, len(scores), costs
    arguments += np.empty_like(query), scores

    def run() -> Float32s:
        align_all(*(a if isinstance(a, int) else ctypes.c_void_p(a.ctypes.data) for a in arguments))
        return scores

    return run


def pyopal_scan(taps: Taps, index: Index) -> Callable[[], object]:
    """A call that scores random proteins as long as the songs, sorted as pyopal likes them."""
    random = np.random.default_rng(0)

    def protein(length: int) -> str:
        return random.choice(_AMINO_ACIDS, length).tobytes().decode()

    database = pyopal.Database([protein(n) for n in np.sort(np.diff(song_ratios(index).starts))])
    query, aligner = protein(len(taps) - 1), pyopal.Aligner(gap_open=8, gap_extend=8)
    return lambda: aligner.align(query, database, mode="score", algorithm="sw")
