"""MP4, M4A, MOV and 3GP files, which may have been concatenated or encrypted."""

import re
from collections.abc import Iterator
from typing import IO

from qbt_fast.errors import QbtError
from qbt_fast.io.decoders import ffmpeg
from qbt_fast.io.decoders.formats import Format, before_tags, skip_filler, tag_size
from qbt_fast.io.decoders.output import Decoded, Loss, joined
from qbt_fast.io.decoders.splice import find_all, read_at, size_of, spliced

_BOX_NAME = re.compile(rb"[\w ]{4}")
_FILE_TYPE = rb"ftyp[\w ]{4}"
_FRAGMENT = rb"moof....mfhd"
# The first sample entry of a track: Common Encryption, FairPlay and Audible, or plain sound.
_PROTECTED = rb"stsd.{12}(enca|drms|aavd)"
_PLAIN = rb"stsd.{12}(mp4a|alac)"


def decode(file: IO[bytes], format: Format, max_seconds: float) -> Decoded:
    def one(part: range) -> Decoded:
        view = spliced(file, [part])
        for name, box in _boxes(view, 0):
            if name == b"moov" and _has(view, box, _PROTECTED) and not _has(view, box, _PLAIN):
                raise QbtError(ffmpeg.ENCRYPTED)
        view, faulty = _bridged(view)
        for item in ffmpeg.decode(view, format, max_seconds):
            faulty = faulty and not isinstance(item, Loss)
            yield item
        if faulty:
            yield Loss(0, "damaged or cut off")

    return joined(_files(file), one)


def _bridged(file: IO[bytes]) -> tuple[IO[bytes], bool]:
    """A fragmented file with a box laid over each break in its boxes, and whether it had any.

    Such a file has no index and no stated length, so FFmpeg would take a break for its end.
    """
    pieces: list[range | bytes] = []
    size, copied, position = before_tags(file), 0, 0
    while True:
        boxes = list(_boxes(file, position))
        if not any(name == b"moof" for name, _ in boxes):
            return file, position > 0
        name, last = boxes[-1]
        if last.stop <= size and skip_filler(file, last.stop, size, size) == size:
            return spliced(file, [*pieces, range(copied, size)]), bool(pieces)
        position = next(find_all(file, _FRAGMENT, max(last.start, position) + 8, size), 0) - 4
        if position < 0:
            return spliced(file, [*pieces, range(copied, size)]), True
        start, name = (last.stop, b"free") if last.stop + 8 <= position else (last.start, name)
        pieces += [range(copied, start), min(position - start, 2**32 - 1).to_bytes(4) + name]
        copied = start + 8


def _files(file: IO[bytes]) -> Iterator[range]:
    """The bytes of each file among several that were concatenated."""
    start, size = 0, size_of(file)
    while start < size:
        last, end = range(start, start), None
        for name, box in _boxes(file, start):
            if name == b"ftyp" and box.start > start:
                end = box.start
                break
            last = box
        if end is None and last.stop != size:  # The boxes lead astray after a cut or padding.
            end = next((at - 4 for at in find_all(file, _FILE_TYPE, last.start + 8, size)), None)
        yield range(start, end or size)
        start = end or size


def _boxes(file: IO[bytes], position: int) -> Iterator[tuple[bytes, range]]:
    """The name and extent of each top-level box from this position on."""
    size = size_of(file)
    while position < size:
        head = read_at(file, position, 32)
        if tag_size(head) or not _BOX_NAME.match(head, 4):
            return
        length = int.from_bytes(head[:4]) or size - position
        length = int.from_bytes(head[8:16]) if length == 1 else length
        if length < 8:
            return
        yield head[4:8], range(position, position + length)
        position += length


def _has(file: IO[bytes], box: range, pattern: bytes) -> bool:
    return any(find_all(file, pattern, box.start, min(box.stop, size_of(file))))
