"""The collections that benchmarks search. ``python -m research.collection SIZE...`` builds some."""

import os
import shutil
import sys
from collections.abc import Iterator
from functools import cache
from itertools import chain
from pathlib import Path

import numpy as np

from qbt_fast import Index, Song
from qbt_fast.ingest.tunes import read_tunes
from research.datasets import data_folder
from research.synthetic import synthetic_songs

#: Large indexes take minutes to build, so they are kept here from run to run.
CACHE = Path(os.environ.get("QBT_FAST_CACHE") or Path(__file__).parents[1] / "build" / "indexes")


@cache
def real_index(name: str, *, essen: bool = False) -> Index:
    """A query set's own songs, in memory, under the ids of its truth lists."""
    data = data_folder()
    return Index.build([data / name / "songs", *([data / "essen"] if essen else [])])


def real_songs(name: str) -> Iterator[Song]:
    """A query set's own songs, under the ids of its truth lists."""
    for path in sorted((data_folder() / name / "songs").iterdir()):
        line = read_tunes(path)[0].lines[0]
        yield Song(path.name, line.onsets, np.nan_to_num(line.pitches), line.durations)


@cache
def synthetic_index(size: int) -> Index:
    """`size` songs on disk: the Essen tunes, as far as they go, then synthetic ones."""
    path = CACHE / f"{size}.qbt"
    if path.exists():
        index = Index.open(path)
        if len(index) == size:
            index.add([])  # Brings its encodings up to date.
            return index
    CACHE.mkdir(parents=True, exist_ok=True)
    real = sorted((data_folder() / "essen").glob("*.mid"))[:size]
    return Index.build(chain(real, synthetic_songs(size - len(real))), path)


def mixed_index(name: str, size: int, folder: str) -> Index:
    """A query set's own songs and `size` others, in a copy of the index made under `folder`."""
    path = shutil.copytree(synthetic_index(size).path, Path(folder, "mixed.qbt"))
    return Index.build(data_folder() / name / "songs", path)


if __name__ == "__main__":
    for size in sys.argv[1:]:
        print(synthetic_index(int(size)).path)
