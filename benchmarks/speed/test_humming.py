"""Default hum searches beside dtaidistance and beside their own exhaustive form, on one thread."""

import numpy as np
from dtaidistance import dtw_cc

from benchmarks.baseline import timed_backend
from benchmarks.speed.queries import hums
from qbt_fast import backends, search
from research.collection import real_index
from research.tables import against

FRAME_SECONDS = 0.04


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

    def batch(exhaustive):
        return lambda: [search(hum, index, threads=1, exhaustive=exhaustive) for hum in queries]

    with backends.using(timed_backend()):
        batch(False)()
        # The first exhaustive round also derives the full matcher's encoding.
        default, exhaustive = race(batch(False), batch(True), rounds=2, warm=True)
    detail = against(default / len(queries), exhaustive / len(queries))
    what = "Default hum search over its exhaustive form"
    report(what, exhaustive / default, f"100,000 songs, {timed_backend()}: {detail}", at_least=20)
