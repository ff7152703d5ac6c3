import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qbt_fast import (
    Index,
    QbtError,
    SmithWaterman,
    Song,
    Taps,
    search,
    smith_waterman,
)
from qbt_fast.kernels import _align_bound
from qbt_fast.methods.blocks import Sequences
from qbt_fast.methods.intervals import ratios_of
from qbt_fast.methods.papers.ratio_bound import bound_passes
from qbt_fast.methods.scanner import Scanner
from tests.rhythms import (
    melodies_of,
    onsets_of,
    random_intervals,
    random_songs,
    scan_each,
    seeds,
    split,
)

methods = st.builds(
    SmithWaterman,
    match=st.sampled_from([1.0, 0.7]),
    threshold=st.sampled_from([1.2, 1.9, 2.6]),
    mismatch=st.sampled_from([0.0, -0.4, -1.0]),
    gap=st.sampled_from([0.3, 1.0]),
)


def substitution(x, y, method):
    quotient = max(x / y, y / x)
    return method.match + 1 - quotient if quotient < method.threshold else method.mismatch


def naive(query, song, method):
    table = [[0.0] * (len(song) + 1) for _ in range(len(query) + 1)]
    for i, x in enumerate(query.tolist(), 1):
        for j, y in enumerate(song.tolist(), 1):
            table[i][j] = max(
                0.0,
                table[i - 1][j - 1] + substitution(x, y, method),
                table[i - 1][j] - method.gap,
                table[i][j - 1] - method.gap,
            )
    return max(map(max, table))


def random_ratios(random, count):
    return random_intervals(random, count) / random_intervals(random, count)


@given(seed=seeds, method=methods, rows=st.integers(1, 12), songs=st.sampled_from([1, 15, 17, 33]))
def test_scores_equal_the_naive_table(backend, seed, method, rows, songs):
    random = np.random.default_rng(seed)
    query = random_ratios(random, rows)
    sequences = [random_ratios(random, random.integers(1, 20)) for _ in range(songs)]
    expected = [naive(query, song, method) for song in sequences]
    assert scan_each(method.aligner(query).scan, sequences) == pytest.approx(expected, abs=1e-4)


@given(seed=seeds, method=methods)
def test_cutting_a_song_changes_no_score(backend, seed, method):
    random = np.random.default_rng(seed)
    aligner, song = method.aligner(random_ratios(random, 6)), random_ratios(random, 500)
    assert scan_each(aligner.scan, [song], overlap=aligner.reach)[0] == aligner.score(song)


@given(seed=seeds, method=methods, length=st.sampled_from([30, 1500]))
def test_a_traced_path_replays_to_its_score(backend, seed, method, length):
    random = np.random.default_rng(seed)
    query, songs = random_ratios(random, 14), [random_ratios(random, n) for n in (length, 9)]
    aligner = method.aligner(query)
    for song, path in zip(songs, aligner.trace(Sequences.of(*songs)), strict=True):
        moves = [tuple(aligner.moves[step]) for step in path.steps]
        total = sum(
            substitution(query[row], song[column], method) if move == (1, 1) else -method.gap
            for row, column, move in zip(path.rows, path.columns, moves, strict=True)
            if move != (0, 0)
        )
        assert total == pytest.approx(aligner.score(song), abs=1e-4)


@given(seed=seeds, method=methods, rows=st.integers(3, 60), songs=st.sampled_from([1, 63, 65]))
def test_the_bound_is_never_under_the_score(backend, seed, method, rows, songs):
    random = np.random.default_rng(seed)
    rhythms = [random_intervals(random, random.integers(1, 80)) for _ in range(songs)]
    melodies = melodies_of(random_intervals(random, rows), *rhythms)
    ratios = [each[:, 0] for each in split(ratios_of(melodies))]
    exact = scan_each(method.aligner(ratios[0]).scan, ratios)
    for bound in bound_passes(ratios[0], 0, **vars(method)):
        levels = bound.encoding.encode(melodies)
        bounds = scan_each(bound.scan, split(levels), width=64)
        assert (bounds >= exact).all()


@given(seed=seeds, songs=st.sampled_from([1, 63, 65]))
def test_the_bound_equals_its_naive_table(backend, seed, songs):
    random = np.random.default_rng(seed)
    lowest = random.integers(-30, 4, 6).astype(np.uint8)
    gains = random.integers(0, 90, (6, 2, 16)).astype(np.uint8)
    gains[:, :, 15] = 0
    sequences = [
        random.integers(-9, 9, random.integers(1, 12)).astype(np.uint8) for _ in range(songs)
    ]

    costs = {"bias": 20, "gap": 15, "unit": 0.5}
    scan = Scanner(_align_bound.bound_ratios, (lowest, gains, costs)).scan

    def naive_bound(song):
        table = np.zeros((7, len(song) + 1), int)
        for i, j in np.ndindex(6, len(song)):
            level = (int(song[j]) - int(lowest[i])) % 256
            gain = (int(gains[i, level // 15, level % 15]) if level < 30 else 0) - 20
            table[i + 1, j + 1] = max(
                0, table[i, j] + gain, table[i, j + 1] - 15, table[i + 1, j] - 15
            )
        return table.max() / 2 if table.max() < 235 else np.inf

    assert scan_each(scan, sequences, width=64).tolist() == [naive_bound(s) for s in sequences]


def test_the_bound_changes_no_result(monkeypatch):
    monkeypatch.setattr("qbt_fast.backends.shuffles_bytes", lambda: True)
    songs = random_songs(1500)
    index = Index.build(songs)
    random = np.random.default_rng(1)
    for taps in (5, 12, 30, 60):
        query = onsets_of(random_intervals(random, taps))
        assert len(SmithWaterman().passes(Taps(query))) == 2
        for top in (1, 10, 150):
            options = {"method": "smith-waterman", "top": top}
            assert search(query, index, **options) == search(
                query, index, exhaustive=True, **options
            )


def test_happy_birthday_has_the_ratios_of_the_paper():
    ratios = ratios_of(melodies_of([90, 30, 120, 120, 120, 240, 90, 30])).values[:, 0]
    assert ratios == pytest.approx([1, 1 / 3, 4, 1, 1, 2, 0.375, 1 / 3])


def test_a_match_gives_place_and_tempo():
    onsets = onsets_of(random_intervals(np.random.default_rng(3), 60))
    index = Index.build([Song("song", onsets, [60] * 61)])
    (match,) = search(onsets[20:41] / 1.25, index, method="smith-waterman")
    assert (match.start, match.end) == pytest.approx((onsets[20], onsets[40]))
    assert match.tempo == pytest.approx(1.25)
    assert match.confidence is None


def test_the_public_function_checks_its_input():
    assert smith_waterman([1, 2, 0.5], [4, 1, 2.2, 0.5]) == pytest.approx(2.9)
    with pytest.raises(QbtError, match="song must hold"):
        smith_waterman([1, 2], [1, 0])
    with pytest.raises(QbtError, match="gap > 0"):
        smith_waterman([1], [1], gap=0)
