from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qbt_fast import Hum, QbtError
from qbt_fast.kernels import _pitch
from research import synthesis
from tests.sounds import NOTE_SECONDS, PITCHES, assert_is_the_tune, singing


def naive_candidates(row, grid, lowest, margin, cost):
    found = []
    for lag in range(1, len(row) - 1):
        if row[lag] > max(lowest, row[lag - 1]) and row[lag] >= row[lag + 1]:
            parabola = np.polyfit([-1, 0, 1], row[lag - 1 : lag + 2], 2)
            shift = -parabola[1] / (2 * parabola[0])
            height = min(np.polyval(parabola, shift), 1)
            lead = height - max((earlier for _, earlier, _ in found), default=-np.inf)
            strength = height - cost * np.clip(1 - lead / margin, 0, 1)
            found.append((np.interp(lag + shift, range(len(grid)), grid), height, strength))
    return sorted(found, key=lambda candidate: -candidate[2])


@given(st.integers(0, 2**32), st.integers(1, 30), st.integers(1, 5))
def test_candidates_agree_with_a_naive_search(seed, lags, slots):
    rows = np.random.default_rng(seed).uniform(-0.5, 0.85, (3, lags)).astype(np.float32)
    grid = np.linspace(90, 40, lags, dtype=np.float32)
    outputs = np.empty((3, len(rows), slots), np.float32)
    _pitch.find_candidates(rows, grid, 0.1, 0.1, 0.15, *outputs)
    for row, found in zip(rows, outputs.transpose(1, 2, 0), strict=True):
        expected = naive_candidates(row, grid, 0.1, 0.1, 0.15) + [(0, 0, -np.inf)] * slots
        np.testing.assert_allclose(found, expected[:slots], atol=1e-3)


@given(st.integers(0, 2**32), st.integers(1, 5), st.integers(1, 3))
def test_the_path_is_the_best_of_all(seed, frames, slots):
    random = np.random.default_rng(seed)
    pitches = random.uniform(50, 62, (frames, slots)).astype(np.float32)
    strengths = np.where(random.random(pitches.shape) < 0.2, -np.inf, random.random(pitches.shape))
    unvoiced = random.random(frames).astype(np.float32)

    def total(states):
        gain = sum(unvoiced[k] if s == slots else strengths[k, s] for k, s in enumerate(states))
        for k in range(1, frames):
            if slots not in states[k - 1 : k + 1]:
                gain -= 0.05 * abs(pitches[k, states[k]] - pitches[k - 1, states[k - 1]])
            elif states[k] != states[k - 1]:
                gain -= 0.2
        return gain

    path, origins = np.empty(frames, np.uint8), np.empty((frames, slots + 1), np.uint8)
    _pitch.best_path(pitches, strengths.astype(np.float32), unvoiced, 0.05, 0.2, origins, path)
    best = max(map(total, product(range(slots + 1), repeat=frames)))
    assert total(path.tolist()) == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("harmonics", [1, 20])
@pytest.mark.parametrize("hertz", [65, 98, 220, 440, 1000, 1900, 3000])
def test_steady_tones_across_the_range(hertz, harmonics):
    pitch = 69 + 12 * np.log2(hertz / 440)
    tone = synthesis.voice([pitch], 1, 16000, harmonics=harmonics, legato=1, vibrato=0)
    np.testing.assert_allclose(Hum.from_audio(tone, 16000).pitch[3:-3], pitch, atol=0.2)


@pytest.mark.parametrize(("shift", "harmonics"), [(-19, 25), (17, 6), (38, 1)])
def test_a_bass_a_child_and_a_whistle(shift, harmonics):
    sound = singing(22050, shift, harmonics=harmonics, noise=0.02)
    assert_is_the_tune(Hum.from_audio(sound, 22050), shift)


@pytest.mark.parametrize("harmonics", [1, 8])
def test_a_tune_of_wide_range(harmonics):
    pitches = [55, 57, 55, 67, 55, 74, 79, 55, 43, 55]
    hum = Hum.from_audio(synthesis.voice(pitches, 0.32, 8000, harmonics=harmonics), 8000)
    np.testing.assert_allclose(hum.pitch[8::20], pitches, atol=0.3)


def test_a_missing_fundamental():
    sound = singing(8000, -10, noise=0) - singing(8000, -10, harmonics=2, noise=0)
    assert_is_the_tune(Hum.from_audio(sound, 8000), -10)


def test_quiet_singing_after_loud():
    sound = np.append(singing(8000, noise=0), 0.02 * singing(8000, noise=0))
    sound += 0.001 * np.random.default_rng(0).standard_normal(len(sound))
    assert_is_the_tune(Hum.from_audio(sound, 8000), delay=len(PITCHES) * NOTE_SECONDS)


def test_a_brief_octave_jump_is_bridged():
    sound = synthesis.voice([57], 2, 8000, legato=1)
    sound[8000:8400] += 0.5 * synthesis.voice([45], 0.05, 8000, legato=1)
    np.testing.assert_allclose(Hum.from_audio(sound, 8000).pitch[3:-3], 57, atol=0.6)


def test_confidence_and_loudness_follow_the_sound():
    clean, noisy = (Hum.from_audio(singing(8000, legato=0.6, noise=n), 8000) for n in (1e-3, 0.15))
    middles = np.rint((np.arange(len(PITCHES)) + 0.3) * NOTE_SECONDS / clean.hop).astype(int)
    unvoiced = middles + round(0.5 * NOTE_SECONDS / clean.hop)
    assert clean.confidence[middles].min() > 0.9 > noisy.confidence[middles].mean() > 0.4
    assert not clean.pitch[unvoiced].any()
    assert not clean.confidence[unvoiced].any()
    assert clean.loudness[middles].min() > clean.loudness[unvoiced].max() + 30


@pytest.mark.parametrize("shift", [-12, 0, 8])
def test_sift(shift):
    hum = Hum.from_audio(singing(8000, shift), 8000, "sift")
    assert (hum.hop, hum.confidence) == (0.04, None)
    assert_is_the_tune(hum, shift)


def test_an_unknown_tracker_lists_the_known():
    with pytest.raises(QbtError, match="viterbi, sift, not 'x'"):
        Hum.from_audio(singing(8000), 8000, "x")
