"""Choose the decoder for a file by its content."""

from collections.abc import Generator
from importlib import import_module
from typing import IO

from qbt_fast.errors import QbtError
from qbt_fast.io.decoders import fallback, ffmpeg, mpeg
from qbt_fast.io.decoders.formats import identify
from qbt_fast.io.decoders.output import Block, Loss
from qbt_fast.io.decoders.splice import size_of, spliced

# Each has a module of its name, imported when needed to keep start-up short.
_OWN_DEMUXERS = ("flac", "mp4", "ogg", "wav")


def decode(file: IO[bytes], max_seconds: float) -> Generator[Block | Loss, None, None]:
    """The sound of a seekable file, in order.

    Raises `QbtError` if none of it can be read, or if it is seen at once to pass `max_seconds`.
    """
    size = size_of(file)
    if not size:
        raise QbtError("is empty")
    format, start = identify(file)
    if format is None:
        yield from mpeg.decode(spliced(file, [range(size)]), max_seconds)
        return
    body = spliced(file, [range(start, size)])
    if format.demuxer in _OWN_DEMUXERS:
        module = import_module(f"{__package__}.{format.demuxer}")
        yield from module.decode(body, format, max_seconds)
    elif format.in_core:
        yield from fallback.decode(body, format, max_seconds)
    else:
        yield from ffmpeg.decode(body, format, max_seconds)
