import numpy as np
import pytest
import soundfile

from qbt_fast import Index, Song
from qbt_fast.ingest.bundled import bundled_songs
from research import synthesis
from tests.web.material import HOSTILE, ODD_ID, ODD_ONSETS, RATE
from tests.web.serving import serving


@pytest.fixture(scope="package")
def recordings(tmp_path_factory):
    """Three short pieces. No browser plays the format of the last."""
    folder = tmp_path_factory.mktemp("recordings")
    for seed, name in enumerate(["first.wav", "second.flac", "third.aiff"]):
        pitches = np.random.default_rng(seed).integers(50, 70, 16)
        tune = synthesis.voice(pitches, 0.4, RATE) + synthesis.voice(pitches - 7, 0.4, RATE)
        soundfile.write(folder / name, 0.5 * tune, RATE)
    return folder


@pytest.fixture(scope="package")
def index(recordings):
    """The bundled tunes, the recordings, and a song whose every text is trouble."""
    pitches = 60 + np.arange(len(ODD_ONSETS)) % 5
    odd = Song(ODD_ID, ODD_ONSETS, pitches, title=HOSTILE, metadata={"composer": "<b>me</b>"})
    return Index.build([*bundled_songs(), odd, recordings])


@pytest.fixture(scope="package")
def client(index):
    with serving(index, "<i>mine</i>", ["music.example"]) as client:
        yield client
