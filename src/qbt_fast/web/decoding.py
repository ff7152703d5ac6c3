"""Decode sound in child processes, so that a decoder which crashes leaves the server running."""

import queue
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from typing import Any, TypeVar

from qbt_fast.errors import QbtError
from qbt_fast.ingest.workers import start_pool

Result = TypeVar("Result")

# Each pool has one process and serves one request at a time, so a crash fails no other request.
_idle = queue.LifoQueue[Any]()


def in_child(name: str, work: Callable[..., Result], *arguments: object) -> Result:
    """Call a function that decodes the file of this name. Here, if no process can be started."""
    for _ in range(2):  # An idle process may have been killed, through no fault of this file.
        pool = _take()
        if pool is None:
            return work(*arguments)
        try:
            result: Result = pool.submit(work, *arguments).result()
        except BrokenExecutor:
            pool.shutdown(kill_workers=True)
            pool = None
        else:
            return result
        finally:
            if pool:
                _idle.put(pool)
    raise QbtError(f"{name}: cannot be read: the decoder crashed")


def stop_children() -> None:
    with suppress(queue.Empty):
        while True:
            _idle.get_nowait().shutdown(kill_workers=True)


def _take() -> Any:
    with suppress(queue.Empty):
        return _idle.get_nowait()
    return start_pool(1)
