"""Silence, speech, drums alone and music with no tune: no confident match and no crash."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from qbt_fast import Hum, Index, Notes, QbtError, Taps, search
from qbt_fast.dsp.frames import RATE as SPEECH_RATE
from qbt_fast.ingest.bundled import bundled_songs
from qbt_fast.model.results import CONFIDENT
from research import kind_data, synthesis
from scripts.make_demo import RATE
from tests import music

SOUNDS = ("silence", "speech", "drums", "chords")


def drums():
    """Four bars of a rock beat."""
    eighths = np.arange(32) * 0.27
    parts = [
        0.3 * synthesis.taps(eighths, RATE, surface="click"),
        synthesis.taps(eighths[np.isin(np.arange(32) % 8, (0, 3, 4))], RATE, surface="drum"),
        0.7 * synthesis.taps(eighths[2::4], RATE, surface="clap"),
    ]
    return sum(part[: 8 * RATE] for part in parts) / 2


def chords():
    """Two long triads, back and forth."""
    voices = [[48, 53] * 2, [55, 57] * 2, [64, 65] * 2]
    return sum(synthesis.voice(each, 2.0, RATE, harmonics=4, vibrato=0) for each in voices) / 2


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tuneless")
    for name, samples in {
        "silence": np.zeros(8 * RATE),
        "drums": drums(),
        "chords": chords(),
    }.items():
        music.write(folder / f"{name}.wav", samples)
    if shutil.which("espeak-ng"):
        spoken = [sound.samples for sound in kind_data.synthetic_speech(2)]
        music.write(folder / "speech.wav", np.concatenate(spoken), SPEECH_RATE)
    return folder


@pytest.fixture(scope="module")
def tunes(demo, tmp_path_factory):
    index = Index.open(shutil.copytree(demo / "music.qbt", tmp_path_factory.mktemp("i") / "a.qbt"))
    index.add(bundled_songs())
    return index


@pytest.mark.parametrize("name", SOUNDS)
@pytest.mark.parametrize("among", ["melodies", "recordings"])
def test_as_a_query(folder, tunes, name, among):
    if not (folder / f"{name}.wav").exists():
        pytest.skip("needs espeak-ng")
    for kind in (None, "clip"):
        try:
            found = search(folder / f"{name}.wav", tunes, kind=kind, among=among, by="melody")
        except QbtError as error:
            assert f"{name}.wav: heard " in str(error)  # noqa: PT017
        else:
            assert name != "silence"
            assert found.advice, (kind, found)


def test_as_a_track(folder, demo):
    with ThreadPoolExecutor(1) as here:
        index = Index.build([])
        report = index.add(folder, executor=here)
    assert [source for source, _ in report.skipped] == [str(folder / "silence.wav")]
    queries = [Hum.from_audio(demo / "hum.wav"), demo / "music" / "london-bridge.flac"]
    for song in bundled_songs()[::6]:
        queries += [Notes(song.onsets[:24], song.pitches[:24]), Taps(song.onsets[:24])]
    for query in queries:
        found = search(query, index, by="melody")
        assert all(match.confidence < CONFIDENT for match in found), (query, found)
