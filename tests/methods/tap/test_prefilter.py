import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from qbt_fast import Index, Taps, search
from qbt_fast.engine.cascade import plan
from qbt_fast.methods.tap import TempoFollowing
from qbt_fast.methods.tap.model import TapModel
from qbt_fast.methods.tap.prefilter import LEVELS, prefilter_arguments, prefilter_pass
from tests.rhythms import (
    melodies_of,
    onsets_of,
    random_intervals,
    random_songs,
    scan_each,
    seeds,
    split,
)

EDGE_ROWS = 4


def naive(levels, error_costs, tempo_costs, entry_costs, costs, song):
    levels, error_costs, song = levels.tolist(), error_costs.tolist(), song.tolist()
    rows, table, best = len(levels), {}, 255

    def cost_of(costs, error):
        return int(costs[min(abs(error), 15)])

    for j, (one, two) in enumerate(song):
        shortness = max(costs["short_level"] - min(one, song[j - 1][0] if j else 0), 0)
        missed = costs["missed_note"] - min((shortness + 1) // 2, costs["missed_note"] // 2)
        for i in range(rows):
            seen, options = levels[i][0] - one, []
            cost, tempo = table.get((i - 1, j - 1), (255, 0))
            halfway = (tempo + seen + 1) // 2
            followed = halfway if i < EDGE_ROWS else (tempo + halfway) // 2
            options.append((cost + cost_of(error_costs[i], seen - tempo), followed))
            cost, tempo = table.get((i - 1, j - 2), (255, 0))
            options.append((cost + missed + abs(levels[i][0] - two - tempo), tempo))
            cost, tempo = table.get((i - 2, j - 1), (255, 0))
            options.append((cost + costs["extra_tap"] + abs(levels[i][1] - one - tempo), tempo))
            if i < EDGE_ROWS:
                entry = int(entry_costs[len(song)]) if j else 0
                options.append((entry + i * costs["skipped_first_tap"], seen))
            table[i, j] = cost, tempo = min(options, key=lambda option: option[0])
            cost += cost_of(tempo_costs, tempo)
            if i >= rows - EDGE_ROWS:
                best = min(best, cost + (rows - 1 - i) * costs["skipped_last_tap"])
            if j == len(song) - 1:
                best = min(best, cost + (rows - 1 - i) * costs["tap_past_the_end"])
    return -best


@given(seed=seeds, rows=st.integers(3, 12), songs=st.sampled_from([1, 33, 65]))
def test_scores_equal_the_naive_table(backend, seed, rows, songs):
    random = np.random.default_rng(seed)
    rhythms = [random_intervals(random, n) for n in [20, *random.integers(1, 9, songs - 1)]]
    times = np.delete(onsets_of(rhythms[0])[3 : rows + 5], 2) * random.uniform(0.5, 2)
    sequences = split(LEVELS.encode(melodies_of(*rhythms)))
    scores = scan_each(prefilter_pass(TapModel(), times).scan, sequences, width=64)
    assert scores.tolist() == [naive(*prefilter_arguments(TapModel(), times), s) for s in sequences]


def passes_of(taps):
    method = TempoFollowing(rescoring=None)
    return method.passes(method.prepare(taps))


def test_the_cascade_finds_what_the_full_scan_does():
    songs = random_songs(1500)
    index, random = Index.build(songs), np.random.default_rng(0)
    for song in songs[:8]:
        taps = Taps(np.delete(song.onsets[2:] + random.normal(0, 0.015, len(song.onsets) - 2), 7))
        assert len(plan(passes_of(taps), 1500, top=1, depth=1, exhaustive=False)) == 2
        quick, full = search(taps, index)[0], search(taps, index, exhaustive=True)[0]
        assert (quick.id, quick.score, quick.alignment) == (song.id, full.score, full.alignment)


def test_small_collections_and_exhaustive_searches_take_no_prefilter():
    passes = passes_of(Taps(range(9)))
    assert len(plan(passes, 500, top=10, depth=10, exhaustive=False)) == 1
    assert len(plan(passes, 10**6, top=10, depth=10, exhaustive=True)) == 1
