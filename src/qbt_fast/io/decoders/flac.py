"""FLAC files, which may have been concatenated or may misstate their length."""

from collections.abc import Iterator
from itertools import chain, pairwise
from typing import IO

from qbt_fast.io.decoders import fallback
from qbt_fast.io.decoders.formats import Format, before_tags
from qbt_fast.io.decoders.output import Decoded, joined
from qbt_fast.io.decoders.splice import find_all, read_at, spliced

# The marker, and the header of the STREAMINFO block that must follow it.
_START = rb"fLaC[\x00\x80]\x00\x00\x22"
# These bytes of STREAMINFO end in the 36-bit count of frames.
_COUNT = range(18, 26)


def decode(file: IO[bytes], format: Format, max_seconds: float) -> Decoded:
    def stream(part: range) -> Decoded:
        field = int.from_bytes(read_at(file, part.start + _COUNT.start, len(_COUNT)))
        stated = field % 2**36
        # With a count of 0, which means unknown, libsndfile reads every frame that there is.
        unknown = (field - stated).to_bytes(len(_COUNT))
        view = spliced(file, [part[: _COUNT.start], unknown, part[_COUNT.stop :]])
        return fallback.decode(view, format, stated=stated)

    fallback.check_length(file, max_seconds)
    return joined(_streams(file), stream)


def _streams(file: IO[bytes]) -> Iterator[range]:
    end = before_tags(file)
    return (range(*ends) for ends in pairwise(chain([0], find_all(file, _START, 1, end), [end])))
