"""The searches that the second stages and the confidences are fitted on.

Real queries meet arrangements, and altered copies meet smaller collections, so that no weight can
earn by assuming a large collection, the song's own tempo, or a query that begins at its start.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from qbt_fast import Hum, Index, QbtError, Taps
from qbt_fast.arrays import Int64s
from research.arrangements import among_arrangements, lines_of
from research.collection import real_index
from research.hum_data import examples
from research.rivals import rival_rows
from research.same_tune import versions
from research.splits import Part
from research.tap_queries import TAP_SETS, tap_queries

#: One in so many of each set's hums is used.
EVERY = {"ioacas": 1, "jang WAV": 1, "jang pitch": 6}
#: The sets whose unaltered hums search the arrangements, which takes most of the time.
AMONG_ARRANGEMENTS = ("ioacas", "jang WAV")


class Case(NamedTuple):
    """A query for one `song` of the set `folder`, and the collection that it searches."""

    query: Hum | Taps
    folder: str
    song: str
    index: Index
    condition: str
    weight: float = 1.0

    def rows(self) -> Int64s:
        """The song's lines and their closest rivals in `lines_of(index)`, less its versions."""
        ids, rivals = lines_of(self.index).ids, rival_rows(self.query, self.index)
        rivals = rivals[~np.isin(ids[rivals], [self.song, *versions(self.folder)[self.song]])]
        return np.append(np.flatnonzero(ids == self.song), rivals)


def hum_cases(part: Part) -> list[Case]:
    return _balanced([*_hums(part)])


def tap_cases(part: Part) -> list[Case]:
    return _balanced([*_taps(part)])


def _hums(part: Part) -> Iterator[Case]:
    random = np.random.default_rng(0)
    for name, every in EVERY.items():
        for each in examples(name, every, part):
            if name in AMONG_ARRANGEMENTS:
                yield Case(each.hum, each.folder, each.song, among_arrangements(each.folder), name)
            speed = np.exp(random.uniform(-0.5, 0.5))
            skip, seconds = random.choice([0, 0.25]), random.uniform(3, 10)
            with suppress(QbtError):  # What is left may hold too little pitch.
                hum = each.altered(speed=speed, skip=skip).opening(seconds).hum
                index = real_index(each.folder, essen=True)
                yield Case(hum, each.folder, each.song, index, f"{name}, altered", 0.5)


def _taps(part: Part) -> Iterator[Case]:
    for name in TAP_SETS:
        real, own = among_arrangements(name), real_index(name)
        for change, index, weight in (("plain", real, 1.0), ("plain", own, 0.5), ("cut", own, 0.5)):
            condition = name if index is real else f"{name}, {change}, own songs"
            for taps, song in tap_queries(name, change, part):
                yield Case(taps, name, song, index, condition, weight)


def _balanced(cases: list[Case]) -> list[Case]:
    """With less weight on each query of a song that has many, which a fit would learn by heart."""
    counts = Counter((case.condition, case.song) for case in cases)
    return [
        case._replace(weight=case.weight * min(3 / counts[case.condition, case.song], 1) ** 0.6)
        for case in cases
    ]
