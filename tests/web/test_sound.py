"""The server and its sound files: tracks of albums, damage, and a decoder that crashes."""

import io
import os
import signal
import tempfile

import numpy as np
import pytest
import soundfile

from qbt_fast import Index
from qbt_fast.web import sound, uploads
from tests.ingest.test_music_folders import SHEET
from tests.music import RATE, piece, write
from tests.sounds import tapping
from tests.web.serving import serving


def crash(*_):
    os.kill(os.getpid(), signal.SIGSEGV)


def taps_file():
    soundfile.write(file := io.BytesIO(), tapping(8000), 8000, format="WAV")
    return file.getvalue()


def test_a_decoder_that_crashes_fails_only_its_own_request(client, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(uploads, "_decoded", crash)
        patch.setattr(sound, "_require_sound", crash)
        reply = client.search(taps_file(), name="a.wav")
        assert (reply.status, reply.json) == (
            400,
            {"error": "a.wav: cannot be read: the decoder crashed"},
        )
        assert client.get("/api/audio", id="first.wav").status == 404
    assert client.search(taps_file()).json["query"]["kind"] == "taps"


def test_the_reply_says_what_was_lost(client):
    assert "warning" not in client.search(taps_file()).json
    reply = client.search(taps_file()[:-16000], name="a.wav").json
    assert reply["warning"].startswith("a.wav: 1.0 s of its sound could not be read")


def test_a_track_is_played_from_its_own_start(tmp_path, monkeypatch):
    write(tmp_path / "album.flac", np.append(piece(1, 4.2), piece(2, 4) / 4))
    (tmp_path / "album.cue").write_text(SHEET, "utf-8")
    index = Index.build(tmp_path)
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    with serving(index) as client:
        for number, start, seconds, peak in [
            (1, {}, 4.2, 0.8),
            (2, {}, 4, 0.2),
            (2, {"start": 1}, 3, 0.2),
        ]:
            reply = client.get("/api/audio", id=f"album.flac#{number}", **start)
            samples, rate = soundfile.read(io.BytesIO(reply.body))
            assert len(samples) / rate == pytest.approx(seconds, abs=0.01)
            assert np.abs(samples[RATE // 100 :]).max() == pytest.approx(peak, rel=0.25)
    assert not list(scratch.glob("*.wav"))
