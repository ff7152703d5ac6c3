from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from qbt_fast import Index
from qbt_fast.methods.blocks import Encoding, Sequences
from qbt_fast.store import segment
from scripts import make_demo


@pytest.fixture(params=["memory", "disk"])
def place(request, tmp_path):
    """Where to build an index: run the test once in memory and once on disk."""
    return tmp_path / "my.qbt" if request.param == "disk" else None


@pytest.fixture(params=["in blocks", "scattered"])
def encoding(request, monkeypatch):
    """Have indexes store one simple encoding, the pitches, and no other."""

    def encode(melodies):
        return Sequences(melodies.starts, melodies.pitches[:, np.newaxis])

    encoding = Encoding("pitches-1", encode, scattered=request.param == "scattered")
    monkeypatch.setattr(segment, "stored_encodings", lambda: [encoding])
    return encoding


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """A folder with three of the demo's pieces, their index ``music.qbt``, and ``hum.wav``."""
    folder = tmp_path_factory.mktemp("demo")
    make_demo.write(folder, make_demo.TUNES[1:4])
    with ThreadPoolExecutor(1) as here:
        Index.build(folder / "music", folder / "music.qbt", executor=here).close()
    return folder
