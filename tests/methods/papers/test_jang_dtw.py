import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qbt_fast import Index, JangDtw, Song, jang_dtw, search
from qbt_fast.methods.blocks import Sequences
from tests.rhythms import onsets_of, random_intervals, scan_each, seeds

methods = st.builds(
    JangDtw, lost_note=st.sampled_from([0, 30, 7.25]), gained_note=st.sampled_from([10.0, 55.0])
)


def normalised(intervals):
    return np.rint(intervals * np.float32(1000) / intervals.cumsum()[-1]).tolist()


def warp(taps, notes, method):
    table = {(0, 0): 0.0}
    for i, t in enumerate(taps, 1):
        for j, r in enumerate(notes, 1):
            table[i, j] = min(
                table.get((i - 1, j - 1), math.inf) + abs(t - r),
                table.get((i - 1, j - 2), math.inf) + abs(notes[j - 2] + r - t) + method.lost_note,
                table.get((i - 2, j - 1), math.inf) + abs(taps[i - 2] + t - r) + method.gained_note,
            )
    return table[len(taps), len(notes)]


def naive(query, song, method):
    lengths = range(max(len(query) - 2, 1), len(query) + 3)
    return min(warp(normalised(query), normalised(song[:q]), method) for q in lengths)


@given(seed=seeds, method=methods, rows=st.integers(1, 12), songs=st.sampled_from([1, 15, 17]))
def test_scores_equal_the_naive_table(backend, seed, method, rows, songs):
    random = np.random.default_rng(seed)
    query, least = random_intervals(random, rows), random.choice([1, 10])
    sequences = [random_intervals(random, random.integers(least, 16)) for _ in range(songs)]
    expected = [-naive(query, song, method) for song in sequences]
    assert scan_each(method.aligner(query).scan, sequences).tolist() == expected


@given(seed=seeds, method=methods)
def test_a_traced_path_replays_to_its_score(backend, seed, method):
    random = np.random.default_rng(seed)
    query, songs = random_intervals(random, 10), [random_intervals(random, n) for n in (20, 7)]
    for song, path in zip(songs, method.aligner(query).trace(Sequences.of(*songs)), strict=True):
        taps = np.split(normalised(query), path.rows[:-1] + 1)
        notes = np.split(normalised(song[: path.columns[-1] + 1]), path.columns[:-1] + 1)
        distance = sum(
            abs(sum(t) - sum(r))
            + method.gained_note * (len(t) - 1)
            + method.lost_note * (len(r) - 1)
            for t, r in zip(taps, notes, strict=True)
        )
        assert distance == -path.score == naive(query, song, method)


def test_a_lost_note_costs_its_constant():
    assert jang_dtw([2, 2, 4, 2], [2, 1, 1, 4, 2], lost_note=17) == 17
    assert jang_dtw([1] * 9, [1] * 4) == math.inf


def test_it_matches_from_the_start_only_and_leaves_out_songs_too_short():
    intervals = random_intervals(np.random.default_rng(5), 7000)
    rhythms = {"opening": intervals, "later": np.append([1, 2, 1, 2], intervals), "short": [1, 2]}
    index = Index.build(Song(id, onsets_of(r), [60] * (len(r) + 1)) for id, r in rhythms.items())
    first, second = search(onsets_of(intervals[:20]) * 2, index, method="jang-dtw")
    assert (first.id, first.score, first.start) == ("opening", 0, 0)
    assert first.tempo == pytest.approx(0.5)
    assert (second.id, second.start) == ("later", 0)
    assert second.score < -100
