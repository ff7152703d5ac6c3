"""Read WAV files whose recorder never went back to fill in the size."""

import os
import re
from io import RawIOBase
from typing import IO, Any, cast

_MOST_CHUNKS = 64
_TRAILING_CHUNK = re.compile(rb"LIST|id3 |ID3 |cue |JUNK|bext|smpl|fact|PEAK")


def with_true_size(file: IO[bytes]) -> IO[bytes]:
    """The file, or a view of it in which a data size of 0 reads as "to the end"."""
    field = _empty_size_field(file)
    file.seek(0)
    return file if field is None else cast(IO[bytes], _Unsized(file, field))


def _empty_size_field(file: IO[bytes]) -> int | None:
    file.seek(0)
    head = file.read(12)
    if head[:4] not in (b"RIFF", b"RIFX") or head[8:] != b"WAVE":
        return None
    for _ in range(_MOST_CHUNKS):
        chunk = file.read(8)
        size = int.from_bytes(chunk[4:], "little" if head[:4] == b"RIFF" else "big")
        if chunk[:4] == b"data":
            field = file.tell() - 4
            return None if size or _TRAILING_CHUNK.match(file.read(4)) else field
        file.seek(size + size % 2, os.SEEK_CUR)
    return None


class _Unsized(RawIOBase):
    def __init__(self, file: IO[bytes], field: int) -> None:
        self._file = file
        self._masked = [*range(4, 8), *range(field, field + 4)]

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        start = self._file.tell()
        data = bytearray(self._file.read(len(buffer)))
        for position in self._masked:
            if 0 <= position - start < len(data):
                data[position - start] = 0xFF
        buffer[: len(data)] = data
        return len(data)
