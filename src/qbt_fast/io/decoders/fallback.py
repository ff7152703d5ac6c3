"""Decode with libsndfile, and let FFmpeg take over where that stops short."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import IO

from qbt_fast.errors import QbtError, install_hint
from qbt_fast.io.decoders import ffmpeg
from qbt_fast.io.decoders.formats import Format
from qbt_fast.io.decoders.output import TOLERANCE, Block, Decoded, Loss, TooLong
from qbt_fast.io.decoders.sndfile import SndFile, SndfileError

# libsndfile shortens a chunk that overruns its file, and tells only its log.
_OVERRUN = re.compile(r"^ *(?:data|SSND|Data Size) *: (\d+) \(should be (\d+)\)", re.MULTILINE)
# Programs that write to a pipe give a size near 2**31 or 2**32 for "unknown".
_PLACEHOLDER_BYTES = 0x7F000000
_UNKNOWN_FRAMES = 2**62
_SMALL_STEP = 512


def decode(
    file: IO[bytes], format: Format, max_seconds: float = math.inf, stated: int = 0
) -> Decoded:
    """The sound of one stream. `stated` is its length in frames, if the file no longer says."""
    done = expected = 0.0
    failure = None
    try:
        with _opened(file, max_seconds) as sound:
            frames = stated or (sound.frames if sound.frames < _UNKNOWN_FRAMES else 0)
            expected = frames / sound.rate
            for block in sound.blocks(frames or _UNKNOWN_FRAMES):
                done += block.seconds
                yield block
            if done >= expected - TOLERANCE:
                with suppress(SndfileError):  # Tags or padding follow, unless the length was false.
                    yield from sound.blocks()
                yield from _overrun(sound.log, done)
                return
    except SndfileError as error:
        failure = error
    if ffmpeg.is_installed():
        with suppress(ffmpeg.Unreadable):
            yield from _after(done, ffmpeg.decode(file, format, max_seconds, expected))
            return
    for block in _up_to_failure(file, done) if failure else ():
        done += block.seconds
        yield block
    if not (done or failure):
        return
    if not done:
        hint = "" if ffmpeg.is_installed() else f", or needs av ({install_hint('av')})"
        raise QbtError(f"is a damaged sound file{hint}: {failure}")
    yield Loss(max(expected - done, 0), "damaged or cut off", needs_av=not ffmpeg.is_installed())


def _opened(file: IO[bytes], max_seconds: float) -> SndFile:
    sound = SndFile(file)
    if sound.frames <= max_seconds * sound.rate:
        return sound
    with sound:
        if sound.reaches(max_seconds):
            raise TooLong.than(max_seconds)
    return SndFile(file)


def _up_to_failure(file: IO[bytes], start: float) -> Iterator[Block]:
    """The sound of a block that failed, from its `start` in seconds up to the fault."""
    with suppress(SndfileError), SndFile(file) as sound:
        for _ in sound.blocks(round(start * sound.rate)):
            pass
        while block := next(sound.blocks(_SMALL_STEP), None):
            yield block


def _overrun(log: str, seconds: float) -> Decoded:
    if found := _OVERRUN.search(log):
        claimed, present = map(int, found.groups())
        missing = seconds * (claimed / present - 1) if present else 0
        if claimed < _PLACEHOLDER_BYTES and missing > TOLERANCE:
            yield Loss(missing, "cut off")


def _after(seconds: float, items: Decoded) -> Decoded:
    """Without the sound of the first seconds, which has been read already."""
    for item in items:
        if isinstance(item, Block):
            first = max(round(seconds * item.rate), 0)
            if first < len(item.samples):
                yield Block(item.samples[first:], item.rate)
            seconds -= item.seconds
        elif not item.is_hole:
            yield item
        else:
            if item.seconds > seconds:
                yield item._replace(seconds=item.seconds - max(seconds, 0))
            seconds -= item.seconds


def check_length(file: IO[bytes], max_seconds: float) -> None:
    """Raise `TooLong` if the file's header says so and a seek confirms it."""
    with suppress(SndfileError), _opened(file, max_seconds):
        pass
