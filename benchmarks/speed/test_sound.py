"""The default pitch tracker and onset detector beside their peers, on real recordings."""

import librosa
import pytest

from qbt_fast import Hum, Taps
from qbt_fast.dsp.frames import RATE
from qbt_fast.io.audio import read_audio
from research.pitch_data import praat_pitch


@pytest.fixture(scope="module")
def sung(data):
    return read_audio(data / "hum-jang" / "queries" / "2009-01-00001.wav", RATE)[0]


def detail(samples, ours, theirs):
    return (
        f"{len(samples) / RATE:.0f} s of sound in {ours * 1e3:.1f} ms against {theirs * 1e3:.0f} ms"
    )


def test_tracker_against_pyin(sung, race, report, full):
    def pyin():
        librosa.pyin(sung, fmin=65, fmax=3000, sr=RATE, frame_length=512, hop_length=128)

    ours, theirs = race(lambda: Hum.from_audio(sung, RATE), pyin, rounds=5 if full else 2)
    what = "Pitch tracker's speed over `librosa.pyin`'s, same range and hop"
    report(what, theirs / ours, detail(sung, ours, theirs), at_least=50)


def test_tracker_against_praat(sung, race, report):
    ours, theirs = race(lambda: Hum.from_audio(sung, RATE), lambda: praat_pitch(sung))
    what = "Pitch tracker's speed over Praat's"
    report(what, theirs / ours, detail(sung, ours, theirs), at_least=3)


def test_detector_against_librosa(data, race, report):
    tapped = read_audio(data / "tap-jang" / "queries" / "0014.wav", RATE)[0]

    def peer():
        strength = librosa.onset.onset_strength(
            y=tapped, sr=RATE, n_fft=128, hop_length=32, n_mels=24
        )
        librosa.onset.onset_detect(onset_envelope=strength, sr=RATE, hop_length=32)

    ours, theirs = race(lambda: Taps.from_audio(tapped, RATE), peer)
    what = "Onset detector's speed over librosa's, same window and hop"
    report(what, theirs / ours, detail(tapped, ours, theirs), at_least=1)
