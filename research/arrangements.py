"""Real distractors: the arrangements of `midi-collection`, and the Essen tunes.

``python -m research.arrangements`` builds the indexes ahead of their use.
"""

import shutil
import tarfile
import warnings
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qbt_fast import Index, QbtWarning
from qbt_fast.model.melodies import Melodies
from qbt_fast.store.segment import melodies_of
from research.collection import CACHE
from research.datasets import data_folder

QUERY_SETS = ("hum-jang", "hum-ioacas", "tap-jang", "tap-hsiao")


def arrangement_files() -> Path:
    """The folder of `midi-collection`, unpacked once."""
    folder = CACHE / "midi-collection"
    if not folder.exists():
        partial = folder.with_suffix(".partial")
        with tarfile.open(data_folder() / "midi-collection.tar.xz") as archive:
            archive.extractall(partial, filter="data")
        partial.rename(folder)
    return folder


@cache
def arrangements_index() -> Index:
    """The distractors alone. Files that are unchanged since the last run are not read again."""
    sources = [arrangement_files(), data_folder() / "essen"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", QbtWarning)  # A few of the files are broken.
        return Index.build(sources, CACHE / "arrangements.qbt")


@cache
def among_arrangements(name: str) -> Index:
    """A query set's own songs, under the ids of its truth lists, and the distractors."""
    path = CACHE / f"arrangements-{name}.qbt"
    if not path.exists():
        partial = path.with_suffix(".partial")
        shutil.copytree(arrangements_index().path, partial, dirs_exist_ok=True)
        partial.rename(path)
    return Index.build(data_folder() / name / "songs", path)


class Lines(NamedTuple):
    """Every line of an index, with its song's id."""

    melodies: Melodies
    ids: NDArray[np.str_]


@cache
def lines_of(index: Index) -> Lines:
    """The lines in the order of the index's segments."""
    snapshot = index.snapshot()
    keys = np.concatenate([segment.keys for segment in snapshot.segments])
    ranks = np.concatenate([each.ranks(np.arange(len(each))) for each in snapshot.segments])
    melodies = melodies_of([(each, None) for each in snapshot.segments])
    ids = np.array([record.id for record in snapshot.records(keys)])
    return Lines(replace(melodies, ranks=ranks), ids)


if __name__ == "__main__":
    for name in QUERY_SETS:
        index = among_arrangements(name)
        print(index.path, len(index))
