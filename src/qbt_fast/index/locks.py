"""A lock that survives a fork."""

import os
import threading


class ProcessLock:
    """Re-entrant, and free in a child process even if a thread of the parent held it."""

    def __init__(self) -> None:
        self._locks: dict[int, threading.RLock] = {}

    def __enter__(self) -> None:
        self._locks.setdefault(os.getpid(), threading.RLock()).acquire()

    def __exit__(self, *error: object) -> None:
        self._locks[os.getpid()].release()

    def __reduce__(self) -> tuple[object, ...]:
        return ProcessLock, ()
