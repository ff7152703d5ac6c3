import math
from collections import namedtuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qbt_fast import Index, QbtError, Song, backends, search
from qbt_fast.kernels import _follow_tempo
from qbt_fast.methods.tap.model import FIXED, TapModel, encode
from tests.rhythms import (
    melodies_of,
    onsets_of,
    random_intervals,
    random_song,
    random_songs,
    scan_each,
    seeds,
    split,
)

Cell = namedtuple("Cell", "cost entry tempo_cost tempo variance lag")
C = type("Constants", (), FIXED | vars(TapModel()))
STEPS = _follow_tempo.MOVES[1:]


def rough_log(x):
    fraction, exponent = math.frexp(x)
    return (exponent - 2 + 2 * fraction) * math.log(2)


def naive(taps, onsets, only=None):
    """The full table. `only` maps each cell of one path to the step that must enter it."""
    typical, count = np.log(np.diff(onsets)).mean(), len(onsets)
    # The notes of these songs last 1 s, and all are short enough to be gone round whole.
    gaps = (
        2
        * np.minimum([max(1, 2 * math.exp(typical)), *np.diff(onsets)], C.longest_interval).tolist()
    )
    pairs = {i: (taps[i - 1] - taps[i - 2], taps[i] - taps[i - 1]) for i in range(2, len(taps))}
    ratios = {i: math.log(max(x, 1e-3) / y) for i, (x, y) in pairs.items() if x + y < 1}
    dotted_taps = min(sum(ratio > 0.55 for ratio in ratios.values()), 3)

    def missed(note):
        shortness = min(gaps[note], gaps[note + 1], C.short_interval) / C.short_interval
        length = min(max(math.log(gaps[note + 1]) - typical, -1), 1)
        return C.missed_note * math.sqrt(shortness) + C.missed_long_note * length

    def step(i, j, a, b):
        origin = table[i - a, j - b]
        tapped, written = taps[i] - taps[i - a], sum(gaps[j - b + 1 : j + 1])
        expected = C.reference_interval * (written / C.reference_interval) ** C.contrast
        error = math.log(tapped / expected) - origin.tempo
        error += C.rebound * origin.lag / tapped * (a == b == 1)
        noise = (C.timing**2 + (C.jitter / tapped) ** 2) * max(written / C.long_interval, 1)
        spread = origin.variance + noise
        cost = origin.cost + C.extra_tap * (a - 1) + sum(map(missed, range(j - b + 1, j)))
        cost += C.second_round * (j == count)
        if a == b == 2 and i in ratios:
            even = min(max(2 - abs(ratios[i]) / 0.2, 0), 1) * (1 - dotted_taps / 6)
            dotted = min(max(gaps[j - 1] / gaps[j] - 1.5, 0), 1)
            cost -= even * dotted * (C.extra_tap + missed(j - 1) - C.evened_pair)
        cost += C.tail_weight * (
            rough_log(C.tail_freedom * spread + error**2)
            - rough_log(spread)
            - math.log(C.tail_freedom)
        )
        cost += C.spread_weight * (rough_log(spread) - math.log(C.reference_variance))
        return origin._replace(cost=cost), error, noise

    table, endings = {}, []
    for j in range(2 * count):
        entry = C.late_entry + C.entry_per_length * math.log(len(onsets)) if j else 0
        column = []
        for i in range(len(taps)):
            cost = entry + i * C.skipped_first_tap + C.start_handicap
            start = Cell(cost, entry, C.start_handicap, 0, C.first_variance, 0)
            options = {(0, 0): (start, 0, 1e6)}
            options |= {(a, b): step(i, j, a, b) for a, b in STEPS if (i - a, j - b) in table}
            if only is not None and (i, j) not in only:
                continue
            best, error, noise = options[only[i, j]] if only else min(options.values())
            outlier = error**2 / (C.tail_freedom * (best.variance + noise))
            gain = best.variance / (best.variance + noise * (1 + outlier))
            tempo, variance = best.tempo + gain * error, best.variance * (1 - gain)
            width = variance + C.tempo_variance
            tempo_cost = C.tempo_weight * (rough_log(width + tempo**2) - rough_log(width))
            tempo_cost += (rough_log(width) - math.log(C.tempo_variance)) / 2
            lag = error * (1 - gain) * (taps[i] - taps[i - 1])
            table[i, j] = cell = Cell(
                best.cost - best.tempo_cost + tempo_cost,
                best.entry,
                tempo_cost,
                tempo,
                variance + C.drift_variance,
                min(max(lag, -C.longest_lag), C.longest_lag),
            )
            column.append(
                (cell.cost + C.skipped_last_tap * (len(taps) - 1 - i), cell.entry + tempo_cost)
            )
        if column:
            total, prior = min(column)
            misfit = total - prior
            weight = C.prior_base + C.prior_growth * min(misfit / len(taps), C.skipped_last_tap)
            endings.append(misfit + weight * prior)
    return C.skipped_last_tap * (len(taps) - 1) - (endings[-1] if only else min(endings))


def tapped(random, onsets):
    """A passage as a careless person might tap it."""
    kept = onsets[random.random(len(onsets)) > 0.15]
    times = np.append(kept, random.uniform(onsets[0], onsets[-1], 2))
    return np.sort(times + random.normal(0, 0.01, len(times))) * random.uniform(0.6, 1.6)


@given(seed=seeds, songs=st.sampled_from([1, 5, 17]))
def test_scores_equal_the_naive_table(backend, seed, songs):
    random = np.random.default_rng(seed)
    rhythms = [random_intervals(random, n) for n in [8, *random.integers(1, 4, songs - 1)]]
    taps = tapped(random, onsets_of(rhythms[0])[2:])
    scores = scan_each(TapModel().aligner(taps).scan, split(encode(melodies_of(*rhythms))))
    # The kernel's logarithms of song intervals are good to 0.001.
    assert scores == pytest.approx([naive(taps, onsets_of(r)) for r in rhythms], abs=0.1)


@given(seed=seeds)
def test_a_traced_path_replays_to_its_score(backend, seed):
    random = np.random.default_rng(seed)
    intervals = random_intervals(random, 24)
    taps = tapped(random, onsets_of(intervals)[8:22])
    (path,) = TapModel().aligner(taps).trace(encode(melodies_of(intervals)))
    cells = zip(path.rows.tolist(), path.columns.tolist(), path.steps, strict=True)
    only = {(row, column): _follow_tempo.MOVES[step] for row, column, step in cells}
    assert naive(taps, onsets_of(intervals), only) == pytest.approx(path.score, abs=0.1)


@given(seed=seeds, notes=st.sampled_from([2, 31, 33, 63, 64, 3000]))
def test_a_song_is_encoded_note_by_note_and_a_short_one_goes_round(seed, notes):
    intervals = random_intervals(np.random.default_rng(seed), notes - 1)
    lone, song = split(encode(melodies_of([], intervals)))
    typical = np.log(intervals.astype(float)).mean()
    before = [max(1, 2 * math.exp(typical)), *intervals]
    before += before[:32] if notes < 64 else []
    expected = [[interval, typical, number, notes] for number, interval in enumerate(before)]
    assert len(lone) == 0
    np.testing.assert_allclose(song, expected, atol=1e-5)


def test_every_back_end_gives_the_same_bits():
    index, results = Index.build(random_songs(40)), []
    taps = tapped(np.random.default_rng(0), random_songs(1)[0].onsets[:20])
    for name in backends.available():
        with backends.using(name):
            results.append(search(taps, index, top=40))
    assert all(result == results[0] for result in results)


@pytest.fixture(scope="module")
def song():
    return random_song(np.random.default_rng(11), "wanted", 120)


@pytest.fixture(scope="module")
def index(song):
    return Index.build([song, *random_songs(200)])


@pytest.mark.parametrize("speed", [0.25, 0.5, 1, 2, 3])
def test_a_passage_is_found_at_any_tempo(song, index, speed):
    match = search(song.onsets[50:80] / speed, index)[0]
    assert (match.id, match.end) == ("wanted", song.onsets[79])
    assert match.tempo == pytest.approx(speed)
    assert match.confidence > 0.9


def test_missed_notes_extra_taps_and_drift_are_aligned(song, index):
    notes = np.delete(np.arange(40, 72), [9, 21])
    exact = song.onsets[notes] - song.onsets[40]
    times = exact * (1 + 0.004 * exact)
    longest = np.diff(times[10:19]).argmax() + 10
    match = search(np.insert(times, longest + 1, times[longest : longest + 2].mean()), index)[0]
    assert match.id == "wanted"
    assert match.alignment == tuple(zip(times, song.onsets[notes], strict=True))


def test_dotted_pairs_may_be_tapped_evenly():
    even = onsets_of([0.25, 0.25, 0.5, 0.5, 0.5, 1] * 2 + [0.25, 0.25, 0.5, 0.5, 0.5, 0.5, 1])
    match = search(even)[0]
    assert (match.id, match.start) == ("happy-birthday", 0)


def test_a_short_song_may_be_tapped_twice_over(song):
    once = song.onsets[:14]
    index = Index.build([Song("short", once, [60] * 14), *random_songs(200)])
    twice = np.append(once, once[:-3] + once[-1] + 1)
    first_round, match = search(once, index)[0], search(twice, index)[0]
    assert (match.id, match.start, match.end) == ("short", 0, once[-1])
    assert match.score > 1.4 * first_round.score


def test_a_bouncing_key_is_one_tap(song, index):
    clean = song.onsets[:20]
    assert search(np.sort(np.append(clean, clean[::3] + 0.01)), index) == search(clean, index)
    with pytest.raises(QbtError, match="too few taps: only 2"):
        search([0, 0.01, 1, 1.01], index)


def test_doubt_is_voiced(song, index):
    stranger = onsets_of(np.random.default_rng(2).uniform(0.15, 1.2, 40))
    assert search(stranger, index).advice == "no confident match"
    assert search(song.onsets[50:55], index).advice == "no confident match: keep going"
    assert search(song.onsets[50:80], index).advice == ""


def test_twins_keep_the_confidence(song):
    index = Index.build([song, Song("twin", song.onsets, song.pitches), *random_songs(50)])
    matches = search(song.onsets[:30], index, top=30)
    assert matches[0].confidence == matches[1].confidence > 0.9
    assert search(song.onsets[:30], index, top=1)[0].confidence == matches[0].confidence
