"""Ogg files, link by link, and around their damaged pages."""

from contextlib import suppress
from typing import IO

from qbt_fast.errors import QbtError
from qbt_fast.io.decoders import fallback, ffmpeg
from qbt_fast.io.decoders.formats import Format
from qbt_fast.io.decoders.ogg_pages import Link, PageRun, find_links, renumbered
from qbt_fast.io.decoders.output import (
    LONGEST_HOLE,
    TOLERANCE,
    Block,
    Decoded,
    Loss,
    joined,
)
from qbt_fast.io.decoders.splice import spliced


def decode(file: IO[bytes], format: Format, max_seconds: float) -> Decoded:
    links = {link.extent: link for link in find_links(file, max_seconds)}
    if not links:
        raise QbtError("is a damaged sound file: its first Ogg page is unreadable")

    def one(extent: range) -> Decoded:
        link, seconds = links[extent], 0.0
        if link.rate:
            items = _runs(file, link, format)
        else:
            other = format._replace(name="this kind of Ogg")
            items = ffmpeg.decode(spliced(file, [extent]), other, max_seconds)
        for item in items:
            seconds += item.seconds
            yield item
        # Nothing in an Ogg file says how long it was, so the bytes left over give a lower bound.
        unread = seconds * link.unread / (len(extent) - sum(map(len, link.headers)))
        if link.unread and not link.ended:
            yield Loss(unread, "damaged or cut off")
            yield Loss(0, "damaged or cut off")
        elif unread > TOLERANCE:
            yield Loss(unread)

    if next(iter(links)).start:
        yield Loss(0)
    yield from joined(links, one)


def _runs(file: IO[bytes], link: Link, format: Format) -> Decoded:
    if not link.runs:
        raise QbtError("is a damaged sound file: it has no intact page of sound")
    granule = 0
    for run in link.runs:
        if not run.follows_damage:
            yield from fallback.decode(_as_file(file, link, run), format)
        elif run.granule > granule:
            # A page gives only the time at its end, so the run is measured to find its start.
            seconds = sum(block.seconds for block in _salvage(file, link, run, format))
            hole = (run.granule - granule) / link.rate - seconds
            yield Loss(hole if 0 < hole <= LONGEST_HOLE else 0, is_hole=True)
            yield from _salvage(file, link, run, format)
        granule = max(granule, run.granule)


def _salvage(file: IO[bytes], link: Link, run: PageRun, format: Format) -> Decoded:
    with suppress(QbtError):
        items = fallback.decode(_as_file(file, link, run), format)
        yield from (item for item in items if isinstance(item, Block))


def _as_file(file: IO[bytes], link: Link, run: PageRun) -> IO[bytes]:
    """A run behind the link's headers, which are numbered so as to lead up to it."""
    first = run.first_page - len(link.headers)
    headers = [renumbered(page, first + place) for place, page in enumerate(link.headers)]
    return spliced(file, [*headers, *run.pieces])
