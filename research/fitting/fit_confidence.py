"""Fit a default matcher's confidences, over sizes of collection and lengths of query.

Every search counts once as it is, and once with its song removed. For hums, speech and random walks
of pitch are further examples of a song that is absent.
"""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from qbt_fast import Hum, Index, KeyFollowing, Notes, QbtError, Taps, TempoFollowing
from qbt_fast.dsp.frames import RATE
from qbt_fast.methods.confidence import RIVALS
from research import kind_data
from research.arrangements import lines_of
from research.cases import Case, hum_cases, tap_cases
from research.collection import real_index
from research.fitting.calibration import Trial, fit
from research.hum_data import random_walk, written_queries
from research.mirror import fitted_on
from research.rivals import best_rows, rival_rows
from research.same_tune import versions
from research.splits import PARTS

#: How often the song is taken to be missing from the collection.
ABSENT_SHARE, TYPED_ABSENT_SHARE = 0.5, 0.42
SMALL_SIZES = (3, 20, 100)
#: The benchmark tests the first so many sentences of speech, so the fit takes the next.
SPOKEN = 60
NO_TUNE_WEIGHT = 1.0


def trial(case: Case, method: KeyFollowing | TempoFollowing, rows: np.ndarray, songs: int) -> Trial:
    """The case's search among these rows of its collection, which stand for so many `songs`."""
    melodies, ids = lines_of(case.index)
    prepared = method.prepare(case.query)
    weights = {} if isinstance(case.query, Notes) else method.rescoring
    scores = prepared.rescorer.scores(melodies.take(rows), weights).astype(np.float64)
    order = np.argsort(-scores)[: np.isfinite(scores).sum()]
    best = order[np.sort(np.unique(ids[rows[order]], return_index=True)[1])][: RIVALS + 1]
    right = np.flatnonzero(ids[rows[best]] == case.song)
    place = int(right[0]) if len(right) else None
    return Trial(scores[best], place, prepared.length, songs, prepared.cues, case.weight)


def trials(cases: Sequence[Case], method: KeyFollowing | TempoFollowing) -> Iterator[Trial]:
    """Each case in its collection and, every third, shortened and among a few songs."""
    random = np.random.default_rng(0)
    for number, case in enumerate(cases):
        ids, rows = lines_of(case.index).ids, rival_rows(case.query, case.index)
        same = versions(case.folder)[case.song]
        yield trial(case, method, rows[~np.isin(ids[rows], [*same])], len(case.index))
        if number % 3 == 0:
            small = case._replace(index=real_index(case.folder), query=shortened(case, random))
            right = lines_of(small.index).ids == case.song
            others = random.permutation(np.flatnonzero(~right))[: random.choice(SMALL_SIZES) - 1]
            yield trial(small, method, np.append(np.flatnonzero(right), others), len(others) + 1)


def shortened(case: Case, random: np.random.Generator) -> Hum | Taps:
    """Taps are cut short at random. Half of the hums are so already."""
    if isinstance(case.query, Taps):
        return Taps(case.query.times[: random.integers(6, max(len(case.query), 6) + 1)])
    return case.query


def no_tunes(method: KeyFollowing) -> Iterator[Trial]:
    random = np.random.default_rng(1)
    hums = [random_walk(random) for _ in range(2 * SPOKEN)]
    for spoken in islice(kind_data.synthetic_speech(2 * SPOKEN), SPOKEN, None):
        with suppress(QbtError):
            hums.append(Hum.from_audio(spoken.samples, RATE))
    for number, hum in enumerate(hums):
        index = real_index("hum-jang", essen=True) if number % 2 else Index.bundled()
        case = Case(hum, "", "", index, "no tune", NO_TUNE_WEIGHT)
        yield trial(case, method, rival_rows(hum, index), len(index))


def written_trials() -> Iterator[Trial]:
    """Simulated typed queries."""
    for folder in ("hum-jang", "hum-ioacas"):
        for index in (real_index(folder), real_index(folder, essen=True)):
            for timed in (False, True):
                for notes, song in written_queries(folder, 150, range(4, 25), timed):
                    case = Case(notes, folder, song, index, "typed")
                    yield trial(case, KeyFollowing(), best_rows(notes, index), len(index))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=("hums", "taps", "notes"))
    parser.add_argument("--part", choices=PARTS, default="fit", help="the queries to fit on")
    kind, part = vars(parser.parse_args()).values()
    method = fitted_on(part, kind)
    if kind == "notes":
        found = [*written_trials()]
    elif kind == "taps":
        found = [*trials(tap_cases(part), method)]
    else:
        found = [*trials(hum_cases(part), method), *no_tunes(method)]
    print(fit(found, TYPED_ABSENT_SHARE if kind == "notes" else ABSENT_SHARE))


if __name__ == "__main__":
    main()
