"""Decode with FFmpeg, through PyAV."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import IO, Any

import numpy as np

from qbt_fast.errors import QbtError, import_extra
from qbt_fast.io.decoders.formats import Format
from qbt_fast.io.decoders.guard import GuardedFile
from qbt_fast.io.decoders.output import (
    LONGEST_HOLE,
    LOSSY_PEAK,
    TOLERANCE,
    Block,
    Decoded,
    Loss,
    TooLong,
)
from qbt_fast.io.decoders.splice import read_at

ENCRYPTED = "is encrypted (copy-protected), so its sound cannot be read"

_BLOCK_FRAMES = 2**16
_MOST_FAILED_READS = 100
# These formats state their length. For the others FFmpeg guesses it from the bit rate.
_STATE_LENGTH = ("mp4", "matroska", "asf", "flac", "wv", "ape", "tta", "tak", "dsf", "caf", "avi")
_CHECKSUMMED = ("flac", "wavpack", "tta", "ape", "tak")
# The GUIDs of ASF's two content encryption objects.
_ASF_DRM = ("fbb3112223bdd211b4b700a0c955fc6e", "14e68a292226174cb935dae07ee9289c")


class Unreadable(QbtError):
    """FFmpeg got no sound at all from a file."""


def is_installed() -> bool:
    try:
        import_module("av")
    except ImportError:
        return False
    return True


def decode(
    file: IO[bytes], format: Format, max_seconds: float = math.inf, stated: float = 0
) -> Decoded:
    """The first sound track of a `spliced` file that can be decoded.

    `stated` is its length in seconds, if that is known better than FFmpeg would know it.
    """
    if format.demuxer == "asf":
        head = read_at(file, 0, 2**20)
        if any(bytes.fromhex(guid) in head for guid in _ASF_DRM):
            raise QbtError(ENCRYPTED)
    av = import_extra("av", "av", f"reading {format.name}")
    number, count = 0, 1
    while number < count:
        with _opened(av, file, format) as (guarded, container):
            tracks = [track for track in container.streams.audio if track.codec_context]
            if not tracks:
                known = " in a known codec" if container.streams.audio else ""
                raise Unreadable(f"has no sound track{known}")
            track, count = tracks[number], len(tracks)
            if "enc_key_id" in track.metadata:
                raise QbtError(ENCRYPTED)
            if max_seconds < (container.duration or math.inf) / av.time_base:
                with _calling(av, guarded):
                    if _reaches(av, container, track, max_seconds):
                        raise TooLong.than(max_seconds)
                max_seconds = math.inf
                continue
            length = stated or _stated_seconds(container, track, format)
            items, held = _items(av, container, track, length), list[Loss]()
            sounded = False
            while True:
                with _calling(av, guarded):
                    item = next(items, None)
                if item is None:
                    break
                if not sounded and isinstance(item, Loss):
                    held.append(item)
                    continue
                yield from [item] if sounded else [*held, item]
                sounded = True
            if sounded:
                return
        number += 1
    raise Unreadable(f"is damaged or unfinished ({format.name}: no sound could be decoded)")


@contextmanager
def _opened(av: Any, file: IO[bytes], format: Format) -> Iterator[tuple[GuardedFile, Any]]:
    # Before version 19, a tag that is not UTF-8 is an error unless this option is given.
    lenient = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
    guarded = GuardedFile(file)
    with _calling(av, guarded):
        try:
            container = av.open(guarded, "r", format=format.demuxer, **lenient)
        except av.FFmpegError as error:
            cause = f"{format.name}: {error.strerror}"
            raise Unreadable(f"is damaged or unfinished ({cause})") from error
    with container:
        try:
            yield guarded, container
        except av.FFmpegError as error:
            raise QbtError(f"cannot be decoded ({format.name}: {error.strerror})") from error


@contextmanager
def _calling(av: Any, file: GuardedFile) -> Iterator[None]:
    # PyAV 12.0 passes FFmpeg's remarks on to standard error, unless they are captured.
    with file.calling(), av.logging.Capture():
        yield


def _reaches(av: Any, container: Any, track: Any, seconds: float) -> bool:
    """Whether a track really goes on past this time. Nothing is decoded."""
    limit = (track.start_time or 0) + int(seconds / track.time_base)
    with suppress(av.FFmpegError):  # Without an index to seek by, the packets are counted off.
        container.seek(limit, stream=track)
    with suppress(av.FFmpegError):
        return any(each.size and (each.pts or 0) > limit for each in container.demux(track))
    return False


def _stated_seconds(container: Any, track: Any, format: Format) -> float:
    """The length that the file gives for a track, or 0."""
    if format.demuxer not in _STATE_LENGTH:
        return 0
    start = float((track.start_time or 0) * track.time_base)
    with suppress(KeyError, ValueError):  # Matroska has it in a tag.
        hours, minutes, seconds = map(float, track.metadata["DURATION"].split(":"))
        if (end := 3600 * hours + 60 * minutes + seconds) <= (container.duration or 0) / 1e6 + 1:
            return end - start
    if format.demuxer in ("matroska", "asf"):  # Their length is that of the longest track.
        alone = sum(each.type in ("audio", "video") for each in container.streams) == 1
        return float((container.duration or 0) / 1e6 - start) if alone else 0
    return float((track.duration or 0) * track.time_base)


def _items(av: Any, container: Any, track: Any, stated: float) -> Decoded:
    """Blocks, with a hole wherever packets fail or time stamps jump."""
    codec, tick = track.codec_context, float(track.time_base)
    if codec.name in _CHECKSUMMED:
        codec.options = {"err_detect": "crccheck+explode"}
    packer = _Packer(av, codec)
    done = skipped = 0.0  # Seconds yielded, and those in the packets that have failed since.
    due, failed = None, False  # The time stamp that the next frame should have.
    for packet in _packets(av, container, track):
        try:
            frames = codec.decode(packet) if packet is not False else None
        except av.FFmpegError:
            frames = None
        if frames is None:
            if packet:
                skipped += (packet.duration or 0) * tick
            failed = failed or packet is not None
            continue
        for frame in frames:
            stamp = None if frame.pts is None else frame.pts * tick
            jump = 0 if stamp is None or due is None else stamp - due
            if jump > (stated - done if stated > done else LONGEST_HOLE):
                jump = 0
            if failed or jump > TOLERANCE:
                hole = jump if jump > 0.001 else min(skipped, LONGEST_HOLE)
                yield from packer.flush()
                yield Loss(hole, is_hole=True)
                done, skipped, failed = done + hole, 0, False
            yield from packer.add(frame)
            seconds = frame.samples / frame.sample_rate
            done += seconds
            start = due if stamp is None else stamp
            due = (track.start_time or 0) * tick + done if start is None else start + seconds
    yield from packer.flush()
    if stated - done > 2 * TOLERANCE:
        yield Loss(stated - done, "damaged" if skipped > TOLERANCE else "cut off")
    elif failed and (not stated or stated - done > 0.01):
        yield Loss(max(skipped, stated - done))


def _packets(av: Any, container: Any, track: Any) -> Iterator[Any]:
    """A track's packets, with False for each failure to get one, and None to drain the decoder."""
    failures = 0
    while failures < _MOST_FAILED_READS:
        try:
            for packet in container.demux(track):
                if packet.size:
                    failures = 0
                    yield packet
            break
        except IndexError:  # PyAV trips, at the end, over a track that began in mid-file.
            break
        except av.FFmpegError:
            failures += 1
            yield False
    yield None


class _Packer:
    """Gathers frames of any sample format into blocks of floats."""

    def __init__(self, av: Any, codec: Any) -> None:
        self._av, self._codec, self._clip = av, codec, not codec.name.startswith("pcm_")
        self._converter: Any = None

    def add(self, frame: Any) -> list[Block]:
        if frame.layout.name == "0 channels":
            frame = self._with_layout(frame)
        frame.pts = None
        blocks = []
        if self._converter is not None:
            try:
                return [self._block(each) for each in self._converter.resample(frame)]
            except ValueError:  # The rate or the channels have changed.
                blocks = self.flush()
        # Interleaved, since PyAV reads past its list of planes when there are eight or more.
        self._converter = self._av.AudioResampler("flt", frame_size=_BLOCK_FRAMES)
        return blocks + [self._block(each) for each in self._converter.resample(frame)]

    def flush(self) -> list[Block]:
        converter, self._converter = self._converter, None
        return [self._block(each) for each in converter.resample(None)] if converter else []

    def _with_layout(self, frame: Any) -> Any:
        """A copy of a frame whose channels have no names, which PyAV 12 cannot convert."""
        copy = self._av.AudioFrame(frame.format.name, self._codec.layout.name, frame.samples)
        copy.sample_rate = frame.sample_rate
        for plane, source in zip(copy.planes, frame.planes, strict=False):
            plane.update(bytes(source)[: plane.buffer_size].ljust(plane.buffer_size, b"\0"))
        return copy

    def _block(self, frame: Any) -> Block:
        samples = frame.to_ndarray().reshape(frame.samples, -1)
        if self._clip:
            samples = np.fmax(np.fmin(samples, LOSSY_PEAK), -LOSSY_PEAK)
        return Block(samples, frame.sample_rate)
