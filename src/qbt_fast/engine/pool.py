"""The helper threads that all searches share.

A Ctrl-C inside `ThreadPoolExecutor.submit` can leave its lock held, and every later search waiting.
"""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from queue import SimpleQueue

from qbt_fast.limits import cores


class Pool:
    """Up to `size` threads, started as work comes in."""

    def __init__(self, size: int) -> None:
        self._unstarted = size
        self._jobs: SimpleQueue[Callable[[], None]] = SimpleQueue()

    def offer(self, job: Callable[[], None]) -> None:
        """Have a thread call `job`, which must not raise, when one is free."""
        self._jobs.put(job)
        if self._unstarted > 0:
            # Python may be shutting down, or out of threads; the caller can do without.
            with suppress(RuntimeError):
                threading.Thread(target=self._serve, name="qbt_fast", daemon=True).start()
                self._unstarted -= 1

    def _serve(self) -> None:
        while True:
            self._jobs.get()()


@cache
def shared() -> Pool:
    return Pool(max(cores() - 1, 1))


if hasattr(os, "register_at_fork"):
    # A child inherits the pool but none of its threads.
    os.register_at_fork(after_in_child=shared.cache_clear)
