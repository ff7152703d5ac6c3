"""Real hums with their songs, and altered copies of them, for fitting and measuring."""

import zlib
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from qbt_fast import search
from qbt_fast.errors import QbtError
from qbt_fast.ingest.tunes import read_tunes
from qbt_fast.model.melodies import Line, Melodies
from qbt_fast.queries.hum import Hum
from qbt_fast.queries.load import load_query
from qbt_fast.queries.notes import Notes
from research.collection import real_index
from research.datasets import data_folder
from research.splits import Part, truth_of

#: Each query set's folder and truth list.
SETS = {
    "jang pitch": ("hum-jang", "pitch.tsv"),
    "jang WAV": ("hum-jang", "wav.tsv"),
    "ioacas": ("hum-ioacas", "pitch.tsv"),
}
#: The accuracy tables take one in so many queries: in CI, and with --full.
SAMPLED = {"jang pitch": (12, 3), "jang WAV": (4, 1), "ioacas": (1, 1)}
LABELS = {
    "jang pitch": "`hum-jang` pitch tracks",
    "jang WAV": "`hum-jang` WAV",
    "ioacas": "`hum-ioacas`",
}


@dataclass(frozen=True)
class Example:
    hum: Hum
    folder: str
    song: str
    #: The singer or the song: see `research.splits`.
    group: str

    def fold(self, folds: int) -> int:
        return zlib.crc32(self.group.encode()) % folds

    def reaches(self, score: float) -> bool:
        """Whether the full matcher lists the song among its own set's, with at least this score."""
        own = search(self.hum, real_index(self.folder), exhaustive=True)
        return any(match.id == self.song and match.score >= score for match in own)

    def altered(self, *, speed: float = 1, shift: float = 0, skip: float = 0) -> "Example":
        """Played faster, transposed, or without the first share `skip` of its voiced frames."""
        hum, voiced = self.hum, np.flatnonzero(self.hum.pitch)
        first = voiced[int(skip * len(voiced))]
        tracks = [None if each is None else each[first:] for each in (hum.confidence, hum.loudness)]
        pitch = np.where(hum.pitch > 0, hum.pitch + shift, 0)[first:]
        return replace(self, hum=Hum(pitch, hum.hop / speed, *tracks))

    def opening(self, seconds: float) -> "Example":
        """Only so many seconds, from the first voiced frame on."""
        hum = self.hum
        stop = np.flatnonzero(hum.pitch)[0] + round(seconds / hum.hop)
        tracks = [None if each is None else each[:stop] for each in (hum.confidence, hum.loudness)]
        return replace(self, hum=Hum(hum.pitch[:stop], hum.hop, *tracks))


@cache
def examples(name: str, every: int = 1, part: Part | None = None) -> list[Example]:
    """One in `every` of a set's queries, less the few that hold too little pitch to search."""
    folder, listing = SETS[name]
    found = []
    for path, song, group in truth_of(folder, listing, part)[::every]:
        with suppress(QbtError):
            found.append(Example(load_query(path, "hum"), folder, song, group))
    return found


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


def misremembered(line: Line, count: int, timed: bool, random: np.random.Generator) -> Notes:
    """`count` notes from a line's start or middle, about one in ten of them wrong or missing."""
    first = random.integers(max(len(line.onsets) - count, 1)) if random.random() < 0.5 else 0
    onsets, pitches = line.onsets[first : first + count], line.pitches[first : first + count]
    wrong = (random.random(len(onsets)) < 0.07) * random.choice([-2, -1, 1, 2], len(onsets))
    kept = (random.random(len(onsets)) > 0.03) | (np.arange(len(onsets)) < 3)
    beats = onsets[kept] * random.uniform(0.7, 1.4) if timed else np.arange(kept.sum()) / 2
    notes = Notes(beats, (pitches + wrong)[kept] + random.integers(-6, 7))
    notes.timed = timed
    return notes


def written_queries(
    folder: str, count: int, lengths: range, timed: bool
) -> list[tuple[Notes, str]]:
    """Simulated typed queries, each with its song."""
    random = np.random.default_rng([count, timed])
    melodies, rows = all_songs()
    songs = [song for home, song in rows if home == folder]
    return [
        (misremembered(melodies[rows[folder, song]], random.choice(lengths), timed, random), song)
        for song in random.choice(songs, count).tolist()
    ]


def random_walk(random: np.random.Generator) -> Hum:
    """No tune at all: pitch that wanders, either smoothly or in notes of random length."""
    frames = random.integers(100, 350)
    if random.random() < 0.5:
        pitch = np.cumsum(random.normal(0, random.uniform(0.15, 0.7), frames))
    else:
        levels = np.cumsum(random.normal(0, 2.5, frames))
        pitch = np.repeat(levels, random.integers(5, 22, frames))[:frames]
    return Hum(np.clip(60 + pitch + random.normal(0, 0.1, frames), 30, 100), 0.032)
