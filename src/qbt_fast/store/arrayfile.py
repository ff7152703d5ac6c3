"""An immutable file of named arrays, mapped when first used and checked as it is read."""

import json
import math
import mmap
import os
import struct
import sys
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbt_fast.arrays import Arrays, Bytes, Int64s, spread
from qbt_fast.errors import QbtError
from qbt_fast.store.faults import FORMAT, DamagedSegment, StaleSnapshot, newer_format

_MAGIC = b"QBTSEG\r\n"
# Magic, format, the header's length, the header's CRC-32.
_PREFIX = struct.Struct("<8sIII")
# Only the arrays differ between formats 1 and 2, not this container.
_CONTAINER = 1
_ALIGNMENT = 64
_LARGE_PAGE = 2**20
# Where Python allows it, a map does without a file descriptor of its own.
_UNTRACKED: dict[str, Any] = (
    {"trackfd": False} if sys.version_info >= (3, 13) and os.name == "posix" else {}
)


def write_arrays(
    path: Path, arrays: Arrays, pages: Mapping[str, int] | None = None, name: str | None = None
) -> None:
    """Create the file and sync it. `pages` has the page size of arrays that are read in part."""
    entries, pieces, offset = {}, [], 0
    for label, array in arrays.items():
        array = np.asarray(array, array.dtype.newbyteorder("<"), order="C")
        data = array.reshape(-1).view(np.uint8).data
        page = (pages or {}).get(label, _LARGE_PAGE)
        sums = np.array([zlib.crc32(data[k : k + page]) for k in range(0, len(data), page)], "<u4")
        entries[label] = {
            "dtype": array.dtype.str,
            "shape": array.shape,
            "page": page,
            "data": offset,
            "sums": offset + _aligned(len(data)),
        }
        offset += _aligned(len(data)) + _aligned(sums.nbytes)
        pieces += [data, sums.data]
    header = json.dumps({"name": name or path.stem, "size": offset, "arrays": entries}).encode()
    prefix = _PREFIX.pack(_MAGIC, _CONTAINER, len(header), zlib.crc32(header))
    with path.open("xb") as file:
        for piece in (memoryview(prefix + header), *pieces):
            file.write(piece)
            file.write(bytes(-piece.nbytes % _ALIGNMENT))
        file.flush()
        os.fsync(file.fileno())


class ArrayFile(Mapping[str, NDArray[Any]]):
    """Read-only arrays by name. No byte is handed out before its page has passed its checksum.

    `name` is the one that the file was written under, if it has been renamed since.
    """

    def __init__(self, path: Path, name: str | None = None) -> None:
        self.path = path
        self._name = name or path.stem
        self._opened: dict[str, _Paged] | None = None
        self._whole: dict[str, NDArray[Any]] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return ArrayFile, (self.path, self._name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._paged)

    def __len__(self) -> int:
        return len(self._paged)

    def __contains__(self, name: object) -> bool:
        return name in self._paged

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._whole:
            paged = self._paged[name]
            if not paged.is_valid():
                raise DamagedSegment.at(self.path, f"{name} fails its checksum")
            self._whole[name] = paged.array
        return self._whole[name]

    def partly(self, name: str, firsts: Int64s, stops: Int64s) -> NDArray[Any]:
        """The array, of which only these ranges of rows may be read."""
        paged = self._paged[name]
        if not paged.rows_are_valid(firsts, stops):
            raise DamagedSegment.at(self.path, f"{name} fails its checksum")
        return paged.array

    @property
    def _paged(self) -> dict[str, "_Paged"]:
        # Before Python 3.12, `cached_property` has a lock that a fork can leave held.
        if self._opened is None:
            self._opened = self._open()
        return self._opened

    def _open(self) -> dict[str, "_Paged"]:
        content = self._map()
        magic, version, length, checksum = _PREFIX.unpack_from(content.data)
        text = content[_PREFIX.size : _PREFIX.size + length].data
        if magic != _MAGIC or not version or zlib.crc32(text) != checksum:
            raise DamagedSegment.at(self.path, "its header is unreadable")
        if version > FORMAT:
            raise newer_format(self.path, version)
        body = content[_aligned(_PREFIX.size + length) :]
        try:
            header = json.loads(bytes(text))
            if header["name"] != self._name:
                raise DamagedSegment.at(self.path, "another file has taken its place")
            if header["size"] != len(body):
                raise DamagedSegment.at(self.path, "its length has changed")
            return {name: _Paged(body, entry) for name, entry in header["arrays"].items()}
        except (ValueError, KeyError, TypeError) as error:
            raise DamagedSegment.at(self.path, "its header is unreadable") from error

    def _map(self) -> Bytes:
        try:
            with self.path.open("rb") as file:
                if os.fstat(file.fileno()).st_size < _PREFIX.size:
                    raise DamagedSegment.at(self.path, "its header is cut short")
                mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ, **_UNTRACKED)
                return np.frombuffer(mapped, np.uint8)
        except FileNotFoundError as error:
            raise StaleSnapshot(str(DamagedSegment.at(self.path, "it is missing"))) from error
        except OSError as error:
            raise QbtError(f"{self.path}: {error.strerror}") from error


def check_all(arrays: Arrays) -> None:
    """Read every array, which raises `DamagedSegment` if any of it has changed."""
    list(arrays.values())


class _Paged:
    def __init__(self, body: Bytes, entry: Mapping[str, Any]) -> None:
        dtype, shape = np.dtype(entry["dtype"]), entry["shape"]
        self._page = max(int(entry["page"]), 1)
        self._row_size = math.prod(shape[1:]) * dtype.itemsize
        self._data = np.frombuffer(body, np.uint8, math.prod(shape) * dtype.itemsize, entry["data"])
        self._sums = np.frombuffer(body, "<u4", -(-len(self._data) // self._page), entry["sums"])
        self._checked = np.zeros(len(self._sums), bool)
        self.array: NDArray[Any] = self._data.view(dtype).reshape(shape)

    def rows_are_valid(self, firsts: Int64s, stops: Int64s) -> bool:
        return self._valid(firsts * self._row_size, stops * self._row_size)

    def is_valid(self) -> bool:
        return self._valid(np.zeros(1, np.int64), np.array([len(self._data)], np.int64))

    def _valid(self, firsts: Int64s, stops: Int64s) -> bool:
        """Whether the pages under these byte ranges match their CRC-32. Each is checked once."""
        if not ((firsts >= 0) & (firsts <= stops) & (stops <= len(self._data))).all():
            return False
        if self._checked.all():
            return True
        size, data = self._page, self._data.data
        pages = spread(firsts // size, -(-stops // size) - firsts // size)
        pages = pages[~self._checked[pages]]
        found = [zlib.crc32(data[first : first + size]) for first in (pages * size).tolist()]
        self._checked[pages] = valid = found == self._sums[pages].tolist()
        return bool(valid)


def _aligned(size: int) -> int:
    return size + -size % _ALIGNMENT
