import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qbt_fast import backends
from qbt_fast.dsp.spectra import RATE
from qbt_fast.features.salience import decoding, extractor, network
from qbt_fast.features.salience.maps import MapModel
from qbt_fast.features.salience.peaks import FRAME_SECONDS, PROBABILITY, SEMITONES
from qbt_fast.io.audio import read_audio
from qbt_fast.kernels import _convolve, _salience_map

SEEDS = st.integers(0, 2**32 - 1)
TUNE = [67, 69, 71, 71, 74, 72, 69, 66, 67, 62, 64, 67]


def tone(pitch, seconds):
    times = np.arange(int(seconds * RATE)) / RATE
    phase = 2 * np.pi * 440 * 2 ** ((pitch - 69) / 12) * times
    envelope = np.minimum(times / 0.01, 1) * np.clip((seconds - 0.04 - times) / 0.02, 0, 1)
    return envelope * sum(np.sin(k * phase) / k for k in range(1, 8))


def accompanied(detune=0.0):
    melody = np.concatenate([tone(pitch + detune, 0.4) for pitch in TUNE])
    chord = sum(tone(pitch + detune, 0.4 * len(TUNE)) for pitch in (43, 50, 55, 59))
    return (0.1 * melody + 0.04 * chord[: len(melody)]).astype(np.float32)


def analysed(*blocks):
    analyser = extractor.MelodyAnalyser()
    for block in blocks:
        analyser.feed(block)
    return analyser.finish()


@given(SEEDS, st.integers(1, 5), st.integers(1, 4), st.integers(4, 13))
def test_a_layer_equals_its_twin(backend, seed, pairs, count, shift):
    random = np.random.default_rng(seed)
    shapes = (5, 11, 2 * pairs), (count * pairs, 32, 2), (3, 8, 32)
    source, weights, target = (random.integers(-2000, 2000, s, np.int16) for s in shapes)
    bias = random.integers(-100_000, 100_000, 32, np.int32)
    taps = np.column_stack([random.integers(0, 3, count), random.integers(0, 4, count)])
    read = np.concatenate([source[t : t + 3, p : p + 8] for t, p in taps], axis=2)
    sums = read.astype(int) @ weights.transpose(0, 2, 1).reshape(-1, 32) + bias
    expected = np.minimum(target + (np.maximum(sums, 0) >> shift), 32767)
    backends.compiled(_convolve.convolve)(source, taps, weights, bias, shift, target)
    assert np.array_equal(target, expected)


@given(SEEDS, st.integers(1, 20), st.integers(1, 6), st.sampled_from([12, 24, 48]))
def test_a_map_equals_its_twin(backend, seed, frames, pool, bins):
    random = np.random.default_rng(seed)
    peaks = random.integers(0, 256, (frames, 9), np.uint8)
    peaks[:, PROBABILITY] //= 4
    shapes = random.uniform(0, 2 / 255 / pool, (256, 48)).astype(np.float32)
    density = np.empty((-(-frames // pool), bins), np.float32)
    backends.compiled(_salience_map.fold)(peaks, shapes, pool, density)
    each = (shapes[peaks[:, :4], :bins] * peaks[:, 4:8, None]).sum(axis=1)
    assert density == pytest.approx(np.add.reduceat(each, range(0, frames, pool)), abs=1e-4)

    expected = []
    for row, values in enumerate(density):
        near = density[max(row - 3, 0) : row + 4].sum(axis=0)
        background = 0.6 + 0.4 * (near + 1) / (near.mean() + 1)
        likelihood = values / background + 0.5 * max(1 - values.mean(), 0)
        expected.append(np.log2(0.25 + 0.75 * likelihood))
    sums = np.empty(density.size + bins, np.float32)
    backends.compiled(_salience_map.to_gains)(density, 3, 0.25, 0.5, 0.4, sums)
    assert density == pytest.approx(np.array(expected), abs=0.06)  # The logarithm is a rough one.


def test_every_back_end_stores_the_same_bytes(backend):
    sound = accompanied()[:RATE]
    found = analysed(sound)
    with backends.using("scalar"):
        assert all(np.array_equal(found[name], array) for name, array in analysed(sound).items())


@pytest.mark.parametrize(("detune", "gain"), [(0, 1), (0.3, 1), (0, 0.001)])
def test_the_tune_over_a_chord_is_decoded(detune, gain):
    peaks = analysed(accompanied(detune) * np.float32(gain))["peaks"]
    line = decoding.notes(peaks)
    assert line.pitches.tolist() == TUNE
    assert line.onsets == pytest.approx(0.4 * np.arange(len(TUNE)), abs=0.07)
    assert decoding.tuning(peaks) == pytest.approx(detune, abs=0.1)


def test_chunks_and_blocks_leave_no_seam(monkeypatch):
    sound = np.tile(accompanied(), 3)
    whole = analysed(sound)["peaks"]
    monkeypatch.setattr(extractor, "_CHUNK", 100)
    streamed = analysed(*np.split(sound, [1, 5000, 5001, 170_000]))["peaks"]
    assert np.abs(streamed[:, 4:].astype(int) - whole[:, 4:]).max() <= 1


def test_a_long_coarse_map_has_no_seam(monkeypatch):
    peaks = np.random.default_rng(0).integers(0, 64, (1201, 9), np.uint8)
    whole = extractor.coarse_map(peaks)
    monkeypatch.setattr(extractor, "_COARSE_CHUNK", 50)
    assert np.abs(extractor.coarse_map(peaks).astype(int) - whole).max() <= 1


@pytest.mark.parametrize("samples", [0, 1, 511, 3 * RATE])
def test_silence_has_no_melody(samples):
    arrays = analysed(np.zeros(samples, np.float32))
    assert len(arrays["peaks"]) == -(-samples // 512)
    assert not arrays["peaks"].any()
    assert not len(decoding.notes(arrays["peaks"]).onsets)


def test_noise_has_no_melody():
    noise = np.random.default_rng(0).standard_normal(4 * RATE, np.float32)
    assert np.mean(decoding.pitch_track(analysed(noise)["peaks"]) > 0) < 0.05


def test_a_peak_s_gain_is_highest_at_its_pitch_class_and_bounded_elsewhere():
    peaks = np.zeros((2, 9), np.uint8)
    peaks[:, 0], peaks[:, 4] = np.searchsorted(SEMITONES, 74), 255
    model = MapModel(floor=0.25, adaptation=0)
    (gains,) = model.gains(model.density(peaks, 2, 24), 0.064)
    assert gains.argmax() == 4
    assert gains.min() == pytest.approx(-2, abs=0.06)


def test_the_weights_are_small():
    assert network.WEIGHTS.stat().st_size < 1_000_000


@pytest.mark.parametrize("name", ["annar_2", "fdps_4", "stool_4"])
def test_an_unseen_singer_is_followed_through_the_backing(data, name):
    folder = data / "mir1k"
    parts = [
        read_audio(folder / s / f"{name}.opus", RATE)[0][: 20 * RATE] for s in ("voice", "backing")
    ]
    peaks = analysed(sum(part / part.std() for part in parts))["peaks"]
    moments = np.rint(np.arange(len(peaks)) * FRAME_SECONDS / 0.02).astype(int)
    truth = np.loadtxt(folder / "pitch" / f"{name}.txt")[moments]
    assert np.mean(np.abs(SEMITONES[peaks[:, 0]] - truth)[truth > 0] <= 0.5) > 0.8
