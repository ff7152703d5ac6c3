from math import sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qbt_fast import (
    Contour,
    Hum,
    Index,
    Notes,
    PiS,
    QbtError,
    Repred,
    Repscad,
    Song,
    contour,
    pi_s,
    repred,
    repscad,
    search,
)
from qbt_fast.methods.blocks import Sequences
from qbt_fast.model.melodies import Melodies
from tests.paper_queries import line, melodies_of, quarters, random_tune
from tests.rhythms import scan_each, seeds

alignments = st.sampled_from(
    [
        PiS(),
        PiS(reward=1, gap=0.25),
        Repred(),
        Repred(reward=2, pitch_weight=0.5, duration_weight=3),
        Repscad(as_printed=False),
        Repscad(as_printed=True, reward=2, gap=0.5),
    ]
)
contours = st.builds(Contour, size=st.integers(1, 4), window=st.sampled_from([0.5, 1, 2.5]))
few = settings(max_examples=15)


def pair_score(method, a, b):
    """Equations 2, 6 and 7."""
    difference = abs(a[0] - b[0])
    if isinstance(method, PiS):
        return method.reward - difference
    if isinstance(method, Repred):
        timing = abs(a[1] - b[1]) * method.duration_weight
        return method.reward - difference * method.pitch_weight - timing
    s = min(a[1], b[1])
    return method.reward - difference * s if method.as_printed else (method.reward - difference) * s


def naive_alignment(method, query, song):
    """Equation 1."""
    table = [[0.0] * (len(song) + 1) for _ in range(len(query) + 1)]
    for i, a in enumerate(query.tolist(), 1):
        for j, b in enumerate(song.tolist(), 1):
            gapped = max(table[i - 1][j], table[i][j - 1]) - method.gap
            table[i][j] = max(gapped, table[i - 1][j - 1] + pair_score(method, a, b), 0)
    return max(map(max, table))


def naive_contour(method, query, song):
    def grams(intervals):
        word = "".join("S" if abs(x) < method.same else "U" if x > 0 else "D" for x in intervals)
        return [word[k : k + method.size] for k in range(len(word) - method.size + 1)]

    sung, written = grams(query), grams(song)
    window = max(round(method.window * len(sung)), 1)
    return max(len(set(sung) & set(written[k : k + window])) for k in range(len(written)))


def random_steps(random, count):
    return np.stack([quarters(random, count, 48) - 6, quarters(random, count)], axis=1)


@few
@given(seed=seeds, method=alignments, rows=st.integers(1, 9), songs=st.sampled_from([1, 15, 17]))
def test_alignment_equals_the_naive_table(backend, seed, method, rows, songs):
    random = np.random.default_rng(seed)
    query = random_steps(random, rows)
    sequences = [random_steps(random, random.integers(1, 16)) for _ in range(songs)]
    expected = [naive_alignment(method, query, song) for song in sequences]
    assert scan_each(method.aligner(query).scan, sequences) == pytest.approx(expected)


@few
@given(seed=seeds, method=contours, rows=st.integers(4, 12), songs=st.sampled_from([1, 15, 17]))
def test_contour_equals_the_naive_count_however_songs_are_cut(backend, seed, method, rows, songs):
    random = np.random.default_rng(seed)
    lengths = [rows, 300, *random.integers(4, 30, songs - 1)]
    query, *sequences = (quarters(random, length, 16) - 2 for length in lengths)
    sung, *written = (
        method.grams(each, np.array([0, len(each)])).values[:, 0] for each in (query, *sequences)
    )
    counts = scan_each(method.counter(sung).scan, written, overlap=30)
    assert counts.tolist() == [naive_contour(method, query, song) for song in sequences]


@few
@given(seed=seeds, method=alignments)
def test_cutting_a_song_changes_no_normalised_score(backend, seed, method):
    random = np.random.default_rng(seed)
    tune, song = random_tune(random, "query", 6), random_tune(random, "song", 900)
    (step,) = method.passes(Notes(tune.onsets, tune.pitches, tune.durations))
    sung, written = (step.encoding.encode(melodies_of(each)).values for each in (tune, song))
    assert 4 * step.reach < len(written)
    assert scan_each(step.scan, [written], overlap=step.reach) == method.score(sung, written)


@few
@given(seed=seeds, method=alignments, length=st.sampled_from([30, 1500]))
def test_a_traced_path_replays_to_its_score(backend, seed, method, length):
    random = np.random.default_rng(seed)
    query, songs = random_steps(random, 12), [random_steps(random, n) for n in (length, 9)]
    aligner = method.aligner(query)
    for song, path in zip(songs, aligner.trace(Sequences.of(*songs)), strict=True):
        moves = aligner.moves[path.steps]
        assert np.array_equal(np.diff([path.rows, path.columns]).T, moves[1:])
        paired = moves.all(axis=1)
        pairs = zip(query[path.rows[paired]], song[path.columns[paired]], strict=True)
        gaps = np.count_nonzero(moves.sum(axis=1) == 1)
        total = sum(pair_score(method, *pair) for pair in pairs) - gaps * method.gap
        assert total == pytest.approx(aligner.score(song))


def test_steps_have_the_duration_intervals_and_beats_of_the_paper():
    melodies = Melodies.of([line([0, 0.5, 2.5, 3, 4], [60, 67, 65, 65, 64], [0.1] * 4 + [0.5])])
    relative, scaled = (each.encoding().encode(melodies).values for each in (Repred(), Repscad()))
    assert relative.tolist() == [[7, 2], [-2, -2], [0, 1], [-1, -1]]
    assert scaled.tolist() == [[7, 1], [-2, 4], [0, 1], [-1, 2]]


def test_a_score_is_divided_by_the_root_of_the_shorter_length():
    index = Index.build([Song("short", [0, 1, 2], [60, 62, 64])])
    (match,) = search(Notes.from_text("C4 D4 E4 C5 G3 C5"), index, method="pi-s")
    assert match.score == pytest.approx(8 / sqrt(2))
    assert pi_s([2, 2], [2, 2, 8, -17, 17]) == pytest.approx(8 / sqrt(2))


def test_repred_ignores_the_rhythm_of_notes_typed_without_one():
    index = Index.build([Song("song", [0, 0.2, 1, 1.1, 3], [60, 62, 64, 65, 67])])
    untimed, timed = (
        search(Notes.from_text(text), index, method="repred")[0].score
        for text in ("C D E F G", "C:1 D:1 E:1 F:1 G:2")
    )
    assert untimed == 4 * 5 / sqrt(4)
    assert timed < untimed


def test_the_readings_of_equation_6_differ_on_long_notes():
    query, song = [(2, 2)], [(3, 4)]
    assert repscad(query, song, reward=4, as_printed=True) == 4 - 1 * 2
    assert repscad(query, song, reward=4, as_printed=False) == (4 - 1) * 2


def test_too_few_notes_are_named():
    with pytest.raises(QbtError, match="found 4, and contour needs 5"):
        search(Notes.from_text("C D E F"), method="contour")
    with pytest.raises(QbtError, match="found 2, and repred needs 3"):
        search(Hum([60] * 20 + [64] * 20, 0.04), method="repred")


@pytest.mark.parametrize("method", ["contour", "pi-s"])
def test_a_song_with_nothing_in_common_is_no_match(method):
    index = Index.build([Song("falling", range(6), range(100, 40, -10))])
    assert search(Notes.from_text("C D E F G A"), index, method=method) == []


@pytest.mark.parametrize("function", [repred, repscad])
@pytest.mark.parametrize("song", [[], [1, 2], [(1, 2, 3)], [(1, 2), (1,)], [(1, np.nan)], None])
def test_the_public_functions_want_pairs(function, song):
    with pytest.raises(QbtError, match=r"^song "):
        function([(2, 1)], song)


def test_the_public_functions_check_their_input():
    assert repred(np.array([[2, 1]], ">f2"), iter([(2, 1)])) == 5
    with pytest.raises(QbtError, match="durations from 0"):
        repscad([(2, -1)], [(2, 1)])
    with pytest.raises(QbtError, match="query must hold 4 or more"):
        contour([1, 2, 3], [1, 2, 3, 4])
    with pytest.raises(QbtError, match="gap must be from"):
        pi_s([1], [1], gap=0)
    with pytest.raises(QbtError, match="size must be a whole number"):
        Contour(size=2.5)
