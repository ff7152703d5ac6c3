import io
import os
import struct
import sys
import threading
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qbt_fast import Hum, QbtError, QbtWarning, Taps
from qbt_fast.dsp.samples import resample, resampled
from qbt_fast.io.audio import read_audio, stream_audio
from qbt_fast.queries.load import load_query
from tests.sounds import (
    TIMES,
    assert_is_the_rhythm,
    assert_is_the_tune,
    encoded,
    singing,
    tapping,
    written,
)

FORMATS = [
    ("WAV", "PCM_U8", 8000),
    ("WAV", "PCM_16", 11025),
    ("WAV", "PCM_24", 96000),
    ("WAV", "PCM_32", 22050),
    ("WAV", "FLOAT", 192000),
    ("WAV", "DOUBLE", 16000),
    ("WAV", "ULAW", 8000),
    ("WAVEX", "PCM_24", 48000),
    ("RF64", "PCM_16", 32000),
    ("FLAC", "PCM_16", 44100),
    ("OGG", "VORBIS", 22050),
    ("OGG", "OPUS", 16000),
    ("MP3", "MPEG_LAYER_III", 44100),
    ("AIFF", "PCM_16", 44100),
]


@pytest.mark.parametrize(("format", "subtype", "rate"), FORMATS)
def test_every_format_gives_the_same_query(tmp_path, format, subtype, rate):
    options = {"format": format, "subtype": subtype}
    assert_is_the_rhythm(load_query(written(tmp_path / "a", tapping(rate), rate, **options)))
    tune = singing(rate, harmonics=4)
    assert_is_the_tune(load_query(written(tmp_path / "b", tune, rate, **options)))


@pytest.mark.parametrize("name", ["a.mp3", "a.raw", "a.txt", "a.mid", "a.pv", "歌 é.WAV"])
def test_the_name_does_not_matter(tmp_path, name):
    assert_is_the_rhythm(load_query(written(tmp_path / name, tapping(8000), 8000, format="WAV")))


@pytest.mark.parametrize(
    ("container", "codec"), [("ipod", "aac"), ("mp4", "aac"), ("webm", "libopus"), ("adts", "aac")]
)
def test_phone_and_browser_recordings(tmp_path, container, codec):
    query = load_query(encoded(tmp_path / "memo.wav", tapping(48000), 48000, container, codec))
    assert_is_the_rhythm(query, delay=query.times[0] - TIMES[0])
    assert query.times[0] == pytest.approx(TIMES[0], abs=0.03)


def test_without_pyav_the_message_says_what_to_install(tmp_path, monkeypatch):
    path = encoded(tmp_path / "memo.m4a", tapping(16000), 16000, "ipod", "aac")
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(QbtError, match=r'memo\.m4a: .*M4A.*pip install "qbt_fast\[av\]"'):
        load_query(path)


def test_an_unfinished_m4a_is_named(tmp_path):
    path = encoded(tmp_path / "memo.m4a", tapping(16000), 16000, "ipod", "aac")
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(QbtError, match=r"memo\.m4a: is damaged or unfinished"):
        load_query(path)


@pytest.mark.parametrize("size", [0, 0xFFFFFFFF, 0x7FFFFFFF])
@pytest.mark.parametrize("riff_too", [False, True])
def test_a_wav_with_a_false_size(tmp_path, size, riff_too):
    path = written(tmp_path / "a.wav", tapping(8000), 8000)
    content = bytearray(path.read_bytes())
    for field in [content.index(b"data") + 4, *[4] * riff_too]:
        content[field : field + 4] = size.to_bytes(4, "little")
    samples, _ = read_audio(io.BytesIO(content), max_seconds=600)
    np.testing.assert_array_equal(samples, read_audio(path)[0])


@pytest.mark.parametrize("claimed", [0, 2**35])
@pytest.mark.filterwarnings("ignore:.*cut off at")
def test_a_flac_with_a_false_length(tmp_path, claimed):
    content = bytearray(written(tmp_path / "a.flac", tapping(8000), 8000).read_bytes())
    field = int.from_bytes(content[18:26]) >> 36 << 36 | claimed
    content[18:26] = field.to_bytes(8)
    assert_is_the_rhythm(load_query(io.BytesIO(content)))


@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.mp3", "a.aiff"])
def test_a_cut_file_gives_what_came_before(tmp_path, name):
    content = written(tmp_path / name, tapping(16000), 16000).read_bytes()
    with pytest.warns(QbtWarning, match="of its sound could not be read"):
        times = Taps.from_audio(io.BytesIO(content[: len(content) * 6 // 10])).times
    np.testing.assert_allclose(times[:5], TIMES[:5], atol=0.012)


@pytest.mark.parametrize("gains", [(1, 0), (0, 1), (1, -1), (-0.8, 1), (1, 1), (0, 1, -1, 0)])
def test_a_dead_or_inverted_channel(tmp_path, gains):
    mono = tapping(8000)
    path = written(tmp_path / "a.wav", np.outer(mono, gains), 8000, subtype="FLOAT")
    np.testing.assert_allclose(np.abs(read_audio(path)[0]), np.abs(mono), rtol=0.11, atol=1e-6)
    assert_is_the_rhythm(load_query(path))
    assert_is_the_tune(Hum.from_audio(np.outer(gains, singing(8000)), 8000))


def test_open_files(tmp_path):
    path = written(tmp_path / "a.wav", tapping(8000), 8000)
    with path.open("rb") as file:
        assert_is_the_rhythm(load_query(file))
        assert not file.closed
    just_written = written(io.BytesIO(), tapping(8000), 8000, format="WAV")
    assert_is_the_rhythm(Taps.from_audio(just_written))
    after_a_header = io.BytesIO(b"12345" + path.read_bytes())
    after_a_header.seek(5)
    assert_is_the_rhythm(load_query(after_a_header))
    with pytest.raises(QbtError, match="closed"):
        load_query(file)


def test_a_pipe(tmp_path):
    content = written(tmp_path / "a.wav", tapping(8000), 8000).read_bytes()
    outlet, inlet = os.pipe()

    def pour():
        with os.fdopen(inlet, "wb") as pipe:
            pipe.write(content)

    threading.Thread(target=pour, daemon=True).start()
    with os.fdopen(outlet, "rb") as pipe:
        assert_is_the_rhythm(load_query(pipe))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" * 9, "not a sound file"),
        (b"RIFF\x24\0\0\0WAVEfmt ", "damaged sound file"),
        (b"<html>Not found</html>", "no numbers"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, content, cause):
    (tmp_path / "bad.wav").write_bytes(content)
    with pytest.raises(QbtError, match=rf"^[^\n]*bad\.wav: [^\n]*{cause}[^\n]*$"):
        load_query(tmp_path / "bad.wav")


def test_paths_that_are_not_files(tmp_path):
    for path, cause in [(tmp_path / "x", "no such file"), (tmp_path, "folder"), ("a\0", "valid")]:
        with pytest.raises(QbtError, match=cause):
            load_query(path)


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_samples_that_are_not_finite(tmp_path, value):
    samples = tapping(8000)
    samples[1234] = value
    with pytest.raises(QbtError, match=r"samples hold NaN, infinity.* 1234"):
        Taps.from_audio(samples, 8000)
    with pytest.raises(QbtError, match=r"a\.wav: samples hold NaN"):
        load_query(written(tmp_path / "a.wav", samples, 8000, subtype="FLOAT"))


@pytest.mark.parametrize("name", ["long.flac", "long.wav"])
def test_a_query_over_ten_minutes_is_refused_before_it_is_read(tmp_path, name):
    path = written(tmp_path / name, np.zeros(601 * 8000, np.int16), 8000)
    tracemalloc.start()
    with pytest.raises(QbtError, match="limit of 10 minutes"):
        load_query(path)
    spent = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert spent < 2**20


CONTAINERS = [
    ("ipod", "aac"),
    ("webm", "libopus"),
    ("adts", "aac"),
    ("mp3", "mp3"),
    ("ogg", "libopus"),
]


@pytest.mark.parametrize(("container", "codec"), CONTAINERS)
def test_compressed_sound_past_a_limit_is_refused_before_it_is_decoded(tmp_path, container, codec):
    path = encoded(tmp_path / "long", tapping(16000), 16000, container, codec)
    with pytest.raises(QbtError, match=r"limit of 0\.05 min"), stream_audio(path, max_seconds=3):
        pass
    np.testing.assert_array_equal(read_audio(path, max_seconds=6)[0], read_audio(path)[0])


@pytest.mark.parametrize(
    "claim", [b"\x44\x89\x88" + struct.pack(">d", 1e9), b"\xec\x89" + bytes(9)]
)
def test_a_webm_with_a_false_length_or_none(tmp_path, claim):
    path = encoded(tmp_path / "a.webm", tapping(16000), 16000, "webm", "libopus")
    content = bytearray(path.read_bytes())
    field = content.index(b"\x44\x89\x88")
    content[field : field + 11] = claim
    samples, _ = read_audio(io.BytesIO(content), max_seconds=600)
    np.testing.assert_array_equal(samples, read_audio(path)[0])
    with pytest.raises(QbtError, match="limit"), stream_audio(io.BytesIO(content), max_seconds=3):
        pass


def test_streaming_gives_the_samples_of_reading(tmp_path):
    samples = np.random.default_rng(0).uniform(-0.5, 0.5, 600_000)
    path = written(tmp_path / "a.wav", samples, 44100, subtype="FLOAT")
    with stream_audio(path) as (blocks, rate):
        parts = list(blocks)
    assert (rate, len(parts)) == (44100, 3)
    np.testing.assert_array_equal(np.concatenate(parts), samples.astype(np.float32))


@pytest.mark.parametrize("rate", [1234, 11025, 16000, 44100, 44101, 192000])
def test_resampling_keeps_a_tone_and_stops_an_alias(rate):
    def tone(hertz, rate):
        return np.sin(2 * np.pi * hertz * np.arange(rate // 2) / rate).astype(np.float32)

    kept = resample(tone(200, rate), rate, 8000)
    assert abs(len(kept) - 4000) <= 4
    np.testing.assert_allclose(kept[200:3800], tone(200, 8000)[200:3800], atol=0.02)
    if rate > 10000:
        assert np.abs(resample(tone(4500, rate), rate, 8000)[200:3800]).max() < 1e-3


@given(st.integers(1, 3000), st.integers(1, 700), st.sampled_from([6000, 22050, 48000]))
def test_resampling_does_not_depend_on_the_blocks(size, block, rate):
    samples = np.random.default_rng(size).standard_normal(size).astype(np.float32)
    parts = resampled(np.split(samples, range(block, size, block)), rate, 8000)
    whole = resample(samples, rate, 8000)
    assert len(whole) == -(-size * 8000 // rate)
    np.testing.assert_allclose(np.concatenate(list(parts)), whole, atol=1e-5)


def test_every_sample_file_that_holds_sound_is_read(data):
    pytest.importorskip("av")
    lengths, refused = {}, set()
    for path in (data / "audio-format").glob("*_*"):
        try:
            lengths[path.name] = len(read_audio(path)[0])
        except QbtError:
            refused.add(path.name)
    assert refused == {
        "scipy_44100Hz-le-1ch-4bytes-early-eof-no-data.wav",
        "scipy_44100Hz-le-1ch-4bytes-incomplete-chunk.wav",
        "tinytag_no_audio_data_uncompressed.wav",
    }
    assert lengths["derived_data_size_0.wav"] == lengths["derived_sizes_ffffffff.wav"] == 800
    assert lengths["derived_opus.webm"] == 240_000
