"""The end of a file is not an error, and an error is not the end of a file."""

import errno
import io
import os
import re
import signal
import struct
import sys

import numpy as np
import pytest
import soundfile

from qbt_fast import QbtError
from qbt_fast.io.audio import read_audio
from qbt_fast.io.decoders import guard
from qbt_fast.io.decoders.mpeg_frames import parse_header
from tests.io.recordings import (
    FORMATS,
    SECONDS,
    add_track,
    heard,
    id3,
    rising_tone,
    time_told,
    tone_file,
)

ID3V1 = b"TAG" + b"A title".ljust(125)
CORE = ["mp3", "bare.mp3", "vbr.mp3", "opus", "ogg", "flac"]
ALTERED = [*CORE, "m4a", "streamed.m4a", "aac"]
#: Set QBT_FAST_CASES for a longer run.
CASES = int(os.environ.get("QBT_FAST_CASES", "12"))


@pytest.fixture
def without_av(monkeypatch):
    """Call it once the files are made."""
    return lambda: monkeypatch.setitem(sys.modules, "av", None)


def assert_whole(content, copies=1):
    samples, rate, warning = heard(content)
    assert not warning
    assert len(samples) / rate == pytest.approx(copies * SECONDS, rel=0.03)
    assert time_told(samples, rate, len(samples) / rate - 1) == pytest.approx(SECONDS - 1, abs=0.15)


def outcome(content):
    """The seconds read and any warning, or None and the error."""
    try:
        samples, rate, warning = heard(content)
    except QbtError as error:
        return None, str(error)
    return len(samples) / rate, warning


def seconds_lost(warning):
    found = re.search(r"([\d.]+) s of its sound", warning)
    return float(found[1]) if found else 0


@pytest.mark.parametrize("name", [*FORMATS, "ogg", "vbr.mp3", "wav", "aiff"])
def test_an_intact_file_is_read_whole_in_silence(name, capfd):
    assert_whole(tone_file(name))
    assert capfd.readouterr() == ("", "")


def test_an_mp3_has_the_very_samples_that_libsndfile_gives():
    for name in ("mp3", "vbr.mp3"):
        expected = soundfile.read(io.BytesIO(tone_file(name)), dtype="float32")[0]
        np.testing.assert_allclose(heard(tone_file(name))[0], expected, atol=1e-6)


@pytest.mark.parametrize("name", [*CORE, "wav"])
@pytest.mark.parametrize("tagged", [False, True])
def test_joined_files_need_no_extra(name, tagged, without_av):
    content = tone_file(name)
    without_av()
    assert_whole(2 * (id3() + content + ID3V1 if tagged and name != "wav" else content), 2)


@pytest.mark.parametrize("name", ["bare.mp3", "opus", "flac", "aac", "m4a"])
def test_a_change_of_rate_and_channels(name):
    assert_whole(tone_file(name) + tone_file(name, 48000, "stereo"), 2)


def test_a_variable_bit_rate_without_a_xing_header(without_av):
    file = io.BytesIO()
    noise = np.random.default_rng(0).uniform(-0.9, 0.9, 8000)
    soundfile.write(file, np.append(noise, np.zeros(112_000)), 16000, format="MP3")
    without_av()
    samples, rate, warning = heard(file.getvalue()[parse_header(file.getvalue())[0] :])
    assert (len(samples) / rate, warning) == (pytest.approx(7.5, abs=0.15), "")


@pytest.mark.parametrize("name", ["mp3", "bare.mp3", "aac", "flac", "opus", "m4a", "wv"])
@pytest.mark.parametrize(
    "lead", [bytes(417), id3() + bytes(3000), id3(300_000) + id3()], ids=["zeros", "both", "tags"]
)
def test_tags_and_zeros_before_the_sound(name, lead):
    assert_whole(lead + tone_file(name))


@pytest.mark.parametrize("name", [*ALTERED, "wav"])
def test_tags_and_zeros_after_the_sound(name):
    picture = np.random.default_rng(0).bytes(20_000)
    ape = picture + b"APETAGEX" + struct.pack("<4I8x", 2000, len(picture) + 32, 1, 0)
    for tail in (bytes(5000), ID3V1, ape + ID3V1, id3(9000)):
        assert_whole(tone_file(name) + tail)


@pytest.mark.parametrize("name", ["bare.mp3", "aac"])
def test_a_start_in_the_middle_of_a_frame(name):
    assert_whole(tone_file(name)[50:])


@pytest.mark.parametrize("name", [*ALTERED, "mkv", "wma", "tta"])
def test_times_after_a_hole_are_true(name, capfd):
    content = bytearray(tone_file(name))
    first, size = len(content) * 45 // 100, len(content) // 20
    content[first : first + size] = bytes(size)
    samples, rate, warning = heard(bytes(content))
    assert re.search(r"could not be read: damaged at 0:0[234]", warning)
    assert 0.2 < seconds_lost(warning) < 4.5
    assert len(samples) / rate == pytest.approx(SECONDS, abs=0.25)
    assert time_told(samples, rate, 7.5) == pytest.approx(7.5, abs=0.15)
    assert capfd.readouterr() == ("", "")


def test_without_av_a_damaged_flac_says_what_would_read_on(without_av):
    content = bytearray(tone_file("flac"))
    content[len(content) // 2 :: 997] = bytes(len(content[len(content) // 2 :: 997]))
    without_av()
    samples, rate, warning = heard(bytes(content))
    assert len(samples) / rate == pytest.approx(4, abs=0.3)
    assert seconds_lost(warning) == pytest.approx(4, abs=0.3)
    assert warning.endswith('pip install "qbt_fast[av]"')


@pytest.mark.parametrize("name", ["mp3", "flac", "wav", "aiff", "mkv", "wv", "tta"])
def test_a_cut_file_says_how_much_is_missing(name):
    samples, rate, warning = heard(tone_file(name)[: len(tone_file(name)) * 6 // 10])
    assert len(samples) / rate + seconds_lost(warning) == pytest.approx(SECONDS, abs=0.2)
    assert len(samples) / rate > 3.5


def test_a_length_that_is_understated():
    flac = bytearray(tone_file("flac"))
    flac[22:26] = (16000).to_bytes(4)
    assert_whole(bytes(flac))
    mp3 = bytearray(tone_file("mp3"))
    mp3[mp3.index(b"Info") + 11] //= 3
    assert_whole(bytes(mp3))
    wav = bytearray(tone_file("wav"))
    wav[40:44] = (32000).to_bytes(4, "little")
    assert seconds_lost(heard(bytes(wav))[2]) == SECONDS - 1


def altered(name, random):
    """One to three copies of a file, each perhaps padded, cut or damaged.

    Returns the bytes, the seconds in the intact copies, and whether all of them are intact.
    """
    content, intact, copies = b"", 0, random.integers(1, 4)
    for _ in range(copies):
        part = bytearray(tone_file(name))
        place, size = int(len(part) * random.uniform(0.2, 0.9)), int(random.integers(1, 3000))
        match random.choice(["whole", "padded", "cut", "zeroed", "scrambled", "shortened"]):
            case "whole":
                intact += 1
            case "padded":
                part, intact = id3() + part + bytes(size % 200) + ID3V1, intact + 1
            case "cut":
                del part[place:]
            case "zeroed":
                part[place : place + size] = bytes(size)
            case "scrambled":
                part[place : place + size] = random.bytes(size)
            case "shortened":
                del part[place : place + size]
        content += part
    return content, intact, copies


@pytest.mark.parametrize("has_av", [True, False])
@pytest.mark.parametrize("name", ALTERED)
def test_whatever_is_done_to_a_file_its_sound_is_read_or_reported(name, has_av, without_av, capfd):
    size = len(tone_file(name))
    length = len(heard(tone_file(name))[0]) / 16000
    if not has_av:
        without_av()
    for seed in range(CASES):
        content, intact, copies = altered(name, np.random.default_rng(seed))
        seconds, warning = outcome(content)
        if seconds is None:
            # An M4A that has lost its index, which comes last, holds nothing that can be found.
            assert (name == "m4a" and not intact) or (not has_av and "[av]" in warning), seed
            continue
        assert intact * length - 0.2 <= seconds <= copies * (length + 1), seed
        assert not warning or intact < copies, (seed, warning)
        if not warning:
            # Without a header that counts them, frames that are gone leave no trace.
            counted = name not in ("bare.mp3", "aac")
            present = copies * length if counted else length * len(content) / size
            assert seconds == pytest.approx(present, abs=0.35 * copies), seed
    assert capfd.readouterr() == ("", "")


class Failing(io.BytesIO):
    """A file on which something happens at the nth read."""

    def __init__(self, content, reads=-1, event=None):
        super().__init__(content)
        self.left, self.event = reads, event

    def read(self, size=-1):
        self.left -= 1
        if self.left == 0:
            return self.event()
        return super().read(min(size, 4096))


def bad_sector():
    raise OSError(errno.EIO, "Input/output error")


@pytest.mark.parametrize("name", ["mp3", "opus", "flac", "m4a", "wav"])
def test_no_failed_read_passes_for_the_end_of_the_file(name, capfd):
    read_audio(counter := Failing(tone_file(name)))
    for read in np.unique(np.linspace(2, -1 - counter.left, 15).astype(int)):
        with pytest.raises(QbtError, match="cannot be read: Input/output error"):
            read_audio(Failing(tone_file(name), read, bad_sector))
        with pytest.raises(KeyboardInterrupt):
            read_audio(Failing(tone_file(name), read, lambda: signal.raise_signal(signal.SIGINT)))
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert capfd.readouterr() == ("", "")


def test_ctrl_c_waits_until_libsndfile_has_closed_the_file(monkeypatch):
    def close(sound):
        if not sound.closed:
            signal.raise_signal(signal.SIGINT)
            usual(sound)
            closed.append(sound.closed)

    content, usual, closed = tone_file("wav"), soundfile.SoundFile.close, []
    monkeypatch.setattr(soundfile.SoundFile, "close", close)
    with pytest.raises(KeyboardInterrupt):
        heard(content)
    assert closed == [True]


def test_libmpg123_is_silenced_without_glibc_too(monkeypatch, capfd):
    content = bytearray(tone_file("mp3"))
    for start in [found.start() for found in re.finditer(b"\xff\xf3", content)][20:40]:
        content[start + 5 : start + 9] = b"\xfe" * 4  # More bits than the frame has.
    soundfile.read(io.BytesIO(content))
    assert "mpg123" in capfd.readouterr().err
    monkeypatch.setattr(guard, "_glibc_stderr", lambda: None)
    heard(bytes(content))
    os.write(2, b"heard again")
    assert capfd.readouterr().err == "heard again"


@pytest.mark.parametrize("layout", ["5.1", "7.1"])
def test_surround_sound(layout):
    assert_whole(tone_file("m4a", 16000, layout))


def test_amr():
    samples, rate, warning = heard(b"#!AMR\n" + 100 * b"\x3c".ljust(32, b"\x55"))
    assert (len(samples) / rate, warning) == (2, "")


def test_dsf():
    rate, block = 2_822_400 // 8, 4096
    data = b"\x69" * (rate // block * block)
    format = struct.pack("<4sQ6IQ2I", b"fmt ", 52, 1, 0, 1, 1, 8 * rate, 1, 8 * len(data), block, 0)
    body = format + struct.pack("<4sQ", b"data", 12 + len(data)) + data
    samples, rate, warning = heard(struct.pack("<4s3Q", b"DSD ", 28, 28 + len(body), 0) + body)
    assert (len(samples) / rate, warning) == (pytest.approx(1, abs=0.02), "")


@pytest.mark.parametrize("entry", [b"enca", b"drms"])
def test_an_encrypted_file_is_called_so(entry, without_av):
    content = tone_file("m4a").replace(b"mp4a", entry)
    without_av()
    with pytest.raises(QbtError, match="song: is encrypted"):
        heard(content)


def test_a_track_in_an_unknown_codec_is_passed_over():
    file = io.BytesIO()
    with pytest.importorskip("av").open(file, "w", "mov") as output:
        tracks = [("pcm_mulaw", np.zeros(8000, np.float32)), ("aac", rising_tone())]
        for write in [add_track(output, codec, samples, 16000) for codec, samples in tracks]:
            write()
    assert_whole(file.getvalue().replace(b"ulaw", b"zzzz"))


def ffmpeg_seconds(path):
    """The length of all that FFmpeg decodes from a file's last sound track."""
    av, seconds = pytest.importorskip("av"), 0
    try:
        with av.open(str(path)) as container:
            for packet in container.demux(container.streams.audio[-1:]):
                try:
                    seconds += sum(frame.samples / frame.sample_rate for frame in packet.decode())
                except av.FFmpegError:
                    continue
    except av.FFmpegError:
        pass
    return seconds


@pytest.mark.parametrize("has_av", [True, False])
def test_real_files_are_as_long_as_ffmpeg_finds_them(data, has_av, without_av):
    paths = [*(data / "audio-format").glob("*_*"), *(data.parent / "faults" / "sound").glob("*")]
    lengths = {
        path: seconds
        for path in paths
        if path.suffix != ".cue" and (seconds := ffmpeg_seconds(path))
    }
    assert len(lengths) > 50
    if not has_av:
        without_av()
    for path, expected in lengths.items():
        seconds, warning = outcome(path.read_bytes())
        if has_av or "qbt_fast[av]" not in warning:
            # FFmpeg leaves a hole out, where we keep time with silence.
            decoded = seconds - seconds_lost(warning)
            assert decoded == pytest.approx(expected, rel=0.02), path.name


@pytest.mark.xfail(reason="a hole is kept as silence, so that later times stay true", strict=True)
@pytest.mark.parametrize("name", ["damaged-middle.flac", "damaged-middle.mp3"])
def test_a_file_with_a_hole_is_as_long_as_ffmpeg_finds_it(data, name):
    path = data.parent / "faults" / "sound" / name
    assert outcome(path.read_bytes())[0] == pytest.approx(ffmpeg_seconds(path), rel=0.02)
