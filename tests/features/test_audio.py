import io
import tracemalloc

import numpy as np
import pytest

from qbt_fast import Clip, QbtError
from qbt_fast.dsp import spectra
from qbt_fast.features.audio import quebex
from qbt_fast.features.audio.describe import BEAT, PROFILE, SPAN, describe, feature_groups
from qbt_fast.features.audio.harmony import harmony, key
from qbt_fast.features.audio.percussion import ENVELOPE_RATE, percussion_hits
from qbt_fast.features.audio.rhythm import rhythm
from qbt_fast.features.audio.spectrograms import Spectrograms
from qbt_fast.features.audio.windows import Windower
from qbt_fast.io.audio import read_audio
from qbt_fast.io.tags import read_tags
from qbt_fast.methods.audio.space import FEATURE_GROUPS
from research.alterations import played_faster
from tests.music import RATE, piece, write

TIME = np.arange(10 * RATE) / RATE


def windows(blocks):
    windower = Windower()
    for block in blocks:
        yield from windower.feed(block)
    yield from windower.finish()


def noise(seconds, level=0.1):
    return np.random.default_rng(0).standard_normal(round(seconds * RATE), np.float32) * level


def drums(beats_a_second, accents=(1,), seconds=10):
    beat, since = np.divmod(TIME[: seconds * RATE] - 0.2, 1 / beats_a_second)
    gains = np.take(accents, beat.astype(int), mode="wrap") * (beat >= 0)
    return (noise(seconds) * (gains * np.exp(-60 * since) + 0.003)).astype(np.float32)


def spans(*parts, block=7001):
    samples = np.concatenate(parts)
    cut = list(windows(samples[first : first + block] for first in range(0, len(samples), block)))
    assert all(np.array_equal(sound, samples[at : at + len(sound)]) for at, sound in cut)
    return [(at / RATE, (at + len(sound)) / RATE) for at, sound in cut]


def test_mfccs_are_those_of_librosa():
    librosa = pytest.importorskip("librosa")
    samples = piece(1, 3) + noise(3, 0.001)
    mel = librosa.feature.melspectrogram(
        y=samples, sr=RATE, n_fft=320, hop_length=320, center=False, n_mels=40
    )
    expected = librosa.feature.mfcc(S=librosa.power_to_db(mel, top_db=None), n_mfcc=13).T
    found = quebex.mfcc(spectra.magnitudes(samples, 320, 320))
    np.testing.assert_allclose(found, expected, atol=0.01)
    trajectory = quebex.quebex_features(samples)[0]
    np.testing.assert_allclose(trajectory[1, 0], expected[25:50, :8].mean(axis=0), atol=0.01)
    np.testing.assert_allclose(trajectory[1, 1], expected[25:50, :8].std(axis=0), atol=0.01)


def test_quebex_summary_of_a_tone_that_is_loud_for_a_quarter():
    samples = np.sin(2 * np.pi * 1000 * TIME + 0.1) * np.where(TIME < 2.5, 0.8, 0.2)
    summary = quebex.quebex_features(samples.astype(np.float32))[1]
    assert summary[quebex.LENGTH] == 20
    assert summary[quebex.FLUX] == pytest.approx([0, 0], abs=1e-6)
    assert summary[quebex.CROSSINGS] == pytest.approx([39, 0])
    assert summary[quebex.LOW_ENERGY] == [75]
    assert summary[quebex.ENERGY_MEAN] == pytest.approx([0.32 / 4 + 0.02 * 3 / 4])
    assert summary[quebex.ENERGY_DEVIATION] == pytest.approx([0.3 * np.sqrt(3) / 4])


def test_percussion_gives_the_tempo_and_the_template():
    samples = drums(2.5)
    times = percussion_hits(samples) / ENVELOPE_RATE
    assert times == pytest.approx(0.2 + np.arange(25) * 0.4, abs=0.015)
    summary = quebex.quebex_features(samples)[1]
    assert summary[quebex.TEMPO] == [2.5]
    template = summary[quebex.TEMPLATE]
    assert (len(template), template[0]) == (50, 1)
    assert template[5::5].min() > 0.4 > 0.01 > template[2::5].max()


def test_percussion_of_real_drums(data):
    measures = []
    for path in sorted((data / "onsets-percussive").glob("*.wav")):
        found = percussion_hits(read_audio(path, RATE)[0][: 10 * RATE]) / ENVELOPE_RATE
        true = np.loadtxt(path.with_suffix(".onset"))
        gaps = np.abs(found[:, None] - true[true < 10])
        measures.append(2 * np.sum(gaps.min(axis=0) <= 0.05) / sum(gaps.shape))
    assert np.mean(measures) > 0.92


def test_rhythm_pattern_outlasts_a_change_of_tempo():
    def pattern(*arguments):
        return rhythm(Spectrograms.of(drums(*arguments)))["pattern"]

    waltz, faster, march = pattern(4, (1, 0, 1)), pattern(4.8, (1, 0, 1)), pattern(4, (1, 1, 1, 0))
    assert np.linalg.norm(faster - waltz) < np.linalg.norm(march - waltz)


def test_transposing_moves_the_key_and_not_the_harmony():
    samples = piece(3, 10)
    own, higher, other = map(
        Spectrograms.of, (samples, played_faster(samples, 1.1225), piece(4, 10))
    )
    classes = [key(frames)["pitch classes"] for frames in (own, higher)]
    assert np.corrcoef(np.roll(classes[0], 2), classes[1])[0, 1] > 0.9
    voicings = [harmony(frames)["voicing"] for frames in (own, higher, other)]
    assert np.linalg.norm(voicings[1] - voicings[0]) < np.linalg.norm(voicings[2] - voicings[0])


def test_facets_list_the_groups_of_a_profile():
    groups = feature_groups(Spectrograms.of(piece(0, 3)))
    listed = [
        (name, size) for group in FEATURE_GROUPS.values() for name, (size, _) in group.items()
    ]
    assert listed == [(name, len(values)) for name, values in groups.items()]


def test_stored_features_keep_their_meaning():
    """If this fails, raise the number in the array's name, so that indexes read files again."""
    found = {
        name: float(np.unpackbits(array.view(np.uint8))[::3].sum())
        if array.dtype == np.uint64
        else float(np.abs(array.astype(float)).sum())
        for name, array in describe([piece(5, 10) + drums(3)]).items()
    }
    expected = {
        "span-1": 10.0,
        "profile-1": 219.02,
        "variation-1": 40.745,
        "beat-1": 7.1978,
        "passage-2": 848,
        "signature-1": 337,
        "trajectory-1": 10782.0,
        "summary-1": 169.18,
    }
    assert found == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ([noise(3)], [(0, 3)]),
        ([noise(10.5)], [(0, 10)]),
        ([noise(22)], [(0, 10), (5, 15), (10, 20), (12, 22)]),
        ([noise(23, 0), noise(10), noise(31, 0)], [(23, 33)]),
        ([noise(4, 1e-6), noise(12), noise(4, 1e-6)], [(4, 14), (6, 16)]),
        ([noise(4), noise(30, 0), noise(5)], [(0, 4), (34, 39)]),
        ([noise(2)], []),
    ],
)
def test_windows_overlap_and_step_over_silence(parts, expected):
    assert spans(*parts) == spans(*parts, block=10**7) == expected


def test_windows_hold_little_of_a_long_stream():
    block = noise(16)
    tracemalloc.start()
    count = sum(1 for _ in windows(block.copy() for _ in range(100)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 319
    assert peak < 12 * block.nbytes


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x * 1e-7,
        lambda x: x * 3e4,
        lambda x: x + 0.2,
        lambda x: np.stack([x, -x], axis=1),
        lambda x: np.concatenate([noise(12, 1e-5), x, noise(12, 1e-5)]),
    ],
)
def test_level_offset_channels_and_silence_change_nothing(change):
    clean, changed = (Clip.from_audio(x, RATE).windows for x in (piece(2), change(piece(2))))
    for name in (PROFILE, BEAT):
        np.testing.assert_allclose(changed[name], clean[name], atol=0.01)


@pytest.mark.parametrize(
    "samples",
    [
        np.sin(2 * np.pi * 1000 * TIME),
        np.sign(np.sin(2 * np.pi * 50 * TIME)),
        np.isin(np.arange(3 * RATE), (5, 3 * RATE - 5)) * 1.0,
        TIME,
        piece(0, 2.5),
        piece(0) * 9e11,
        piece(0) * 1e-11,
    ],
)
@pytest.mark.filterwarnings("error")
def test_odd_sounds_have_finite_features(samples):
    assert all(np.isfinite(each).all() for each in describe([samples.astype(np.float32)]).values())


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (np.zeros(5 * RATE), "silence"),
        (np.full(5 * RATE, 0.3), "silence"),
        (piece(0, 2), r"only 2\.0 s.*3 s"),
        (np.pad(piece(0, 1), 2 * RATE), "short sound; 3 s"),
        (noise(12), "steady noise"),
        (np.convolve(noise(4), np.hanning(9)), "steady noise"),
        (np.zeros(601 * RATE, np.int8), "10 minutes"),
    ],
)
def test_what_is_no_music_is_refused(samples, cause):
    with pytest.raises(QbtError, match=cause):
        Clip.from_audio(samples, RATE)


def test_a_clip_from_an_open_file(tmp_path):
    with write(tmp_path / "a.wav", piece(0, 4, rate=44_100), 44_100).open("rb") as file:
        assert Clip.from_audio(file).windows[SPAN].tolist() == [[0, 4]]
    with pytest.raises(QbtError, match="from_audio"):
        Clip(piece(0, 3))


@pytest.mark.parametrize("suffix", ["flac", "ogg", "mp3"])
def test_tags(suffix, tmp_path):
    path = write(tmp_path / f"a.{suffix}", piece(0, 1), title="Two\nlines", artist="Björk")
    with path.open("rb") as file:
        assert read_tags(file) == {"title": "Two lines", "artist": "Björk"}


@pytest.mark.parametrize(
    ("title", "encoding"),
    [
        ("Déjà vu", "latin-1"),
        ("Déjà vu", "utf-8"),
        ("さくらさくら", "shift-jis"),
        ("Катюша", "cp1251"),
    ],
)
def test_old_mp3_tags_in_any_encoding(title, encoding):
    tag = (b"TAG" + title.encode(encoding)).ljust(127, b"\0") + b"\xff"
    assert read_tags(io.BytesIO(b"\xff\xfb\x90\x00" + bytes(1000) + tag)) == {"title": title}


def test_damaged_tags_are_no_tags():
    assert read_tags(io.BytesIO(b"fLaC\x04\x00\x00\x10" + b"\xff" * 9)) == {}
