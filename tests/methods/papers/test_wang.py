from dataclasses import replace
from functools import partial
from math import inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qbt_fast import Dtw, Hum, Index, Ladtw, Lals, Ls, Notes, QbtError, dtw, ladtw, lals, ls, search
from qbt_fast.methods.blocks import Sequences
from qbt_fast.methods.papers.wang.bound import to_codes, warping_bound
from qbt_fast.methods.papers.wang.frames import PitchFrames
from qbt_fast.methods.papers.wang.likely_keys import scan_likely_keys
from qbt_fast.methods.papers.wang.warping import centred, with_keys
from qbt_fast.model.melodies import Melodies
from tests.paper_queries import hummed, line, melodies_of, quarters, random_tune
from tests.rhythms import scan_each, seeds, split

warpings = st.sampled_from(
    [Dtw(), Dtw(key_step=0.5), Ladtw(), Ladtw(reward=2, weight=0.5, key_step=0.75)]
)
scalings = st.builds(
    replace,
    st.sampled_from([Ls(), Lals(), Lals(reward=0.5)]),
    factors=st.sampled_from([1, 3]),
    stride=st.sampled_from([1, 3, 4]),
    keys=st.sampled_from([1, 3, 5]),
)
few = settings(max_examples=12)


def naive_dtw(q, p):
    """Equations 3 to 6, counting from 1."""
    table = {}
    for i in range(1, len(q) + 1):
        for j in range(1, len(p) + 1):
            before = [
                table.get(cell, inf) for cell in ((i - 2, j - 1), (i - 1, j - 1), (i - 1, j - 2))
            ]
            table[i, j] = abs(q[i - 1] - p[j - 1]) + (0 if i == 1 else min(before))
    return min((table[len(q), j] for j in range(1, len(p) + 1) if j >= len(q) / 2), default=inf)


def naive_ladtw(q, p, c, w):
    """Equations 10 to 13."""
    table = {}
    for i in range(1, len(q) + 1):
        for j in range(1, len(p) + 1):
            steps = {(i - 2, j - 1): w * c, (i - 1, j - 1): c, (i - 1, j - 2): w * c}
            earned = max(table.get(cell, -inf) + reward for cell, reward in steps.items())
            table[i, j] = max((c if 1 in (i, j) else earned) - abs(q[i - 1] - p[j - 1]), 0)
    return max(table.values())


def keys_of(method, song, margin):
    return np.arange(-margin, song[0, 1] + margin + method.key_step / 2 - 1e-9, method.key_step)


def naive_warping(method, query, song, margin):
    transposed = [
        ((query + key).tolist(), song[:, 0].tolist()) for key in keys_of(method, song, margin)
    ]
    if isinstance(method, Dtw):
        return max(-naive_dtw(*pair) for pair in transposed)
    return max(naive_ladtw(*pair, method.reward, method.weight) for pair in transposed)


def naive_placement(method, distances):
    """Equation 2, negated, or equations 7 to 9."""
    if isinstance(method, Ls):
        return -sum(distances) / len(distances)
    run = best = 0
    for distance in distances:
        run = max(run + (method.reward - distance) / len(distances), 0)
        best = max(best, run)
    return best


def naive_scaling(method, query, song):
    best = -inf
    for factor in [1] if method.factors == 1 else [1 / method.widest, 1, method.widest]:
        n = max(round(len(query) * factor), 1)
        copy = np.array([query[int((i + 0.5) * len(query) / n + 1e-9)] for i in range(n)], float)
        for start in range(0, len(song) - n + 1, method.stride):
            differences = song[start : start + n] - copy
            differences = (differences - differences.mean()).tolist()
            for key in range(-(method.keys // 2), method.keys // 2 + 1):
                distances = [abs(each - key * method.key_step) for each in differences]
                best = max(best, naive_placement(method, distances))
    return best


def keyed_song(random, frames):
    return np.stack([quarters(random, frames), np.full(frames, random.integers(3), np.float32)], 1)


@few
@given(seed=seeds, method=warpings, rows=st.integers(1, 7), songs=st.sampled_from([1, 15, 17]))
def test_warping_equals_the_naive_tables(backend, seed, method, rows, songs):
    random = np.random.default_rng(seed)
    query, margin = quarters(random, rows), int(random.integers(2))
    sequences = [keyed_song(random, random.integers(1, 10)) for _ in range(songs)]
    expected = [naive_warping(method, query, song, margin) for song in sequences]
    scores = scan_each(method.aligner(query, margin).scan, sequences)
    assert scores == pytest.approx(expected, abs=1e-4)


def bounds_and_scores(method, query, songs, margin):
    aligner = method.aligner(query.astype(np.float32), margin)
    keyed = [np.float32([song, np.full(len(song), highest)]).T for song, highest in songs]
    codes = split(to_codes(Sequences.of(*keyed)))
    bound = warping_bound(*aligner.arguments)
    return scan_each(bound.scan, codes, width=64), scan_each(aligner.scan, keyed)


@few
@given(
    seed=seeds,
    method=st.sampled_from([Dtw(), Ladtw(), Ladtw(reward=2, weight=0.5), Ladtw(weight=3.1)]),
    rows=st.sampled_from([4, 7, 30, 121]),
    songs=st.sampled_from([1, 17, 66]),
)
def test_no_score_exceeds_its_bound(backend, seed, method, rows, songs):
    random = np.random.default_rng(seed)
    tunes = [
        np.repeat(random.integers(-9, 12, 20), random.integers(1, 15, 20)) for _ in range(songs)
    ]
    query = np.resize(tunes[0], rows) + random.normal(0, random.choice([0.01, 0.5]), rows)
    cut = [(tune[: random.integers(1, 300)], random.integers(4)) for tune in tunes]
    bounds, scores = bounds_and_scores(method, query, [(tunes[0][:rows], 0), *cut], 1)
    assert (bounds >= scores).all()


@pytest.mark.parametrize("method", [Dtw(), Ladtw()], ids=lambda method: method.name)
def test_the_bound_is_within_its_rounding_of_the_naive_table(backend, method):
    random = np.random.default_rng(0)
    song = np.repeat(random.integers(-5, 6, 12), 8)
    query = song[8:88] - 2 + random.normal(0, 0.4, 80)
    bounds, _ = bounds_and_scores(method, query, [(song, 3), (song + 0.5, 3), (song, 200)], 0)
    naive = naive_warping(method, query, np.stack([song, np.full(96, 3)], axis=1), 0)
    assert naive <= bounds[0] <= naive + 80 * 0.1
    assert bounds[1:].tolist() == [inf, inf]


@few
@given(
    seed=seeds,
    method=st.sampled_from([Dtw(), Ladtw()]),
    songs=st.sampled_from([1, 17, 66]),
    oddity=st.sampled_from([0, 0, 0.5, -127]),
)
def test_the_likely_keys_give_the_score_of_all(backend, seed, method, songs, oddity):
    random = np.random.default_rng(seed)
    tunes = [
        random.integers(-4, 9, 9).repeat(random.integers(1, 9, 9))[: random.integers(1, 60)]
        for _ in range(songs)
    ]
    keyed = [np.float32([tune, np.full(len(tune), random.integers(6))]).T for tune in tunes]
    keyed[-1][0, 0] = oddity
    aligner = method.aligner(np.float32(np.resize(tunes[0], 21) + random.normal(-2, 1, 21)), 2)
    scan = partial(scan_likely_keys, aligner, warping_bound(*aligner.arguments))
    assert scan_each(scan, keyed).tolist() == scan_each(aligner.scan, keyed).tolist()


@pytest.mark.parametrize("method", ["dtw", "ladtw"])
def test_the_bound_changes_no_match(method):
    random = np.random.default_rng(0)
    songs = [random_tune(random, f"{number:03}", 20) for number in range(200)]
    index, hum = Index.build(songs), hummed(songs[7], 2, 12)
    assert search(hum, index, method=method) == search(hum, index, method=method, exhaustive=True)


@few
@given(seed=seeds, method=scalings, rows=st.integers(1, 7), songs=st.sampled_from([1, 15, 17]))
def test_scaling_equals_the_naive_search(backend, seed, method, rows, songs):
    random = np.random.default_rng(seed)
    query = quarters(random, rows, 30)
    sequences = [60 + quarters(random, random.integers(1, 16), 30) for _ in range(songs)]
    expected = [naive_scaling(method, query, song) for song in sequences]
    assert scan_each(method.slider(query).scan, sequences) == pytest.approx(expected, abs=1e-4)


@given(seed=seeds, warping=warpings, scaling=scalings)
def test_cutting_a_song_changes_no_score(backend, seed, warping, scaling):
    random = np.random.default_rng(seed)
    query, song = quarters(random, 8), keyed_song(random, 400)
    aligner, slider = warping.aligner(query, 1), scaling.slider(query)
    assert scan_each(aligner.scan, [song], overlap=aligner.reach) == aligner.score(song)
    cut, whole = (scan_each(slider.scan, [song[:, 0]], overlap=each) for each in (16, 400))
    assert cut == whole


@few
@given(seed=seeds, method=warpings, length=st.sampled_from([12, 1500]))
def test_a_warping_path_replays_to_its_score(backend, seed, method, length):
    random = np.random.default_rng(seed)
    query, songs = quarters(random, 14), [keyed_song(random, n) for n in (length, 9)]
    aligner = method.aligner(query, 1)
    for song, path in zip(songs, aligner.trace(Sequences.of(*songs)), strict=True):
        moves = aligner.moves[path.steps]
        assert np.array_equal(np.diff([path.rows, path.columns]).T, moves[1:])
        paired = moves.any(axis=1)
        differences = song[path.columns[paired], 0] - query[path.rows[paired]]
        total = -min(np.abs(differences - key).sum() for key in keys_of(method, song, 1))
        if isinstance(method, Ladtw):
            total += (
                method.reward * np.where(moves[paired].sum(axis=1) == 3, method.weight, 1).sum()
            )
        else:
            assert (path.rows[0], path.rows[-1]) == (0, 13)
        assert total == pytest.approx(aligner.score(song), abs=1e-4)


@few
@given(seed=seeds, method=st.sampled_from([Ls, Lals]), notes=st.sampled_from([30, 500]))
def test_a_scaled_placement_replays_to_its_score(backend, seed, method, notes):
    random = np.random.default_rng(seed)
    method, song = method(widest=1, keys=3), random_tune(random, "song", notes)
    query = Hum(60 + np.repeat(quarters(random, 10, 60), 4), 0.04)
    frames = PitchFrames.of(melodies_of(song), 0)
    (placement,) = method.explain(query, melodies_of(song))
    in_query, in_song = np.array(placement.alignment).T
    rows, columns = np.rint(in_query / 0.04).astype(int), frames.times.searchsorted(in_song)
    differences = frames.pitches[columns[0] - rows[0] :][:40] - query.pitch
    keys = differences.mean() + method.key_step * np.array([-1, 0, 1])
    distance = min(np.abs(differences[rows] - key).sum() for key in keys)
    total = getattr(method, "reward", 0) * len(rows) - distance
    assert total / 40 == pytest.approx(
        scan_each(method.passes(query)[0].scan, [frames.pitches], overlap=10**5)[0], abs=1e-3
    )


def test_rests_are_held_for_a_while_and_then_cut_out():
    melody = line([1, 1.12, 5], [60, 62, 64], [0.04, 0.08, 0.08])
    frames = PitchFrames.of(Melodies.of([melody]), held=0.12)
    assert frames.pitches.tolist() == [60] * 3 + [62] * 5 + [64] * 2
    assert frames.times == pytest.approx([*np.arange(1, 1.3, 0.04), 5, 5.04])


def test_a_hum_is_resampled_to_40_ms():
    hum = Hum([0, 0, 60, 60, 61, 61, 0, 0, 0, 0, 0, 0, 62, 62, 0, 0], 0.02)
    frames = Dtw(held_silence=0.04).query_frames(hum)
    assert frames.pitches.tolist() == [60, 61, 61, 62]
    assert frames.times == pytest.approx([0.04, 0.08, 0.12, 0.24])


def test_a_line_is_encoded_alike_whatever_precedes_it():
    random = np.random.default_rng(0)
    songs = [random_tune(random, "song", notes) for notes in (90, 1, 40)]
    together = with_keys(PitchFrames.of(melodies_of(*songs), 0.5))
    for song, values in zip(songs, np.split(together.values, together.starts[1:-1]), strict=True):
        assert np.array_equal(values, with_keys(PitchFrames.of(melodies_of(song), 0.5)).values)


def test_the_keys_span_the_passages_of_a_song():
    melody = line([0, 10, 10.04, 20], [50.5, 90, 50.5, 70], [10, 0.04, 10, 10])
    values = with_keys(PitchFrames.of(Melodies.of([melody]), 0)).values
    assert values[0].tolist() == [0.5, 20]


def test_a_singer_between_keys_is_tuned():
    assert centred(np.float32([60.4, 62.4, 65.4])) == pytest.approx([-2, 0, 3], abs=1e-4)


def test_a_last_note_held_for_hours_is_cut():
    notes = Notes([0, 1, 2], [60, 62, 64], [1, 1, 80_000])
    assert Dtw().query_frames(notes).times[-1] < 603


def test_the_public_functions_keep_the_key_given():
    random = np.random.default_rng(0)
    query, song = quarters(random, 9), 1 + quarters(random, 30)
    assert dtw(query, song) == naive_dtw(query, song)
    assert ladtw(query, song) == pytest.approx(naive_ladtw(query, song, 0.8, 1.6))
    assert ls([60, 64], [50, 61, 61, 65, 65, 50]) == 1
    assert lals([60, 64], [50, 61, 61, 65, 65, 50]) == 2
    assert dtw([60] * 6, [60] * 3) == ls([60] * 6, [60] * 2) == -lals([60] * 6, [60]) == inf


@pytest.mark.parametrize("function", [dtw, ladtw, ls, lals])
@pytest.mark.parametrize("song", [[], [np.nan], [1e39], [[60]], "C4"])
def test_the_public_functions_check_their_input(function, song):
    with pytest.raises(QbtError, match=r"^song "):
        function([60, 62], song)


@pytest.mark.parametrize(
    ("method", "field", "value"),
    [
        (Dtw, "key_step", 0),
        (Dtw, "held_rest", -1),
        (Ladtw, "reward", np.nan),
        (Ls, "factors", 4),
        (Ls, "keys", 3.0),
        (Ls, "stride", 5),
        (Lals, "widest", "2"),
    ],
)
def test_impossible_constants_are_refused(method, field, value):
    with pytest.raises(QbtError, match=field):
        method(**{field: value})
