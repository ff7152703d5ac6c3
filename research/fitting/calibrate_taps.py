"""Fit the confidence of the default tap matcher, over index sizes and query lengths.

python -m research.fitting.calibrate_taps [--write]
"""

import sys
from collections.abc import Iterator
from dataclasses import astuple

import numpy as np

from qbt_fast import Taps, search
from qbt_fast.arrays import Float64s
from qbt_fast.methods.confidence import RIVALS
from qbt_fast.methods.tap.model import NOTES, TapModel
from qbt_fast.methods.tap.prepared import debounced
from research.collection import synthetic_index
from research.fitting.calibration import Trial, cross_validate, fit
from research.fitting.fit_taps import collection, song_scores
from research.tables import Table, write_into_docs
from research.tap_queries import TAP_SETS, tap_queries

#: How often the song is taken to be missing from the collection.
ABSENT_SHARE = 0.4
_SMALL_SIZES, _LARGE_SIZE = (3, 20, 150), 100_000


def _trial(own: float, others: Float64s, length: int, songs: int, song: str) -> Trial:
    scores = -np.sort(-np.append(others, own))[: RIVALS + 1]
    place = int(np.count_nonzero(others >= own))
    return Trial(scores, place if place < len(scores) else None, length, songs, sum(song.encode()))


def _searches(shortened: bool) -> Iterator[tuple[Float64s, float, Float64s, str]]:
    """Tap times, the right song's score, all others' with Essen added, and the song."""
    random = np.random.default_rng(0)
    for name in TAP_SETS:
        melodies, ids = collection(name, essen=True)
        blocks = NOTES.pack(melodies)
        for taps, song in tap_queries(name):
            times = debounced(taps)
            if shortened:
                first = random.choice([0, len(times) // 4])
                times = times[first : first + random.integers(5, len(times) - first + 1)]
            scores = song_scores(TapModel(), times, blocks)
            yield times, scores[ids.index(song)], np.delete(scores, ids.index(song)), song


def trials() -> tuple[list[Trial], list[Trial]]:
    """Trials to fit on, and those among them that are whole queries with Essen added."""
    random = np.random.default_rng(1)
    varied, whole = [], []
    for shortened in (False, True):
        for number, (times, own, others, song) in enumerate(_searches(shortened)):
            varied.append(_trial(own, others, len(times), len(others) + 1, song))
            whole += [] if shortened else varied[-1:]
            size = int(random.choice(_SMALL_SIZES))
            varied.append(
                _trial(own, random.choice(others, size - 1, False), len(times), size, song)
            )
            if number % 4 == 0:
                matches = search(Taps(times), synthetic_index(_LARGE_SIZE), top=RIVALS + 1)
                best = np.array([match.score for match in matches])
                varied.append(_trial(own, best, len(times), _LARGE_SIZE, song))
    return varied, whole


def main() -> None:
    varied, whole = trials()
    print(fit(varied, ABSENT_SHARE))
    header = ["Searches", "Song removed: under .5", "Right: over .5", "Marked .9 or more: right"]
    table = Table("tap-confidence", header)
    for what, tested in (
        ("Whole queries, `essen` added", whole),
        ("All sizes and lengths", varied),
    ):
        table.add(what, *astuple(cross_validate(varied, tested, ABSENT_SHARE)))
    print(table.markdown())
    if "--write" in sys.argv:
        write_into_docs([table])


if __name__ == "__main__":
    main()
