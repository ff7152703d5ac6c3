"""WAV files, whose recorder may never have gone back to fill in the size."""

import re
from collections.abc import Iterator
from typing import IO, Literal, NamedTuple

from qbt_fast.io.decoders import fallback, mpeg
from qbt_fast.io.decoders.formats import Format, before_tags, skip_filler
from qbt_fast.io.decoders.output import TOLERANCE, Decoded, Loss, joined
from qbt_fast.io.decoders.splice import read_at, size_of, spliced

_MOST_CHUNKS = 64
_MPEG_CODECS = (0x50, 0x55)
_CHUNK_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")
_UNKNOWN_SIZE = b"\xff" * 4


class _Wave(NamedTuple):
    """Where a file's samples are said to lie, and where its last chunk ends."""

    codec: int
    bytes_per_second: int
    data: range
    end: int


def decode(file: IO[bytes], format: Format, max_seconds: float) -> Decoded:
    def one(part: range) -> Decoded:
        view = spliced(file, [part])
        wave = _chunks(view, 0)
        if wave is None:
            yield from fallback.decode(view, format, max_seconds)
            return
        whole, first = range(len(part)), wave.data.start
        unsized = not wave.data and wave.end == first
        if wave.codec in _MPEG_CODECS:
            data = whole[first : None if unsized else wave.data.stop]
            yield from mpeg.decode(spliced(view, [data]), max_seconds)
        elif unsized:
            pieces = [whole[:4], _UNKNOWN_SIZE, whole[8 : first - 4], _UNKNOWN_SIZE, whole[first:]]
            yield from fallback.decode(spliced(view, pieces), format, max_seconds)  # type: ignore[arg-type]
        else:
            yield from fallback.decode(view, format, max_seconds)
            end = before_tags(view)
            unread = end - skip_filler(view, wave.end, end, len(part))
            if unread > TOLERANCE * wave.bytes_per_second > 0:
                yield Loss(unread / wave.bytes_per_second, "its header ends it early")

    return joined(_files(file), one)


def _files(file: IO[bytes]) -> Iterator[range]:
    """The bytes of each WAV file among several that were concatenated."""
    start = 0
    while (wave := _chunks(file, start)) and read_at(file, wave.end, 4) == b"RIFF":
        yield range(start, wave.end)
        start = wave.end
    yield range(start, size_of(file))


def _chunks(file: IO[bytes], start: int) -> _Wave | None:
    """None for RF64, which keeps its sizes elsewhere, and for a file without a data chunk."""
    mark, size = read_at(file, start, 4), size_of(file)
    order: Literal["little", "big"] = "little" if mark == b"RIFF" else "big"
    position, codec, speed, data = start + 12, 0, 0, None
    for _ in range(_MOST_CHUNKS if mark in (b"RIFF", b"RIFX") else 0):
        head = read_at(file, position, 20)
        name, end = head[:4], position + 8 + int.from_bytes(head[4:8], order)
        if data is not None and (name == b"RIFF" or end > size or not _CHUNK_NAME.match(name)):
            break
        if name == b"fmt ":
            codec, speed = int.from_bytes(head[8:10], order), int.from_bytes(head[16:20], order)
        elif name == b"data" and data is None:
            data = range(position + 8, end)
        # A chunk of odd size should be followed by a zero, which some writers leave out.
        position = end + ((end - position) % 2 and read_at(file, end, 1) == b"\0")
    return None if data is None else _Wave(codec, speed, data, position)
