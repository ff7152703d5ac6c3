"""An index's folder: recognise it, create it, lock it."""

import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from qbt_fast.errors import QbtError
from qbt_fast.io.files import user_path
from qbt_fast.store.catalogue import CATALOGUE, connect, explained
from qbt_fast.store.schema import Manifest, create_tables

WRITER_WAIT_SECONDS = 30

_LOCK = "writer.lock"
_NEW_CATALOGUE = "catalogue.qbt-new"


def absolute(path: object) -> Path:
    """A caller's path for an index, made independent of the working directory."""
    if not isinstance(path, str | os.PathLike) or path == "" or "\0" in str(path):
        raise QbtError(f"an index's path must name a folder, not {path!r}")
    return Path(os.path.realpath(user_path(path)))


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
    with explaining(path, OSError):
        if not path.exists():
            _create_beside(path)
        if not path.is_dir():
            raise QbtError(f"{path}: is a file, and an index is a folder; it was left alone")
        if any(file.name not in (_LOCK, _NEW_CATALOGUE) for file in path.iterdir()):
            if is_index(path):
                return
            raise QbtError(f"{path}: is not an index and is not empty; it was left alone")
        with one_writer(path):
            if not is_index(path):
                _write_catalogue(path)


def remove_unused(path: Path, *, with_folder: bool) -> None:
    """Take back `create_folder`, unless anything has been written there since."""
    with suppress(QbtError, OSError, sqlite3.Error):
        with one_writer(path):
            with closing(connect(path / CATALOGUE)) as connection:
                if Manifest.read(connection).generation:
                    return
            # Another connection would show by its log.
            if {file.name for file in path.iterdir()} != {CATALOGUE, _LOCK}:
                return
            (path / CATALOGUE).unlink()
        (path / _LOCK).unlink()
        if with_folder:
            path.rmdir()


def _create_beside(path: Path) -> None:
    """Fill the folder under another name, so that it never exists without its catalogue."""
    scratch = path.with_name(f".qbt-{new_name()}")
    scratch.mkdir(parents=True)
    try:
        _write_catalogue(scratch)
        scratch.rename(path)
        sync_folder(path.parent)
    except (OSError, sqlite3.Error):
        for file in scratch.glob("*"):
            file.unlink()
        with suppress(FileNotFoundError):
            scratch.rmdir()
        if not path.exists():  # Otherwise another writer was first.
            raise


def _write_catalogue(folder: Path) -> None:
    (folder / _NEW_CATALOGUE).unlink(missing_ok=True)
    with closing(sqlite3.connect(folder / _NEW_CATALOGUE, isolation_level=None)) as connection:
        connection.execute("PRAGMA journal_mode = OFF")
        create_tables(connection)
    with (folder / _NEW_CATALOGUE).open("r+b") as file:
        # These two bytes of SQLite's header choose its write-ahead log. Its own way to set them
        # makes more files, which a kill would leave behind.
        file.seek(18)
        file.write(bytes([2, 2]))
        file.flush()
        os.fsync(file.fileno())
    (folder / _NEW_CATALOGUE).replace(folder / CATALOGUE)
    sync_folder(folder)


@contextmanager
def one_writer(folder: Path) -> Iterator[None]:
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
def explaining(folder: Path, *others: type[OSError]) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, UnicodeDecodeError) as error:
        raise explained(error, folder / CATALOGUE) from error
    except others as error:
        raise QbtError(f"{folder}: cannot write the index: {error.strerror}") from error


def sync_folder(path: Path) -> None:
    with suppress(OSError):  # Windows and some network file systems have no such thing.
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
