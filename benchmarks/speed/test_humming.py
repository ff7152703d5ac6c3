"""Default hum searches beside dtaidistance and beside their own exhaustive form, on one thread."""

import numpy as np
from dtaidistance import dtw_cc

from benchmarks.speed.queries import hums
from qbt_fast import backends, search
from research.collection import real_index
from research.tables import against

FRAME_SECONDS = 0.04
#: The target is set for the widest back end; the others are reported.
WIDE = "avx512"


def frames(onsets, pitches, end):
    clock = np.arange(onsets[0], end, FRAME_SECONDS)
    return pitches[np.searchsorted(onsets, clock, "right") - 1].astype(float)


def test_two_thousand_songs(data, full, race, report):
    index, hum = real_index("hum-jang", essen=True), hums()[0]
    (segment,) = index.snapshot().segments
    melodies, every = segment.melodies(), 1 if full else 8
    lines = [melodies[row] for row in range(len(melodies))]
    songs = [frames(x.onsets, x.pitches, x.onsets[-1] + x.durations[-1]) for x in lines]
    share = sum(map(len, songs[::every])) / sum(map(len, songs))
    voiced = np.flatnonzero(hum.pitch)
    query = frames(voiced * hum.hop, hum.pitch[voiced], (voiced[-1] + 1) * hum.hop)

    default, exhaustive, theirs = race(
        lambda: search(hum, index, threads=1),
        lambda: search(hum, index, threads=1, exhaustive=True),
        lambda: [dtw_cc.distance(query, song, use_pruning=False) for song in songs[::every]],
        rounds=3,
    )
    for what, ours in (("Default hum search", default), ("The same, exhaustive", exhaustive)):
        detail = f"2,048 songs, {backends.current()}: {against(ours, theirs / share)}"
        ratio = theirs / share / ours
        report(f"{what}, over dtaidistance in one key and tempo", ratio, detail, at_least=10)


def test_a_hundred_thousand_songs(collection, full, race, report):
    index, queries = collection(100_000), hums()[: 5 if full else 1]
    names = backends.available()[:1:-1] or backends.available()[-1:]
    names = names if full else names[:1]

    def batch(backend, exhaustive):
        def run():
            with backends.using(backend):
                return [search(hum, index, threads=1, exhaustive=exhaustive) for hum in queries]

        return run

    contenders = [batch(name, exhaustive) for name in names for exhaustive in (False, True)]
    times = np.reshape(race(*contenders, rounds=2), (-1, 2)) / len(queries)
    for name, (default, exhaustive) in zip(names, times, strict=True):
        detail = f"100,000 songs, {name}: {against(default, exhaustive)}"
        wanted = 20 if name == WIDE else None
        report(
            "Default hum search over its exhaustive form",
            exhaustive / default,
            detail,
            at_least=wanted,
        )
