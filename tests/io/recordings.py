"""Sound files of a rising tone, whose pitch at any moment tells the time."""

import io
import warnings
from functools import cache

import numpy as np
import pytest
import soundfile

from qbt_fast import QbtWarning
from qbt_fast.io.audio import read_audio

SECONDS = 8
_LOWEST, _RISE = 400, 200  # Hz, and Hz per second.
#: Container, codec, and the muxer's options.
FORMATS = {
    "mp3": ("mp3", "libmp3lame", {}),
    "bare.mp3": ("mp3", "libmp3lame", {"write_xing": "0", "id3v2_version": "0"}),
    "mp2": ("mp2", "mp2", {}),
    "opus": ("ogg", "libopus", {"page_duration": "250000"}),
    "flac": ("flac", "flac", {}),
    "m4a": ("ipod", "aac", {}),
    "streamed.m4a": ("mp4", "aac", {"movflags": "empty_moov", "frag_duration": "500000"}),
    "aac": ("adts", "aac", {}),
    "mov": ("mov", "aac", {}),
    "3gp": ("3gp", "aac", {}),
    "mkv": ("matroska", "aac", {}),
    "webm": ("webm", "libopus", {}),
    "wma": ("asf", "wmav2", {}),
    "wv": ("wv", "wavpack", {}),
    "tta": ("tta", "tta", {}),
    "avi": ("avi", "libmp3lame", {}),
    "mp3.wav": ("wav", "libmp3lame", {}),
    "alac.m4a": ("ipod", "alac", {}),
}


def rising_tone(rate=16000, seconds=SECONDS):
    time = np.arange(round(seconds * rate)) / rate
    tone = 0.4 * np.sin(2 * np.pi * (_LOWEST + _RISE * time / 2) * time)
    return (tone + 0.02 * np.random.default_rng(0).standard_normal(len(time))).astype(np.float32)


def time_told(samples, rate, at):
    """The time in the rising tone that these samples have at a time of their own."""
    window = samples[round((at - 0.1) * rate) : round((at + 0.1) * rate)]
    hertz = np.abs(np.fft.rfft(window * np.hanning(len(window)), rate)).argmax()
    return (hertz - _LOWEST) / _RISE


@cache
def tone_file(name, rate=16000, layout="mono", seconds=SECONDS):
    """The bytes of the rising tone in one of the `FORMATS`, or as ogg, vbr.mp3, wav or aiff."""
    file, samples = io.BytesIO(), rising_tone(rate, seconds)
    if name not in FORMATS:
        soundfile.write(file, samples, rate, format=name.rpartition(".")[2])
        return file.getvalue()
    container, codec, options = FORMATS[name]
    with pytest.importorskip("av").open(file, "w", container, options) as output:
        add_track(output, codec, samples, rate, layout)()
    return file.getvalue()


def add_track(output, codec, samples, rate, layout="mono"):
    """Declare a track, and return the function that writes it."""
    av = pytest.importorskip("av")
    stream = output.add_stream(codec, rate=rate, layout=layout)
    channels = len(av.AudioLayout(layout).channels)
    stream.bit_rate = 32000 * channels
    frame = av.AudioFrame.from_ndarray(np.repeat(samples, channels)[None], "flt", layout)
    frame.sample_rate, frame.pts = rate, 0
    return lambda: output.mux([*stream.encode(frame), *stream.encode(None)])


def id3(size=40):
    """An ID3v2 tag of so many bytes, full of what look like MP3 headers."""
    body = (b"\xff\xfb\x90\x00" * size)[: size - 10]
    return b"ID3\3\0\0" + bytes(len(body) >> shift & 127 for shift in (21, 14, 7, 0)) + body


def heard(content):
    """A file's samples, their rate, and its one warning or ''."""
    file = io.BytesIO(content)
    file.name = "song"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", QbtWarning)
        samples, rate = read_audio(file)
    messages = [str(each.message) for each in caught if each.category is QbtWarning]
    assert len(messages) <= 1
    assert all(message.startswith("song: ") for message in messages)
    return samples, rate, "".join(messages)
