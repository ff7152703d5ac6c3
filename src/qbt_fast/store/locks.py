"""A lock that survives a fork."""

import os
import threading
from contextlib import AbstractContextManager


class ProcessLock:
    """Re-entrant, and free in a child process even if a thread of the parent held it."""

    def __init__(self) -> None:
        self._locks: dict[int, threading.RLock] = {}

    def held(self) -> AbstractContextManager[object]:
        """The bare lock, since Ctrl-C could skip an `__exit__` written in Python."""
        return self._locks.setdefault(os.getpid(), threading.RLock())

    def __reduce__(self) -> tuple[object, ...]:
        return ProcessLock, ()
