"""Where an index lives: in a folder, or in memory."""

import os
import re
import sqlite3
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from pathlib import Path

from qbt_fast.errors import QbtError
from qbt_fast.index import catalogue
from qbt_fast.index.arrayfile import ArrayFile, Arrays, write_arrays
from qbt_fast.index.catalogue import CATALOGUE, Catalogue, connect, connect_memory, explained
from qbt_fast.index.faults import DamagedSegment, StaleSnapshot
from qbt_fast.index.locks import ProcessLock
from qbt_fast.index.schema import Manifest, create_tables

WRITER_WAIT_SECONDS = 30

_LOCK = "writer.lock"
_NEW_CATALOGUE = "catalogue.qbt-new"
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
    def put(self, name: str, arrays: Arrays, scattered: tuple[str, ...]) -> None:
        """Keep a new segment, during a write."""

    @abstractmethod
    def get(self, name: str) -> Arrays:
        """A segment's arrays."""

    @abstractmethod
    def missing(self, names: list[str]) -> list[str]:
        """Those of these segments that are not there."""

    def cached(self, stamp: str, name: str, compute: Callable[[], Arrays]) -> Arrays:
        """Arrays that can be computed again, and that hold while the recordings have `stamp`."""
        return compute()


class Memory(Storage):
    """A write works on a copy of the catalogue, which then takes the place of the original."""

    def __init__(self, image: bytes | None = None, segments: dict[str, Arrays] | None = None):
        connection = connect_memory()
        if image is None:
            create_tables(connection)
        else:
            with closing(connect_memory()) as loaded:
                loaded.deserialize(image)
                loaded.backup(connection)
        self.path = None
        self.catalogue = Catalogue(None, connection)
        self._segments = segments or {}
        self._lock = ProcessLock()
        self._in_write = False

    def __reduce__(self) -> tuple[object, ...]:
        with self.catalogue.reading() as connection:
            return Memory, (connection.serialize(), dict(self._segments))

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        with self._lock:
            if self._in_write:
                raise QbtError("the index is already being written")
            copy = connect_memory()
            try:
                self._in_write = True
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
                self._in_write = False
                with self.catalogue.transaction() as connection:
                    names = [listing.name for listing in Manifest.read(connection).listings]
                    self._segments = {name: self._segments[name] for name in names}

    def put(self, name: str, arrays: Arrays, scattered: tuple[str, ...]) -> None:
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

    def __reduce__(self) -> tuple[object, ...]:
        return Folder, (self.path,)

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        file = self.path / CATALOGUE
        with _explaining(self.path), closing(connect(file)) as connection, _one_writer(self.path):
            try:
                catalogue.writing[connection] = file
                connection.execute("PRAGMA journal_mode = WAL")
                connection.execute("PRAGMA synchronous = FULL")
                connection.execute("PRAGMA cache_size = -32768")
                self._sweep(connection)
                connection.execute("BEGIN IMMEDIATE")
                yield connection
                _sync_folder(self.path)
                connection.execute("COMMIT")
            finally:
                with suppress(sqlite3.Error, OSError):
                    connection.rollback()
                    # Readers that cannot lock see only what has left the log. Wait for none long.
                    connection.execute("PRAGMA busy_timeout = 200")
                    connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
                with suppress(sqlite3.Error, OSError):
                    self._sweep(connection)
                catalogue.writing.pop(connection, None)

    def put(self, name: str, arrays: Arrays, scattered: tuple[str, ...]) -> None:
        with _explaining(self.path, OSError):
            write_arrays(self.path / f"{name}.seg", arrays, scattered)

    def get(self, name: str) -> Arrays:
        return ArrayFile(self.path / f"{name}.seg")

    def missing(self, names: list[str]) -> list[str]:
        return [name for name in names if not (self.path / f"{name}.seg").exists()]

    def cached(self, stamp: str, name: str, compute: Callable[[], Arrays]) -> Arrays:
        path = self.path / f"{stamp}-{name}.cache"
        with suppress(DamagedSegment, StaleSnapshot):
            return dict(ArrayFile(path, "cache"))
        arrays = compute()
        scratch = self.path / f"00000000-{new_name()}.cache"
        try:
            write_arrays(scratch, arrays, name="cache")
            scratch.replace(path)
        except OSError:  # A read-only or full disk only costs the next search some time.
            with suppress(OSError):
                scratch.unlink()
        return arrays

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


def new_name() -> str:
    """A name that no segment or generation has had."""
    return os.urandom(8).hex()


def is_index(path: str | os.PathLike[str]) -> bool:
    """Whether a folder holds an index, be it damaged or of a newer format."""
    try:
        return Path(path, CATALOGUE).exists() or (
            Path(path, _LOCK).exists() and any(Path(path).glob("*.seg"))
        )
    except (OSError, ValueError):
        return False


def create_folder(path: Path) -> None:
    """Make an empty index, unless there is one. A folder that holds anything else is refused."""
    with _explaining(path, OSError):
        if not path.exists():
            _create_beside(path)
        if not path.is_dir():
            raise QbtError(f"{path}: is a file, and an index is a folder; it was left alone")
        if any(file.name not in (_LOCK, _NEW_CATALOGUE) for file in path.iterdir()):
            if is_index(path):
                return
            raise QbtError(f"{path}: is not an index and is not empty; it was left alone")
        with _one_writer(path):
            if not is_index(path):
                _write_catalogue(path)


def _create_beside(path: Path) -> None:
    """Fill the folder under another name, so that it never exists without its catalogue."""
    scratch = path.with_name(f".qbt-{new_name()}")
    scratch.mkdir(parents=True)
    try:
        _write_catalogue(scratch)
        scratch.rename(path)
        _sync_folder(path.parent)
    except OSError:
        for file in scratch.glob("*"):
            file.unlink()
        with suppress(FileNotFoundError):
            scratch.rmdir()
        if not path.exists():  # Otherwise another writer was first.
            raise


def _write_catalogue(folder: Path) -> None:
    with closing(connect_memory()) as connection:
        create_tables(connection)
        image = bytearray(connection.serialize())
    # These two bytes of SQLite's header choose its write-ahead log, which memory cannot have.
    image[18:20] = 2, 2
    with (folder / _NEW_CATALOGUE).open("wb") as file:
        file.write(image)
        file.flush()
        os.fsync(file.fileno())
    (folder / _NEW_CATALOGUE).replace(folder / CATALOGUE)
    _sync_folder(folder)


@contextmanager
def _one_writer(folder: Path) -> Iterator[None]:
    """SQLite's file lock works on every system, among threads too, and ends with its process."""
    deadline = time.monotonic() + WRITER_WAIT_SECONDS
    with closing(sqlite3.connect(folder / _LOCK, timeout=0.1, isolation_level=None)) as lock:
        while True:
            try:
                lock.execute("PRAGMA journal_mode = OFF")
                lock.execute("BEGIN IMMEDIATE")
                break
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                    raise
                if time.monotonic() > deadline:
                    raise QbtError(
                        f"{folder}: another writer is at work; try again later"
                    ) from None
        yield


@contextmanager
def _explaining(folder: Path, *others: type[OSError]) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        raise explained(error, folder / CATALOGUE) from error
    except others as error:
        raise QbtError(f"{folder}: cannot write the index: {error.strerror}") from error


def _sync_folder(path: Path) -> None:
    with suppress(OSError):  # Windows and some network file systems have no such thing.
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
