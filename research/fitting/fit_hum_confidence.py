"""Fit the confidences of the key-following matcher, over collection sizes and query lengths."""

from collections.abc import Iterable
from functools import cache
from tempfile import TemporaryDirectory

import numpy as np

from qbt_fast import Hum, Index, Notes, QbtError, search
from qbt_fast.methods.confidence import RIVALS
from qbt_fast.methods.hum import KeyFollowing
from research.collection import mixed_index, real_index
from research.fitting import calibration
from research.fitting.calibration import Trial
from research.hum_data import SETS, Example, all_songs, examples, misremembered

#: How often the song is taken to be missing from the collection.
ABSENT_SHARE = 0.42
EVERY = {"jang pitch": 6, "jang WAV": 1, "ioacas": 1}
LARGE = 30_000


def trial(query: Hum | Notes, song: str, index: Index, group: int) -> Trial:
    matches = search(query, index, top=RIVALS + 1, threads=1)
    ids = [match.id for match in matches]
    scores = np.array([match.score for match in matches])
    right = ids.index(song) if song in ids else None
    return Trial(scores, right, KeyFollowing().prepare(query).length, len(index), group)


def sung(hums: Iterable[Example], index: Index) -> list[Trial]:
    found = []
    for example in hums:
        try:
            found.append(trial(example.hum, example.song, index, example.fold(1000)))
        except QbtError:  # An opening may hold too little pitch.
            continue
    return found


@cache
def whole_hums(name: str, every: int) -> list[Trial]:
    """A set's queries as they are, among its songs and Essen's."""
    return sung(examples(name, every), real_index(SETS[name][0], essen=True))


@cache
def sung_trials() -> list[Trial]:
    """Those, and queries of every length in a small, a middling and a large collection."""
    random = np.random.default_rng(0)
    trials = []
    for name, every in EVERY.items():
        folder = SETS[name][0]
        varied = [each.opening(random.uniform(2.5, 10)) for each in examples(name, every)]
        trials += whole_hums(name, every)
        trials += sung(varied[::2], real_index(folder))
        trials += sung(varied[1::4], real_index(folder, essen=True))
        with TemporaryDirectory() as scratch, mixed_index(folder, LARGE, scratch) as index:
            trials += sung(varied[3::4], index)
    return trials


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


def written_trials() -> list[Trial]:
    return [
        trial(notes, song, real_index(folder, essen=essen), group)
        for folder in ("hum-jang", "hum-ioacas")
        for essen in (False, True)
        for timed in (False, True)
        for group, (notes, song) in enumerate(written_queries(folder, 150, range(4, 25), timed))
    ]


def main() -> None:
    for name, trials in (("SUNG", sung_trials()), ("WRITTEN", written_trials())):
        print(f"{name} = {calibration.fit(trials, ABSENT_SHARE)}")


if __name__ == "__main__":
    main()
