"""Real hums with their songs, and altered copies of them, for fitting and measuring."""

import zlib
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from qbt_fast.errors import QbtError
from qbt_fast.index.tunes import read_tunes
from qbt_fast.io.lists import read_truth
from qbt_fast.melodies import Melodies
from qbt_fast.queries.hum import Hum
from qbt_fast.queries.load import load_query
from scripts.datasets import data_folder

#: Each query set's folder and truth list.
SETS = {
    "jang pitch": ("hum-jang", "pitch.tsv"),
    "jang WAV": ("hum-jang", "wav.tsv"),
    "ioacas": ("hum-ioacas", "pitch.tsv"),
}


@dataclass(frozen=True)
class Example:
    hum: Hum
    folder: str
    song: str
    singer: str

    def fold(self, folds: int) -> int:
        return zlib.crc32(self.singer.encode()) % folds

    def altered(self, *, speed: float = 1, shift: float = 0, skip: float = 0) -> "Example":
        """Played faster, transposed, or without the first share `skip` of its voiced frames."""
        hum, voiced = self.hum, np.flatnonzero(self.hum.pitch)
        first = voiced[int(skip * len(voiced))]
        tracks = [None if each is None else each[first:] for each in (hum.confidence, hum.loudness)]
        pitch = np.where(hum.pitch > 0, hum.pitch + shift, 0)[first:]
        return replace(self, hum=Hum(pitch, hum.hop / speed, *tracks))


@cache
def examples(name: str, every: int = 1) -> list[Example]:
    """One in `every` of a set's queries, less the few that hold too little pitch to search."""
    folder, truth = SETS[name]
    found = []
    for path, (song,) in read_truth(data_folder() / folder / truth)[::every]:
        with suppress(QbtError):
            found.append(Example(load_query(path, "hum"), folder, song, _singer(path.stem, song)))
    return found


def _singer(query: str, song: str) -> str:
    if query.startswith("query"):  # These name no singer, so their song stands in.
        return song
    return query.replace("_", "-").rpartition("-")[0]


@cache
def all_songs() -> tuple[Melodies, dict[tuple[str, str], int]]:
    """The songs of both sets and Essen's, and the row of each folder and file name."""
    data = data_folder()
    folders = {name: data / name / "songs" for name in ("hum-jang", "hum-ioacas")}
    paths = {
        (name, path.name): path
        for name, folder in {**folders, "essen": data / "essen"}.items()
        for path in sorted(folder.glob("*.mid"))
    }
    lines = [read_tunes(path)[0].lines[0] for path in paths.values()]
    return Melodies.of(lines), {key: row for row, key in enumerate(paths)}
