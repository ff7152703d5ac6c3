"""Sound in the containers that phones and browsers write, decoded by PyAV."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from typing import IO, Any

import numpy as np

from qbt_fast.arrays import Float32s
from qbt_fast.errors import QbtError, import_extra

# Naming the demuxer keeps FFmpeg from following a playlist to other files or hosts.
_SIGNATURES = (
    (4, (b"ftyp", b"moov", b"mdat", b"wide"), "mp4", "M4A or MP4"),
    (0, (b"\x1a\x45\xdf\xa3",), "matroska", "WebM"),
    (0, (b"\xff\xf1", b"\xff\xf9"), "aac", "AAC"),
    (0, (b"#!AMR",), "amr", "AMR"),
    (0, (b"\x30\x26\xb2\x75",), "asf", "WMA"),
    (0, (b"caff",), "caf", "this kind of CAF"),
    (0, (b"OggS",), "ogg", "this kind of Ogg"),
)
_BLOCK_FRAMES = 2**16


def container_of(head: bytes) -> tuple[str, str] | None:
    """FFmpeg's name and ours for the container that starts with these bytes."""
    for offset, marks, demuxer, name in _SIGNATURES:
        if head.startswith(marks, offset):
            return demuxer, name
    return None


@contextmanager
def decoding(file: IO[bytes], demuxer: str, name: str) -> Iterator[tuple[Iterator[Float32s], int]]:
    """Blocks of (frames, channels) from the first sound track, and their rate."""
    with _opened(file, demuxer, name) as (av, container):
        frames = _frames(av, container)
        first = next(frames, None)
        if first is None:
            raise QbtError("holds no sound")
        yield _blocks(av, chain([first], frames), first), first.sample_rate


def reaches(file: IO[bytes], demuxer: str, name: str, seconds: float) -> bool:
    """Whether the first sound track really goes on past this time. Nothing is decoded.

    A stated length that is within it is believed, since decoding still counts the samples.
    """
    with _opened(file, demuxer, name) as (av, container):
        if container.duration and container.duration <= seconds * av.time_base:
            return False
        track = container.streams.audio[0]
        limit = (track.start_time or 0) + int(seconds / track.time_base)
        with suppress(av.FFmpegError):  # Without an index to seek by, the packets are counted off.
            container.seek(limit, stream=track)
        with suppress(av.FFmpegError):
            return any(each.size and (each.pts or 0) > limit for each in container.demux(track))
        return False


@contextmanager
def _opened(file: IO[bytes], demuxer: str, name: str) -> Iterator[tuple[Any, Any]]:
    """PyAV, and the file as a container that has sound."""
    av = import_extra("av", "av", f"reading {name}")
    # Before version 19, a tag that is not UTF-8 is an error unless this option is given.
    lenient = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
    file.seek(0)
    try:
        with av.open(file, "r", format=demuxer, **lenient) as container:
            if not container.streams.audio:
                raise QbtError("has no sound track")
            yield av, container
    except (av.FFmpegError, OSError) as error:
        raise QbtError(f"is damaged or unfinished ({name}: {error.strerror})") from error


def _frames(av: Any, container: Any) -> Iterator[Any]:
    """The frames before the end, or before the place where the recording was cut off."""
    started = False
    try:
        for frame in container.decode(audio=0):
            started = True
            yield frame
    except av.FFmpegError:
        if not started:
            raise


def _blocks(av: Any, frames: Iterator[Any], first: Any) -> Iterator[Float32s]:
    converter = av.AudioResampler("fltp", first.layout, first.sample_rate, _BLOCK_FRAMES)
    try:
        for frame in chain(frames, [None]):
            if frame is not None:
                frame.pts = None
            for block in converter.resample(frame):
                yield np.asarray(block.to_ndarray().T, np.float32)
    except ValueError as error:
        raise QbtError("changes its sound format part of the way through") from error
