"""Where an index lives: in a folder, or in memory."""

import os
import re
import sqlite3
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from pathlib import Path
from typing import Self

from qbt_fast.arrays import Arrays
from qbt_fast.errors import QbtError
from qbt_fast.store import catalogue
from qbt_fast.store.arrayfile import ArrayFile, write_arrays
from qbt_fast.store.catalogue import CATALOGUE, Catalogue, connect, connect_memory
from qbt_fast.store.faults import damaged_catalogue
from qbt_fast.store.folder import (
    absolute,
    create_folder,
    explaining,
    is_index,
    one_writer,
    remove_unused,
    sync_folder,
)
from qbt_fast.store.locks import ProcessLock
from qbt_fast.store.schema import Manifest, create_tables

_SEGMENT = re.compile(r"[0-9a-f]{16}\.seg")
_CACHE = re.compile(r"([0-9a-f]{8})-[\w.-]+\.cache")


class Storage(ABC):
    """A catalogue and the arrays of its segments."""

    path: Path | None
    catalogue: Catalogue

    @abstractmethod
    def writing(self) -> AbstractContextManager[sqlite3.Connection]:
        """The one writer's transaction. Readers see none of it until the block has ended well."""

    @abstractmethod
    def put(self, name: str, arrays: Arrays, pages: Mapping[str, int]) -> None:
        """Keep a new segment, during a write."""

    @abstractmethod
    def get(self, name: str) -> Arrays:
        """A segment's arrays."""

    @abstractmethod
    def missing(self, names: list[str]) -> list[str]:
        """Those of these segments that are not there."""


class Memory(Storage):
    """A write works on a copy of the catalogue, which then takes the place of the original."""

    def __init__(self, image: bytes | None = None, segments: dict[str, Arrays] | None = None):
        connection = connect_memory()
        if image is None:
            create_tables(connection)
        else:
            with _scratch_database(image) as (loaded, _):
                loaded.backup(connection)
        self.path = None
        self.catalogue = Catalogue(None, connection)
        self._segments = segments or {}
        self._lock = ProcessLock()
        self._writing_process: int | None = None

    def __reduce__(self) -> tuple[object, ...]:
        with self.catalogue.reading() as connection, _scratch_database(b"") as (copy, path):
            connection.backup(copy)
            return Memory, (path.read_bytes(), dict(self._segments))

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        with self._lock.held():
            if self._writing_process == os.getpid():
                raise QbtError("another writer is at work on the index in memory")
            copy = connect_memory()
            try:
                self._writing_process = os.getpid()
                with self.catalogue.reading() as connection:
                    connection.backup(copy)
                copy.execute("BEGIN")
                yield copy
                copy.execute("COMMIT")
            except BaseException:
                copy.close()
                raise
            else:
                self.catalogue.replace(copy)
            finally:
                self._writing_process = None
                with self.catalogue.transaction() as connection:
                    names = [listing.name for listing in Manifest.read(connection).listings]
                    self._segments = {name: self._segments[name] for name in names}

    def put(self, name: str, arrays: Arrays, pages: Mapping[str, int]) -> None:
        for array in arrays.values():
            array.flags.writeable = False
        self._segments[name] = arrays

    def get(self, name: str) -> Arrays:
        return self._segments[name]

    def missing(self, names: list[str]) -> list[str]:
        return [name for name in names if name not in self._segments]


class Folder(Storage):
    """A write syncs its new segments, commits one transaction, then deletes the unlisted ones."""

    path: Path

    def __init__(self, path: Path) -> None:
        self.path = path
        self.catalogue = Catalogue(path / CATALOGUE)

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> Self:
        """An existing index, whose catalogue is of a format that we know."""
        folder = absolute(path)
        if not is_index(folder):
            cause = "not an index" if os.path.lexists(folder) else "no such index"
            raise QbtError(f"{path}: {cause}; 'qbt-fast index PATH -o INDEX' makes one")
        if not (folder / CATALOGUE).is_file():
            raise damaged_catalogue(folder / CATALOGUE, "the file is missing")
        storage = cls(folder)
        with storage.catalogue.reading():
            return storage

    @classmethod
    @contextmanager
    def creating(cls, path: str | os.PathLike[str]) -> Iterator[Self]:
        """The index at `path`, or an empty one that stays only if the block gets past bad input."""
        folder = absolute(path)
        was_index, existed = is_index(folder), os.path.lexists(folder)
        create_folder(folder)
        storage = cls.open(path)
        try:
            yield storage
        except QbtError:
            if not was_index:
                storage.catalogue.disconnect()
                remove_unused(folder, with_folder=not existed)
            raise

    def __reduce__(self) -> tuple[object, ...]:
        return Folder, (self.path,)

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        file = self.path / CATALOGUE
        with explaining(self.path), closing(connect(file)) as connection, one_writer(self.path):
            try:
                catalogue.writing[connection] = file
                connection.execute("PRAGMA journal_mode = WAL")
                connection.execute("PRAGMA synchronous = FULL")
                connection.execute("PRAGMA cache_size = -32768")
                self._sweep(connection)
                connection.execute("BEGIN IMMEDIATE")
                yield connection
                sync_folder(self.path)
                connection.execute("COMMIT")
            finally:
                with suppress(sqlite3.Error, OSError, UnicodeDecodeError):
                    connection.rollback()
                    # Readers that cannot lock see only what has left the log. Wait for none long.
                    connection.execute("PRAGMA busy_timeout = 200")
                    connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
                with suppress(sqlite3.Error, OSError, UnicodeDecodeError):
                    self._sweep(connection)
                catalogue.writing.pop(connection, None)

    def put(self, name: str, arrays: Arrays, pages: Mapping[str, int]) -> None:
        with explaining(self.path, OSError):
            write_arrays(self.path / f"{name}.seg", arrays, pages)

    def get(self, name: str) -> Arrays:
        return ArrayFile(self.path / f"{name}.seg")

    def missing(self, names: list[str]) -> list[str]:
        try:
            present = set(os.listdir(self.path))  # noqa: PTH208 (quicker, and this is opening time)
        except OSError as error:
            raise QbtError(f"{self.path}: {error.strerror}") from error
        return [name for name in names if f"{name}.seg" not in present]

    def _sweep(self, connection: sqlite3.Connection) -> None:
        """Delete segments that were merged or never committed, and caches that are out of date."""
        manifest = Manifest.read(connection)
        listed = {listing.name for listing in manifest.listings}
        for path in self.path.iterdir():
            cache = _CACHE.fullmatch(path.name)
            if (cache and cache[1] != manifest.stamp("recording")) or (
                _SEGMENT.fullmatch(path.name) and path.stem not in listed
            ):
                with suppress(OSError):  # Windows keeps a mapped file; a later writer gets it.
                    path.unlink()


@contextmanager
def _scratch_database(image: bytes) -> Iterator[tuple[sqlite3.Connection, Path]]:
    """A database in a temporary file, since not every SQLite has `serialize`."""
    from tempfile import TemporaryDirectory

    with TemporaryDirectory() as folder:
        path = Path(folder, CATALOGUE)
        path.write_bytes(image)
        with closing(sqlite3.connect(path)) as connection:
            connection.execute("PRAGMA synchronous = OFF")
            yield connection, path


def check_headers(storage: Storage, manifest: Manifest) -> None:
    """Raise if a segment is missing, cut short or not itself. Reads next to nothing."""
    for listing in manifest.listings:
        len(storage.get(listing.name))
