"""Call a C decoder without losing exceptions in its callbacks, and without its chatter."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from types import FrameType
from typing import IO, Any

_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGALRM", "SIGBREAK")
    if hasattr(signal, name)
]


class GuardedFile:
    """A `spliced` file for a C library to read, inside ``with file.calling():``.

    soundfile and PyAV read through Python callbacks, where an exception looks to the decoder like
    the end of the file. So a failed read is kept and signal handlers wait, until the call returns.
    """

    def __init__(self, file: IO[bytes]) -> None:
        file.seek(0)
        self._file, self.seek, self.tell = file, file.seek, file.tell
        self._error: BaseException | None = None

    def read(self, count: int) -> bytes:
        if self._error is None:
            try:
                return self._file.read(count)
            except BaseException as error:
                self._error = error
        return b""

    def readinto(self, buffer: Any) -> int:
        if self._error is None:
            try:
                return self._file.readinto(buffer)  # type: ignore[attr-defined,no-any-return]
            except BaseException as error:
                self._error = error
        return 0

    @contextmanager
    def calling(self) -> Iterator[None]:
        with signals_deferred():
            try:
                yield
            finally:
                if self._error is not None:
                    raise self._error


@contextmanager
def signals_deferred() -> Iterator[None]:
    """Hold Ctrl-C and the like until the end of the block."""
    if threading.current_thread() is not threading.main_thread():
        yield  # Handlers run only in the main thread.
        return
    handlers = {number: each for number in _SIGNALS if callable(each := signal.getsignal(number))}
    pending: list[tuple[int, FrameType | None]] = []
    try:
        for number in handlers:
            signal.signal(number, lambda number, frame: pending.append((number, frame)))
        yield
    finally:
        for number, handler in reversed(handlers.items()):
            signal.signal(number, handler)
        for number, frame in pending:
            handlers[number](number, frame)


class _Mute:
    """Discards what C code prints to standard error while any thread is inside ``with``.

    libmpg123 prints a line for each flawed frame, and libsndfile has no setting to stop it.
    """

    def __init__(self) -> None:
        self._lock, self._inside = threading.Lock(), 0
        self._restore: Callable[[], object] = lambda: None

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._restore = _swap_stream() if _glibc_stderr() else _swap_descriptor()
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                self._restore()


muted = _Mute()


@cache
def _glibc_stderr() -> tuple[Any, int] | None:
    """With glibc, which lets a program assign to it: C's `stderr`, and a stream to nowhere."""
    import ctypes

    libc: Any = ctypes.CDLL(None) if sys.platform == "linux" else None
    if not hasattr(libc, "gnu_get_libc_version"):
        return None
    libc.fopen.restype = ctypes.c_void_p
    nowhere = libc.fopen(os.devnull.encode(), b"we")
    return (ctypes.c_void_p.in_dll(libc, "stderr"), nowhere) if nowhere else None


def _swap_stream() -> Callable[[], object]:
    """This leaves `sys.stderr` and child processes alone."""
    stream, nowhere = _glibc_stderr() or (None, 0)
    assert stream is not None
    before, stream.value = stream.value, nowhere
    return lambda: setattr(stream, "value", before)


def _swap_descriptor() -> Callable[[], object]:
    with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        before = os.dup(2)  # A program with windows may have no standard error.
        os.dup2(nowhere.fileno(), 2)
        return lambda: (os.dup2(before, 2), os.close(before))  # type: ignore[func-returns-value]
    return lambda: None
