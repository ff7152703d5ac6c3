"""Read-only files that are put together from parts of another file."""

import errno
import os
import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from io import BufferedReader, RawIOBase
from itertools import accumulate
from typing import IO, Any

_BUFFER_BYTES = 2**16
_SEARCH_BYTES = 2**18
_LONGEST_MATCH = 64


def spliced(file: IO[bytes], pieces: Sequence[range | bytes]) -> IO[bytes]:
    """A file of these pieces in turn: ranges of bytes in `file`, or literal bytes.

    Seeking in it never fails. Reading raises `OSError` if `file` ends before a range does.
    """
    return BufferedReader(_Splice(file, pieces), _BUFFER_BYTES)


def size_of(file: IO[bytes]) -> int:
    return file.seek(0, os.SEEK_END)


def read_at(file: IO[bytes], position: int, count: int) -> bytes:
    """Up to `count` bytes from this position."""
    file.seek(position)
    return file.read(count)


def find_all(file: IO[bytes], pattern: bytes, start: int, stop: int) -> Iterator[int]:
    """Where a short regular expression matches between two positions, in bounded memory."""
    search, step = re.compile(pattern, re.DOTALL).finditer, 2**12
    while start < stop:
        step = min(2 * step, _SEARCH_BYTES, stop - start)
        for match in search(read_at(file, start, step + _LONGEST_MATCH)):
            if match.start() < step:
                yield start + match.start()
        start += step


class _Splice(RawIOBase):
    def __init__(self, file: IO[bytes], pieces: Sequence[range | bytes]) -> None:
        self._file, self._pieces, self._position = file, pieces, 0
        self._starts = [0, *accumulate(map(len, pieces))]

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        # A damaged header can send a decoder anywhere.
        size = self._starts[-1]
        position = offset + (0, self._position, size)[whence]
        self._position = position if 0 <= position < 2**62 else size
        return self._position

    def readinto(self, buffer: Any) -> int:
        number = bisect_right(self._starts, self._position) - 1
        if number == len(self._pieces):
            return 0
        first = self._position - self._starts[number]
        part = self._pieces[number][first : first + len(buffer)]
        data = read_at(self._file, part.start, len(part)) if isinstance(part, range) else part
        if part and not data:
            raise OSError(errno.EIO, "it became shorter while it was being read")
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)
