"""Queries with known answers among the development collection, and single passes over it."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from qbt_fast.features.salience.peaks import FRAME_SECONDS
from qbt_fast.methods.salience import contour
from qbt_fast.model.melodies import Line, Melodies
from research.datasets import data_folder
from research.salience import development, stems
from research.salience.memory import MemoryIndex


@dataclass(frozen=True, eq=False)
class DevelopmentQuery:
    """A query, which songs are right, and which may be listed at all."""

    query: object
    right: np.ndarray
    allowed: np.ndarray

    def rank(self, scores):
        return 1 + np.count_nonzero(scores[self.allowed & ~self.right] >= scores[self.right].max())


@cache
def collection():
    return MemoryIndex(development.peaks_of("development", development.sounds))


def _trials(named_queries):
    """The sets share some tunes, so a query is not ranked against another set's renderings."""
    songs, found = collection(), []
    sets = np.array([name.partition("/")[0] for name in songs.names])
    for query, song in named_queries:
        own = song.partition("/")[0]
        overlapping = {"tap-jang": ["hum-jang"], "hum-jang": ["tap-jang"]}.get(own, [])
        if (right := songs.versions_of(song)).any():
            found.append(DevelopmentQuery(query, right, ~np.isin(sets, overlapping)))
    return found


@cache
def hums():
    real = development.queries("hum-jang", 8)
    real = real + [
        each for each in development.queries("hum-ioacas", 4) if development.is_rendered(*each)
    ]
    found = _trials((contour.of_hum(hum), song) for hum, song in real)
    for hum, song, own in development.sung_phrases():
        others = np.array(collection().names) != own
        found.append(
            DevelopmentQuery(contour.of_hum(hum), collection().versions_of(song) & others, others)
        )
    return found


@cache
def taps():
    return _trials(development.queries("tap-jang", 4))


def _excerpt(peaks, number):
    first, seconds = round(9 / FRAME_SECONDS), (6, 10, 15)[number % 3]
    return peaks[first : first + round(seconds / FRAME_SECONDS)]


@cache
def covers():
    """An excerpt of each rendering of `hum-jang`, against the other rendering of its song."""
    songs, found = collection(), []
    for row, name in enumerate(songs.names):
        melody = contour.of_peaks(_excerpt(songs.peaks[row], row))
        if name.startswith("hum-jang") and melody.seconds > 1:
            (trial,) = _trials([(melody, name.partition("#")[0])])
            others = np.arange(len(songs)) != row
            found.append(DevelopmentQuery(melody, trial.right & others, trial.allowed & others))
    return found


@cache
def scores():
    """The lines that played music is searched among, and their names."""
    data = data_folder()
    paths = {
        f"{s}/{p.name}": p for s in ("hum-jang", "hum-ioacas") for p in (data / s).glob("songs/*")
    }
    paths |= {f"nottingham/{path.name}": path for path in (data / "nottingham").glob("*.mid")}
    paths |= {f"essen/{path.name}": path for path in sorted((data / "essen").glob("*.mid"))[::2]}
    rows = {name: stems.arrangement(path, None)[0] for name, path in sorted(paths.items())}
    lines = [Line(each[:, 0], each[:, 2], each[:, 1] - each[:, 0]) for each in rows.values()]
    return Melodies.of(lines), np.array(list(rows))


def scanned(scanner, lines):
    """Each line's score by a `LineScanner`."""
    blocks = scanner.encoding.reaching(scanner.reach).pack(lines)
    return blocks.best_of_each(scanner.scan(blocks), len(lines))


@cache
def played():
    """Excerpts of the renderings and of `development.sessions`, against their scores."""
    songs, (_, names) = collection(), scores()
    clips = {
        n: _excerpt(p, k) for k, (n, p) in enumerate(zip(songs.names, songs.peaks, strict=True))
    }
    clips |= development.peaks_of("sessions", development.sessions)
    everything = np.ones(len(names), bool)
    trials = [
        DevelopmentQuery(peaks, names == n.partition("#")[0], everything)
        for n, peaks in clips.items()
    ]
    return [
        each for each in trials if each.right.any() and contour.of_peaks(each.query).seconds > 1
    ]
