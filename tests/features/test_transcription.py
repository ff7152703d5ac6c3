import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qbt_fast import Hum, QbtError
from qbt_fast.arrays import starts_of
from qbt_fast.features.tempo import TwoClusters
from qbt_fast.features.transcription import Transcriber
from qbt_fast.kernels import _notes
from research.synthesis import voice
from tests.paper_queries import quarters
from tests.rhythms import seeds

transcribe = Transcriber()


def beat_of(intervals, **constants):
    return TwoClusters(**constants)(np.array(intervals, float), np.array([0, len(intervals)]))[0]


@given(seed=seeds, frames=st.integers(1, 12))
def test_segments_cost_no_more_than_any_other_cut(seed, frames):
    random = np.random.default_rng(seed)
    pitch, weights, penalties = quarters(random, (3, frames)).astype(float)
    levels, firsts = np.arange(0, 3.25, 0.25), np.empty(frames, np.int64)
    scratch = np.empty(13), np.empty(13, np.int64)
    _notes.segment_pitch(pitch, weights, penalties, levels, 2, *scratch, firsts)

    def cost(first, stop):
        misfits = np.minimum(np.abs(pitch[first:stop] - levels[:, None]), 2)
        return penalties[first] + (misfits @ weights[first:stop]).min()

    least = [0]
    for stop in range(1, frames + 1):
        least.append(min(least[first] + cost(first, stop) for first in range(stop)))
        assert least[firsts[stop - 1]] + cost(firsts[stop - 1], stop) == least[stop]


@pytest.mark.parametrize("hop", [0.005, 0.016, 0.04])
def test_notes_are_found_through_vibrato_at_any_hop(hop):
    clock = np.arange(0, 2, hop)
    pitch = np.array([60.3, 61.3, 67.3, 55.3])[(clock / 0.5).astype(int)]
    notes = transcribe(pitch + 0.3 * np.sin(2 * np.pi * 5.5 * clock), hop)
    assert notes.pitches == pytest.approx([60.3, 61.3, 67.3, 55.3], abs=0.15)
    assert notes.onsets == pytest.approx([0, 0.5, 1, 1.5], abs=0.05)
    assert notes.durations == pytest.approx([0.5] * 4, abs=0.08)


@pytest.mark.parametrize(
    ("between", "quieter", "onsets"),
    [(60, 0, [0]), (0, 0, [0, 0.48]), (48, 0, [0]), (60, 15, [0, 0.44]), (60, 2, [0])],
    ids=["held", "silence", "octave slip", "dip", "tremolo"],
)
def test_what_parts_a_repeated_note(between, quieter, onsets):
    pitch = np.array([60.0] * 20 + [between] * 4 + [60] * 20)
    loudness = np.zeros(len(pitch))
    loudness[21:24] = -quieter * np.array([0.5, 1, 0.5])
    notes = transcribe(pitch, 0.02, loudness)
    assert notes.onsets == pytest.approx(onsets)
    assert set(notes.pitches) == {60}


def test_a_blip_is_no_note():
    pitch = np.array([0, 72, 0, 0] + [60.0] * 10)
    assert transcribe(pitch, 0.032).onsets == pytest.approx([0.128])
    assert not len(transcribe(pitch[:4], 0.032).onsets)


def test_repeated_notes_are_heard_in_a_recording():
    pitches = [60, 60, 67, 67, 69, 69, 67]
    hum = Hum.from_audio(voice(pitches, 0.4, 8000, legato=0.92), 8000)
    notes = transcribe(hum.pitch, hum.hop, hum.loudness)
    assert notes.pitches == pytest.approx(pitches, abs=0.2)
    assert notes.onsets == pytest.approx(0.4 * np.arange(7), abs=0.06)


def naive_beat(intervals, y, outlier_share, base_share):
    """Equations 3 to 5, with the two checks that follow them."""
    fits = []
    for c in sorted(set(intervals)):
        distances = [(abs(p - c) / c, abs(p - 2 * c) / (2 * c)) for p in intervals]
        near = [pair for pair in distances if min(pair) < y]
        base = sum(single <= double for single, double in near)
        fits.append((round(sum(map(min, near)), 9), len(intervals) - len(near), c, base))
    needed = min(base_share * len(intervals) - 1e-9, max(fit[3] for fit in fits))
    fits = [fit for fit in fits if fit[3] >= needed]
    while not (passing := [fit for fit in fits if fit[1] <= outlier_share * len(intervals) + 1e-9]):
        outlier_share += 0.05
    return min(passing)[2]


@given(seed=seeds, constants=st.sampled_from([(0.25, 0.2, 0.25), (0.15, 0, 0.6), (0.4, 0.5, 0)]))
def test_beats_equal_the_naive_search(seed, constants):
    random = np.random.default_rng(seed)
    values = [0.1, 0.21, 0.25, 0.37, 0.5, 0.54, 1, 1.9]
    runs = [random.choice(values, random.integers(1, 15)) for _ in range(8)]
    beats = TwoClusters(*constants)(np.concatenate(runs), starts_of(np.array([*map(len, runs)])))
    assert beats.tolist() == [naive_beat(run.tolist(), *constants) for run in runs]


def test_the_beat_is_the_shorter_cluster_whatever_the_outliers():
    assert beat_of([0.29, 0.3, 0.31, 0.3, 0.58, 0.6, 0.63, 0.6, 0.6, 2.4]) == pytest.approx(0.3)
    assert beat_of([0.25, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5]) == 0.5
    assert beat_of([0.5, 0.5, 0.5, 1.5, 0.5, 0.5, 0.5, 1.5]) == 0.5
    assert np.isnan(beat_of([]))


def test_impossible_constants_are_refused():
    with pytest.raises(QbtError, match="change must be from"):
        Transcriber(change=np.nan)
    with pytest.raises(QbtError, match="bound must be from"):
        TwoClusters(bound=0)
