"""Open a path or a caller's file for reading, and name it in errors."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from io import BytesIO
from pathlib import Path
from typing import IO, Any, TypeAlias, TypeGuard

from qbt_fast.errors import QbtError, naming
from qbt_fast.limits import MAX_UPLOAD_BYTES

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]


class _Copy(BytesIO):
    name: str


def is_source(value: object) -> TypeGuard[Source]:
    """Whether this is a path or an open file, rather than numbers."""
    return isinstance(value, str | os.PathLike) or hasattr(value, "read")


def name_of(source: Source) -> str:
    """What messages call a source."""
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return os.fsdecode(name) if isinstance(name, str | os.PathLike) else "<file>"


def user_path(path: str | os.PathLike[str]) -> Path:
    """The path with ``~`` expanded. `Path.expanduser` would raise for a name like ``~x.mid``."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def naming_file(source: object) -> AbstractContextManager[None]:
    """`naming`, if this is a path or an open file. Numbers have no name."""
    return naming(name_of(source)) if is_source(source) else nullcontext()


@contextmanager
def opened(source: Source) -> Iterator[IO[bytes]]:
    """A seekable binary file at its start. Errors raised inside get the source's name.

    A caller's file is read from where it stands, or from its start if it stands at its end, as it
    does just after being written. It is left open.
    """
    with naming(name_of(source)):
        try:
            if isinstance(source, str | os.PathLike):
                with _open_path(user_path(source)) as file:
                    yield _seekable(file)
            elif not hasattr(source, "read"):
                raise QbtError(f"expected a path or an open file, not {type(source).__name__}")
            elif getattr(source, "closed", False):
                raise QbtError("the file is closed")
            else:
                yield _seekable(source)
        except FileNotFoundError as error:
            raise QbtError("no such file") from error
        except OSError as error:
            raise QbtError(f"cannot be read: {error.strerror or error}") from error


def peek(file: IO[bytes], size: int) -> bytes:
    """The first bytes of a file, which is left at its start."""
    file.seek(0)
    head = file.read(size)
    file.seek(0)
    return head


def read_within(file: IO[bytes], most: int, what: str) -> bytes:
    """All of a file, unless it has more bytes than the most for `what` it is."""
    size = file.seek(0, os.SEEK_END)
    if size > most:
        raise QbtError(f"larger than the limit of {most >> 20} MB for {what}")
    file.seek(0)
    return file.read(size)


def _open_path(path: Path) -> IO[bytes]:
    if path.is_dir():
        raise QbtError("is a folder, not a file")
    try:
        return path.open("rb")
    except ValueError as error:
        raise QbtError("is not a valid path") from error


def _seekable(file: IO[Any]) -> IO[bytes]:
    if hasattr(file, "seekable") and file.seekable() and isinstance(file.read(0), bytes):
        position = file.tell()
        file.seek(0, os.SEEK_END)
        if position in (0, file.tell()):
            file.seek(0)
            return file
        file.seek(position)
    copy = _Copy()
    copy.name = name_of(file)
    try:
        while part := file.read(2**20):
            copy.write(part.encode("utf-8", "replace") if isinstance(part, str) else part)
            if copy.tell() > MAX_UPLOAD_BYTES:
                raise QbtError(f"passes the limit of {MAX_UPLOAD_BYTES >> 20} MB for a stream")
    except UnicodeDecodeError as error:
        raise QbtError("cannot be read as text; open it in binary mode") from error
    copy.seek(0)
    return copy
