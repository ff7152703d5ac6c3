"""MP3, MP2 and raw AAC files, whose first header seldom tells their true length."""

from collections.abc import Iterator
from typing import IO

import numpy as np

from qbt_fast.errors import QbtError
from qbt_fast.io.decoders import ffmpeg
from qbt_fast.io.decoders.formats import AAC, UnknownFormat, tag_size
from qbt_fast.io.decoders.mpeg_frames import Run, Stream, find_streams, parse_header
from qbt_fast.io.decoders.output import (
    LONGEST_HOLE,
    LOSSY_PEAK,
    TOLERANCE,
    Block,
    Decoded,
    Loss,
    joined,
)
from qbt_fast.io.decoders.sndfile import SndFile, SndfileError
from qbt_fast.io.decoders.splice import read_at, spliced


def decode(file: IO[bytes], max_seconds: float) -> Decoded:
    """The sound of a file that has no signature."""
    streams = {
        range(stream.runs[0].start, stream.runs[-1].stop): stream
        for stream in find_streams(file, max_seconds)
    }
    return joined(streams, lambda part: _stream(file, streams[part])) if streams else _rare(file)


def _stream(file: IO[bytes], stream: Stream) -> Decoded:
    layout, runs = stream.layout, stream.runs
    found = sum(run.frames for run in runs)
    frame_bytes = sum(run.stop - run.start for run in runs) / found
    holes = _holes(stream, found, frame_bytes)
    if (lead := layout.seconds(runs[0].junk / frame_bytes)) > TOLERANCE:
        yield Loss(lead)
    whole = abs(found + sum(holes) - stream.stated) <= 1
    for number, (run, hole) in enumerate(zip(runs, holes, strict=True)):
        if hole:
            yield Loss(layout.seconds(hole), is_hole=True)
        if not run.frames:
            continue
        if not layout.layer:
            yield from _aac(file, run, layout.seconds(run.frames))
            continue
        trimmed = stream.padding if whole and run is runs[-1] else 0
        yield from _mpeg(file, stream, run, 0 if number else stream.delay, trimmed)
    missing = layout.seconds(stream.stated - found - sum(holes))
    if missing > TOLERANCE:
        yield Loss(missing, "damaged" if stream.trailing > 2 * frame_bytes else "cut off")
    elif (tail := layout.seconds(stream.trailing / frame_bytes)) > TOLERANCE:
        yield Loss(tail, "bytes that are not sound" if whole else "damaged")


def _holes(stream: Stream, found: int, frame_bytes: float) -> list[int]:
    """The frames that are missing before each run, by the bytes there or by the stated count."""
    holes = np.array([0, *(run.junk / frame_bytes for run in stream.runs[1:])])
    missing = stream.stated - found
    if stream.stated and -1 <= missing <= 0:  # Something was put in between, and nothing lost.
        holes[:] = 0
    elif holes.any() and missing > 0:
        # The bytes are a rough measure where the bit rate varies; the count is exact, unless the
        # file is also cut off.
        expected = holes.sum() + stream.trailing / frame_bytes
        if missing <= 2 * expected + 2:
            holes *= missing / expected
    most = LONGEST_HOLE / stream.layout.seconds(1)
    return [max(round(min(hole, most)), int(hole > 0)) for hole in holes.tolist()]


def _mpeg(file: IO[bytes], stream: Stream, run: Run, delay: int, padding: int) -> Decoded:
    """A run's samples, without so many at its start and at its end."""
    # libsndfile stops at the length that the first frame's bit rate suggests. A silent frame at
    # the lowest rate makes that too long rather than too short.
    _, flags, rates, mode = stream.header
    header = bytes([0xFF, flags | 1, 0x10 | rates & 0x0C, mode & 0xC0])
    size, layout, _ = parse_header(header + bytes(2)) or (0, stream.layout, 0)
    silence = header.ljust(size, b"\0")
    view = spliced(file, [silence, range(run.start, run.stop), 2 * silence])
    owed = max(run.frames * layout.samples - delay - padding, 0)
    try:
        with SndFile(view, mute=True) as sound:
            for _ in sound.blocks(layout.samples + delay):
                pass
            for block in _clipped(sound.blocks(owed)):
                owed -= len(block.samples)
                yield block
    except SndfileError:
        pass  # What is still owed is reported.
    if owed:
        yield Loss(owed / layout.rate, is_hole=True)


def _aac(file: IO[bytes], run: Run, seconds: float) -> Decoded:
    try:
        yield from ffmpeg.decode(spliced(file, [range(run.start, run.stop)]), AAC, stated=seconds)
    except ffmpeg.Unreadable:
        yield Loss(seconds, is_hole=True)


def _rare(file: IO[bytes]) -> Decoded:
    """MP3 at a free bit rate, and the old formats that only libsndfile knows."""
    done, expected = 0.0, 0.0
    try:
        with SndFile(file, mute=True) as sound:
            expected = sound.frames / sound.rate
            for block in sound.blocks():
                done += block.seconds
                yield block
    except SndfileError as error:
        if done:
            yield Loss(max(expected - done, 0))
        elif tag_size(read_at(file, 0, 32)):
            raise QbtError("is a damaged sound file: no sound follows its tag") from error
        else:
            raise UnknownFormat("is not a sound file in a known format") from error


def _clipped(blocks: Iterator[Block]) -> Iterator[Block]:
    for block in blocks:
        np.clip(block.samples, -LOSSY_PEAK, LOSSY_PEAK, out=block.samples)
        yield block
