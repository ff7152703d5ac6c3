from importlib.resources import files

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, lfilter

from qbt_fast import QbtError, Taps, search
from qbt_fast.dsp.frames import running_max
from qbt_fast.features.onsets import DETECTORS, detect_onsets
from qbt_fast.features.onsets.kurtosis import (
    _band_pass,
    half_wave_derivative,
    sliding_kurtosis,
    suppress_non_maxima,
)
from qbt_fast.queries.load import load_query
from research import synthesis
from scripts import make_example
from tests.sounds import TIMES, assert_is_the_rhythm, tapping


def naive_kurtosis(samples, size, hop):
    windows = [samples[start : start + size] for start in range(0, len(samples) - size + 1, hop)]
    return [np.mean(w**4) / np.mean(w**2) ** 2 if w.any() else 0 for w in windows]


@given(
    st.lists(st.sampled_from([0, 0, 1e-6, -3e-6, 0.25, -1, 1e3]), max_size=80),
    st.integers(1, 20),
    st.integers(1, 25),
)
def test_kurtosis_agrees_with_its_definition(samples, size, hop):
    expected = naive_kurtosis(np.array(samples, float), size, hop)
    np.testing.assert_allclose(sliding_kurtosis(samples, size, hop), expected, rtol=1e-9)


def test_the_band_pass_is_scipys_butterworth():
    samples = np.append(0, np.random.default_rng(0).standard_normal(2000))
    expected = lfilter(*butter(1, (200, 800), "bandpass", fs=8000), samples)
    np.testing.assert_allclose(_band_pass(samples), expected, atol=1e-6)


def test_kurtosis_of_noise_and_of_a_click():
    noise = np.random.default_rng(0).standard_normal(20_000)
    assert sliding_kurtosis(noise).mean() == pytest.approx(3, abs=0.1)
    assert sliding_kurtosis(np.eye(512)[7] * 1e200).tolist() == [512]
    with pytest.raises(QbtError, match="hop"):
        sliding_kurtosis(noise, hop=0)


@given(st.lists(st.integers(0, 5), min_size=1, max_size=30), st.integers(1, 9), st.integers(0, 9))
def test_sliding_maxima(values, before, after):
    places = range(len(values))
    expected = [max(values[max(k - before, 0) : k + after + 1]) for k in places]
    assert running_max(np.array(values), before, after).tolist() == expected


def naive_suppression(values, reach):
    return [
        k
        for k, value in enumerate(values)
        if all(earlier < value for earlier in values[max(k - reach, 0) : k])
        and value == max(values[k : k + reach + 1])
    ]


@given(st.lists(st.integers(0, 5), max_size=40), st.integers(1, 700), st.sampled_from([1, 64, 99]))
def test_suppression_agrees_with_its_definition(values, size, hop):
    assert suppress_non_maxima(values, size, hop).tolist() == naive_suppression(values, size // hop)


def test_a_peak_suppresses_lower_ones_within_512_samples():
    curve = np.zeros(30)
    curve[[0, 8, 17, 26]] = 2, 1, 1, 3
    assert suppress_non_maxima(curve).tolist() == [0, 17, 26]
    assert suppress_non_maxima(curve, 10**30).tolist() == [26]
    with pytest.raises(QbtError, match="size"):
        suppress_non_maxima(curve, 0)


@given(st.lists(st.floats(-1e6, 1e6), max_size=40))
def test_the_half_wave_derivative_agrees_with_its_definition(values):
    expected = [max(value - values[max(k - 1, 0)], 0) for k, value in enumerate(values)]
    assert half_wave_derivative(values).tolist() == expected


# Kurtosis needs one whole window before it can jump.
@pytest.mark.parametrize(
    ("detector", "start"),
    [(name, 0.3) for name in DETECTORS] + [(name, 0) for name in DETECTORS if name != "kurtosis"],
)
def test_every_detector_finds_clean_taps_even_at_the_first_sample(detector, start):
    sound = synthesis.taps(TIMES - TIMES[0] + start, 8000, surface="click")
    assert_is_the_rhythm(Taps.from_audio(sound, 8000, detector), start - TIMES[0], within=0.02)


@pytest.mark.parametrize("detector", DETECTORS)
def test_onsets_are_where_the_curve_tops_the_threshold(detector):
    found = detect_onsets(tapping(8000).astype(np.float32), detector)
    assert found.curve.shape == found.threshold.shape == found.frame_times.shape
    above = found.frame_times[found.curve > found.threshold]
    assert len(found.times) >= 8
    assert np.isin(found.times, above).all()


@pytest.mark.parametrize("surface", synthesis.SURFACES)
def test_soft_taps_among_loud_ones(surface):
    gains = np.resize([1, 0.1, 0.7, 0.15], len(TIMES))
    sound = tapping(16000, gains=gains, surface=surface, noise=3e-4)
    assert_is_the_rhythm(Taps.from_audio(sound, 16000))


@pytest.mark.parametrize("seed", range(3))
def test_a_soft_tap_in_the_echo_of_a_loud_one(seed):
    dry = tapping(8000, gains=np.where(np.diff(TIMES, prepend=-1) < 0.2, 0.5, 1), seed=seed)
    sound = synthesis.in_room(dry, 8000, seconds=0.3, wet=0.4, echo=0.1, seed=seed)
    assert_is_the_rhythm(Taps.from_audio(sound, 8000))


def test_a_ragged_clap_counts_once():
    assert_is_the_rhythm(Taps.from_audio(tapping(44100, surface="clap"), 44100))


def test_taps_of_one_sample_in_digital_silence():
    sound = np.zeros(5 * 44100)
    sound[np.rint((TIMES - TIMES[0]) * 44100).astype(int)] = 1
    assert_is_the_rhythm(Taps.from_audio(sound, 44100), -TIMES[0])


def test_an_unknown_detector_lists_the_known():
    with pytest.raises(QbtError, match=r"rise, kurtosis.*not 'x'"):
        Taps.from_audio(tapping(8000), 8000, "x")


def test_the_bundled_example():
    example = files("qbt_fast") / "bundled" / "example.wav"
    np.testing.assert_allclose(load_query(example).times, make_example.tap_times(), atol=0.012)
    assert search(example)[0].id == make_example.SONG


def test_a_hop_longer_than_the_samples_leaves_one_window():
    assert sliding_kurtosis([1, -1, 1, -1, 5], 4, 10**30).tolist() == [1]
