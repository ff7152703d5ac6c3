import io
import shutil

import mido
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qbt_fast import Clip, Hum, Notes, QbtError, Taps
from qbt_fast.features.onsets import DETECTORS
from qbt_fast.queries.load import load_query
from research import kind_data, synthesis
from tests.sounds import (
    PITCHES,
    TIMES,
    assert_is_the_rhythm,
    assert_is_the_tune,
    singing,
    tapping,
    written,
)

RATE = 8000
HISS = 0.001 * np.random.default_rng(1).standard_normal(30 * RATE)

#: Each gives the sound, and the seconds by which it was delayed.
FAULTS = {
    "DC offset": lambda sound: (0.3 * sound + 0.6, 0),
    "very quiet": lambda sound: (1e-5 * sound, 0),
    "clipped": lambda sound: ((12 * sound).clip(-1, 1), 0),
    "50 Hz mains": lambda sound: (sound + 0.08 * synthesis.mains(len(sound), RATE), 0),
    "60 Hz mains": lambda sound: (sound + 0.08 * synthesis.mains(len(sound), RATE, 60), 0),
    "room echo": lambda sound: (synthesis.in_room(sound, RATE, seconds=0.4, wet=0.5), 0),
    "digital silence": lambda sound: (np.pad(sound, 30 * RATE), 30),
    "a long wait": lambda sound: (np.concatenate([HISS, sound, HISS]), 30),
}


def as_file(samples):
    return written(io.BytesIO(), samples, RATE, format="WAV", subtype="FLOAT")


@pytest.mark.parametrize("fault", FAULTS)
def test_a_poor_recording_gives_the_same_query(fault):
    sound, delay = FAULTS[fault](tapping(RATE))
    assert_is_the_rhythm(load_query(as_file(sound)), delay)
    sound, delay = FAULTS[fault](singing(RATE))
    assert_is_the_tune(load_query(as_file(sound)), delay=delay)


@pytest.mark.parametrize(("shift", "harmonics", "legato"), [(-18, 20, 1), (0, 1, 1), (34, 1, 0.6)])
def test_any_voice_is_a_hum(shift, harmonics, legato):
    sound = singing(RATE, shift, harmonics=harmonics, legato=legato)
    assert_is_the_tune(load_query(as_file(sound)), shift)


@pytest.mark.parametrize("surface", synthesis.SURFACES)
def test_any_surface_gives_taps(surface):
    assert_is_the_rhythm(load_query(as_file(tapping(RATE, surface=surface))))


def band():
    chords = [synthesis.voice([p, p + 5, p + 2, p], 1.2, RATE, legato=1) for p in (43, 59, 62, 65)]
    drums = synthesis.taps(np.arange(0.1, 4.8, 0.3), RATE, surface="clap")
    return sum(chords) + 2 * drums[: len(chords[0])]


def test_a_band_is_a_clip():
    assert isinstance(load_query(as_file(band())), Clip)


def test_a_given_kind_is_obeyed():
    assert isinstance(load_query(as_file(singing(RATE)), "taps"), Taps)
    assert isinstance(load_query(as_file(singing(RATE)), "clip"), Clip)
    assert load_query(as_file(singing(RATE)), tracker="sift").confidence is None
    with pytest.raises(QbtError, match="kind must be one of taps, hum, clip"):
        load_query(as_file(singing(RATE)), "song")


@pytest.mark.parametrize("kind", [None, "taps", "hum"])
@pytest.mark.parametrize(
    ("sound", "heard"),
    [
        (np.zeros(3 * RATE), "only silence"),
        (np.full(3 * RATE, 0.3), "only silence"),
        (HISS[:100], "only 0.01 s"),
        (HISS, "only steady noise"),
        (np.pad(kind_data.noise(3, 4), RATE), "only steady noise"),
        (synthesis.mains(len(HISS), RATE) + 30 * HISS, "only a steady tone"),
    ],
)
def test_nothing_to_search_for(sound, heard, kind):
    with pytest.raises(QbtError, match=f"heard {heard}.*needs a few seconds"):
        load_query(as_file(sound), kind)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_too_few_taps(count):
    sound = synthesis.taps(0.5 + np.arange(count), RATE)
    with pytest.raises(QbtError, match=f"too few taps: found {count}, .* at least 4"):
        load_query(as_file(sound))


def test_too_few_notes():
    with pytest.raises(QbtError, match="too few notes"):
        load_query(as_file(synthesis.voice([57], 3, RATE, legato=0.6)))


@pytest.mark.skipif(not shutil.which("espeak-ng"), reason="espeak-ng is not installed")
def test_speech_is_named():
    spoken = next(kind_data.synthetic_speech(1)).samples
    with pytest.raises(QbtError, match="heard speech"):
        load_query(as_file(spoken))


@given(st.integers(0, 2**32), st.sampled_from([1, 2000, 2100, 9000]), st.floats(0, 1))
def test_no_sound_crashes(seed, size, density):
    random = np.random.default_rng(seed)
    sound = random.standard_cauchy(size) * (random.random(size) < density**6)
    with np.errstate(divide="raise", invalid="raise", over="raise"):
        for kind, detector, tracker in [
            (None, None, None),
            ("taps", list(DETECTORS)[seed % len(DETECTORS)], None),
            ("hum", None, "sift"),
        ]:
            try:
                query = load_query(as_file(sound), kind, detector=detector, tracker=tracker)
            except QbtError:
                continue
            assert isinstance(query, Taps | Hum)


@pytest.mark.parametrize(("channel", "kind"), [(0, None), (0, "taps"), (9, None)])
def test_a_midi_file_gives_notes_or_their_rhythm(tmp_path, channel, kind):
    song = mido.MidiFile(ticks_per_beat=500)
    track = song.add_track()
    pitches = np.resize(PITCHES, len(TIMES)).tolist()
    for pitch, gap in zip(pitches, np.diff(TIMES, prepend=0.1), strict=True):
        track.append(
            mido.Message("note_on", channel=channel, note=pitch, time=round(gap * 1000) - 100)
        )
        track.append(mido.Message("note_off", channel=channel, note=pitch, time=100))
    song.save(tmp_path / "query")
    for source in (tmp_path / "query", song):
        query = load_query(source, kind)
        if kind or channel == 9:
            assert_is_the_rhythm(query, -0.2)
        else:
            assert isinstance(query, Notes)
            assert query.pitches.tolist() == pitches
