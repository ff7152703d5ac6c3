from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from qbt_fast import Hum, backends
from qbt_fast.methods.hum.costs import Costs
from qbt_fast.methods.hum.lattice import MISSED_NOTE, NOTES, NOTES_TWICE
from qbt_fast.methods.hum.prefilter import CHANGES, EVERY_NOTE, prefilter
from qbt_fast.methods.hum.prefilter_costs import COARSE, FINE
from qbt_fast.methods.hum.prepared import PreparedHum
from qbt_fast.model.melodies import Melodies
from tests.methods.hum import naive
from tests.paper_queries import hummed, line, melodies_of, random_tune
from tests.rhythms import scan_each, seeds, split

few = settings(max_examples=10)
CHEAP_DETOURS = replace(Costs(), skip=4.0, miss=0.3, miss_seconds=1.0, extra=0.2, extra_seconds=3.0)


def scene(seed, songs):
    """A rough hum of the first of some short songs, which have rests and differ in length."""
    random = np.random.default_rng(seed)
    tunes = [random_tune(random, "sung", 10)]
    tunes += [random_tune(random, "other", int(random.integers(1, 12))) for _ in range(songs - 1)]
    pitch = hummed(tunes[0], 1, 6, tempo=random.uniform(0.9, 1.5)).pitch
    hum = Hum(np.where(pitch > 0, pitch + random.normal(0, 0.3, len(pitch)), 0), 0.02)
    melodies = melodies_of(*tunes)
    shortened = melodies.durations * random.choice([1, 1, 0.6], len(melodies.durations))
    return hum, replace(melodies, durations=shortened.astype(np.float32))


@few
@given(seeds)
def test_the_scan_equals_the_naive_recurrence(backend, seed):
    hum, melodies = scene(seed, 5)
    costs = CHEAP_DETOURS if seed % 2 else Costs()
    matcher, songs = PreparedHum(hum, costs).matcher, split(NOTES.encode(melodies))
    lattice = [each.tolist() for each in matcher.arguments[:4]]
    expected = [naive.follow(*lattice, costs, song.tolist()) for song in songs]
    assert scan_each(matcher.scan, songs * 4) == pytest.approx(expected * 4, abs=0.01)


@few
@given(seeds)
def test_the_byte_scan_equals_the_naive_recurrence(backend, seed):
    hum, melodies = scene(seed, 7)
    costs, encoding = [(COARSE, CHANGES), (FINE, EVERY_NOTE)][seed % 2]
    scanner = prefilter(PreparedHum(hum, Costs()).fine_spans(), costs, Costs())
    songs, lattice = split(encoding.encode(melodies)), [x.tolist() for x in scanner.arguments]
    expected = [naive.prefilter(*lattice, song.tolist()) for song in songs]
    assert expected[0] > -255
    assert scan_each(scanner.scan, songs * 10, width=64).tolist() == expected * 10


def test_back_ends_agree_to_the_bit(backend):
    hum, melodies = scene(0, 40)
    matcher, blocks = PreparedHum(hum, Costs()).matcher, NOTES.pack(melodies)
    with backends.using("scalar"):
        expected = matcher.scan(blocks)
    assert matcher.scan(blocks)[:40].tolist() == expected[:40].tolist()


@few
@given(seeds)
def test_a_traced_path_has_the_scanned_score_and_sings_real_spans(backend, seed):
    hum, melodies = scene(seed, 6)
    prepared, songs = PreparedHum(hum, CHEAP_DETOURS), NOTES.encode(melodies)
    paths = prepared.matcher.trace(songs)
    assert [path.score for path in paths] == scan_each(prepared.matcher.scan, split(songs)).tolist()
    real = set(zip(prepared.spans.sources.tolist(), prepared.spans.targets.tolist(), strict=True))
    for path in paths:
        assert path.steps[0] == 0
        for k in np.flatnonzero(path.steps > MISSED_NOTE):
            assert (path.rows[k - 1], path.rows[k]) in real


TUNE = line([0, 0.5, 1, 3], [60, 60, 67, 62], [0.5, 0.25, 1.5, 0.5])
DRUMS = line([0, 1], [np.nan, np.nan], [1, 1])


def test_notes_are_described_by_pitch_length_rest_and_opening():
    drums, tune = split(NOTES.encode(Melodies.of([DRUMS, TUNE])))
    assert len(drums) == 0
    # The mean length, with 2 s counted as 1.5, is 0.75 s; the third note and its rest make 2.5 s.
    expected = [[60, 0.5, 0, -1], [60, 0.5, 0.25, 0], [67, 2, 0.5, 0], [62, 0.5, 0, 0.875]]
    assert tune == pytest.approx(np.array([*expected, [62, 0, 0, 1]]), abs=1e-6)


def test_changes_merge_repeated_notes():
    drums, tune = split(CHANGES.encode(Melodies.of([DRUMS, TUNE])))
    assert len(drums) == 0
    assert tune.tolist() == [[0, 19, 15], [21, 21, 0], [256 - 15, 14, 12], [0, 0, 14]]
    assert EVERY_NOTE.encode(Melodies.of([TUNE])).values[:, 0].tolist() == [0, 0, 21, 241, 0]


def test_only_short_lines_are_played_twice():
    long = line([0, 40], [60, 62], [1, 1])
    twice, once = split(NOTES_TWICE.encode(Melodies.of([TUNE, long])))
    assert twice[:-1, :2].tolist() == [[60, 0.5], [60, 0.5], [67, 2], [62, 0.5]] * 2
    assert once[:-1, 0].tolist() == [60, 62]
