"""Connections to a catalogue that are safe among threads and across a fork."""

import os
import sqlite3
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qbt_fast.errors import QbtError
from qbt_fast.store.faults import FORMAT, damaged_catalogue, newer_format
from qbt_fast.store.schema import APPLICATION_ID

CATALOGUE = "catalogue.sqlite"

_BUSY = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_PROTOCOL)
_CANNOT_WRITE = (
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_PERM,
    sqlite3.SQLITE_READONLY,
)
# Only recovery after a crash, or the last connection's tidying, ever keeps a reader waiting.
_BUSY_SECONDS = 30

_readers: "weakref.WeakSet[Catalogue]" = weakref.WeakSet()
_readers_lock = threading.RLock()
_paused: list["Catalogue"] = []
#: Connections that are in a write, which a fork cannot close, and the catalogue of each.
writing: dict[sqlite3.Connection, Path] = {}
_inherited: set[Path] = set()


class Catalogue:
    """Reads the catalogue at `path`, or the one in `memory`, through one shared connection."""

    def __init__(self, path: Path | None, memory: sqlite3.Connection | None = None) -> None:
        self.path = path
        self._connection = memory
        self._lock = threading.RLock()
        self._unlocked = False
        self._opened_as: object = None
        with _readers_lock:
            _readers.add(self)

    def __del__(self) -> None:
        if self._connection is not None:
            self._connection.close()

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """The connection, for this thread alone. Each statement sees the latest commit."""
        with self._lock:
            try:
                yield self._connection or self._connect()
            except (sqlite3.Error, UnicodeDecodeError) as error:
                raise explained(error, self.path) from error

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """Like `reading`, but all statements see the same commit."""
        with self.reading() as connection:
            try:
                connection.execute("BEGIN")
                yield connection
            finally:
                connection.rollback()

    def refresh(self) -> None:
        """Let go of a file that was replaced, or that changed while we could not lock it."""
        with self._lock:
            if self.path and self._connection and self._identity(self.path) != self._opened_as:
                self.disconnect()

    def replace(self, memory: sqlite3.Connection) -> None:
        """Read another in-memory catalogue from now on."""
        with self._lock:
            previous, self._connection = self._connection, memory
            if previous:
                previous.close()

    def disconnect(self) -> None:
        """Close the file. It is opened again when it is needed."""
        with self._lock:
            if self.path and self._connection:
                self._connection.close()
                self._connection = None

    def _connect(self) -> sqlite3.Connection:
        assert self.path is not None
        self._unlocked = self.path in _inherited
        try:
            self._opened_as = self._identity(self.path)
            self._connection = connect(self.path, immutable=self._unlocked)
        except sqlite3.OperationalError as error:
            if _code(error) not in _CANNOT_WRITE:
                raise
            # SQLite's locks need a file beside the catalogue, which a read-only folder forbids.
            self._unlocked = True
            self._opened_as = self._identity(self.path)
            self._connection = connect(self.path, immutable=True)
        return self._connection

    def _identity(self, path: Path) -> object:
        try:
            status = path.stat()
        except OSError:
            return None
        return (
            (status.st_ino, status.st_mtime_ns, status.st_size) if self._unlocked else status.st_ino
        )


def connect(path: Path, *, immutable: bool = False) -> sqlite3.Connection:
    """Open an existing catalogue, having checked that it is ours and that we know its format."""
    uri = path.as_uri().replace("file://", "file:////", path.drive.startswith("\\\\"))
    connection = sqlite3.connect(
        uri + ("?immutable=1" if immutable else "?mode=rw"),
        uri=True,
        timeout=_BUSY_SECONDS,
        isolation_level=None,
        check_same_thread=False,
    )
    try:
        if connection.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            raise QbtError(f"{path}: damaged, or not the catalogue of a qbt_fast index")
        version = connection.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT:
            raise newer_format(path.parent, version)
    except BaseException:
        connection.close()
        raise
    return connection


def connect_memory() -> sqlite3.Connection:
    return sqlite3.connect(":memory:", isolation_level=None, check_same_thread=False)


def explained(error: Exception, path: Path | None) -> QbtError:
    """An error of SQLite's, in terms of the index."""
    name = path or "the index in memory"
    if "no such module" in str(error):
        return QbtError(f"{name}: this Python's SQLite was built without FTS5")
    if _code(error) in _BUSY:
        return QbtError(f"{name}: locked by another program")
    if _code(error) == sqlite3.SQLITE_READONLY:
        return QbtError(f"{name}: the index is read-only")
    if _code(error) in (*_CANNOT_WRITE, sqlite3.SQLITE_TOOBIG):
        return QbtError(f"{name}: {error}")
    return damaged_catalogue(name, ascii(str(error))[1:-1][:120])


def _code(error: Exception) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _before_fork() -> None:
    _readers_lock.acquire()
    for catalogue in list(_readers):
        catalogue._lock.acquire()
        _paused.append(catalogue)
        catalogue.disconnect()


def _after_fork() -> None:
    while _paused:
        _paused.pop()._lock.release()
    _readers_lock.release()


def _after_fork_in_child() -> None:
    _after_fork()
    while writing:
        import ctypes

        # Closing our copy of a writer's connection would roll back the parent's work, so it is
        # leaked. SQLite then believes that we hold the parent's locks: read without any.
        connection, path = writing.popitem()
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(connection))
        _inherited.add(path)


# SQLite forbids carrying a connection across a fork, and the sqlite3 module does nothing about it.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=_after_fork, after_in_child=_after_fork_in_child
    )
