"""Find the links of a chained Ogg file, and the runs of intact pages in each (RFC 3533)."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, NamedTuple

from qbt_fast.io.decoders.formats import before_tags, skip_filler
from qbt_fast.io.decoders.output import TooLong
from qbt_fast.io.decoders.splice import find_all, read_at

_HEADER = struct.Struct("<5sBqIIIB")
_MARK = b"OggS\0"
_FIRST_PAGE, _LAST_PAGE = 2, 4
_OPUS_RATE = 48_000
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class _Page(NamedTuple):
    start: int
    data: bytes
    flags: int
    granule: int
    serial: int
    number: int


@dataclass
class PageRun:
    """Pages with consecutive numbers: where they lie, and the granule position at their end."""

    first_page: int
    follows_damage: bool
    granule: int
    pieces: list[range] = field(default_factory=list)


@dataclass
class Link:
    """One of the files that were chained together.

    Attributes
    ----------
    rate
        Granules per second for a lone Vorbis or Opus stream, and 0 for anything else.
    headers
        The pages that hold its header packets.
    unread
        The bytes after its last intact page that should have been sound.
    """

    extent: range
    serial: int
    rate: int
    headers: list[bytes] = field(default_factory=list)
    runs: list[PageRun] = field(default_factory=list)
    unread: int = 0
    ended: bool = False


def find_links(file: IO[bytes], max_seconds: float) -> list[Link]:
    """The links of a file. Raises `TooLong` as soon as their pages pass `max_seconds`."""
    links: list[Link] = []
    end, owed, number, opening, seconds = before_tags(file), 0, 0, False, 0.0
    for page in _pages(file, end):
        stop, first = page.start + len(page.data), bool(page.flags & _FIRST_PAGE)
        if first and not opening:
            _close(file, links, page.start)
            rate, owed = _codec(page.data[_HEADER.size + page.data[_HEADER.size - 1] :])
            links.append(Link(range(page.start, page.start), page.serial, rate))
            number = page.number - 1
        elif first:
            links[-1].rate = 0  # Several streams are interleaved.
        opening = first
        if not links or (
            links[-1].rate and (page.serial != links[-1].serial or page.number <= number)
        ):
            continue  # Its headers are lost.
        link, follows = links[-1], page.number == number + 1
        if link.rate and owed > 0:
            if not follows:
                continue
            link.headers.append(page.data)
            lacing = page.data[_HEADER.size :][: page.data[_HEADER.size - 1]]
            owed -= len(lacing) - lacing.count(255)
        elif link.rate:
            seconds += _add(link, page, follows)
            if seconds > max_seconds:
                raise TooLong.than(max_seconds)
        link.extent, number = range(link.extent.start, stop), page.number
        link.ended = bool(page.flags & _LAST_PAGE)
    _close(file, links, end)
    return links


def renumbered(page: bytes, number: int) -> bytes:
    """A page with another sequence number."""
    page = page[:18] + struct.pack("<I", number % 2**32) + page[22:]
    return page[:22] + _checksum(page) + page[26:]


def _add(link: Link, page: _Page, follows: bool) -> float:
    """Put a page of sound in its run. Returns the seconds that it is known to add."""
    if not (link.runs and follows):
        # A recording of a broadcast starts at any page number, with nothing lost.
        damage = not follows and (bool(link.runs) or page.start > link.extent.stop)
        link.runs.append(PageRun(page.number, damage, -1))
    run, start = link.runs[-1], page.start
    if run.pieces and run.pieces[-1].stop == start:
        start = run.pieces.pop().start
    run.pieces.append(range(start, page.start + len(page.data)))
    before, run.granule = run.granule, max(run.granule, page.granule)
    return (run.granule - before) / link.rate if before > 0 else 0


def _close(file: IO[bytes], links: list[Link], end: int) -> None:
    if links:
        link = links[-1]
        link.unread = end - skip_filler(file, link.extent.stop, end, end if link.ended else 0)


def _codec(packet: bytes) -> tuple[int, int]:
    """Granules per second and the number of header packets, from the first of them."""
    if packet.startswith(b"\x01vorbis"):
        return int.from_bytes(packet[12:16], "little"), 3
    return (_OPUS_RATE, 2) if packet.startswith(b"OpusHead") else (0, 0)


def _pages(file: IO[bytes], end: int) -> Iterator[_Page]:
    """The pages whose checksum is valid."""
    position = 0
    while position + _HEADER.size <= end:
        head = read_at(file, position, _HEADER.size)
        mark, flags, granule, serial, number, _, segments = _HEADER.unpack(head)
        if mark == _MARK:
            lacing = file.read(segments)
            data = head + lacing + file.read(sum(lacing))
            if _checksum(data) == head[22:26]:
                yield _Page(position, data, flags, granule, serial, number)
                position += len(data)
                continue
        position = next(find_all(file, _MARK, position + 1, end), end)


def _checksum(page: bytes) -> bytes:
    """Ogg's CRC is zlib's with the bits of each byte reversed, and without the inversions."""
    mirrored = (page[:22] + bytes(4) + page[26:]).translate(_REVERSED_BITS)
    return (
        (zlib.crc32(mirrored, 0xFFFFFFFF) ^ 0xFFFFFFFF)
        .to_bytes(4, "little")
        .translate(_REVERSED_BITS)[::-1]
    )
