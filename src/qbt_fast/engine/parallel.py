"""Share tasks between the calling thread and a pool that all searches use."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from numbers import Integral
from typing import TYPE_CHECKING, TypeVar

from qbt_fast import interrupts
from qbt_fast.errors import QbtError
from qbt_fast.limits import cores

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

Task = TypeVar("Task")
Result = TypeVar("Result")


def thread_count(threads: int | None) -> int:
    """The threads to run on, given a caller's wish: all cores, or no more than asked."""
    if threads is None:
        return cores()
    if not isinstance(threads, Integral) or threads < 1:
        raise QbtError(f"threads must be a whole number of at least 1, not {threads!r}")
    return min(threads, cores())


def run(function: Callable[[Task], Result], tasks: Sequence[Task], threads: int) -> list[Result]:
    """`function` of every task, in order. A task may itself call `run`.

    The caller works too, so a busy pool delays nobody. An exception in any thread, or Ctrl-C,
    stops the others at their next `interrupts.check`.
    """

    def checked(task: Task) -> Result:
        interrupts.check()
        return function(task)

    if threads == 1 or len(tasks) <= 1:
        return [checked(task) for task in tasks]
    stop = interrupts.stop_event() or threading.Event()
    results: dict[int, Result] = {}
    failures: list[BaseException] = []
    waiting = deque(range(len(tasks)))

    def work() -> None:
        try:
            with interrupts.obeying(stop):
                for number in claimed(waiting):
                    results[number] = checked(tasks[number])
        except BaseException as error:
            failures.append(error)
            stop.set()

    try:
        helpers = [_pool().submit(work) for _ in range(min(threads, len(tasks)) - 1)]
        work()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
    except BaseException:
        stop.set()
        raise
    if failures:
        raise min(failures, key=lambda error: isinstance(error, interrupts.Stopped))
    return [results[number] for number in range(len(tasks))]


def claimed(waiting: deque[Task]) -> Iterator[Task]:
    """The tasks that this thread takes from a queue that others take from too."""
    while waiting:
        try:
            yield waiting.popleft()
        except IndexError:
            return


@cache
def _pool() -> "ThreadPoolExecutor":
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(max(cores() - 1, 1), thread_name_prefix="qbt_fast")


if hasattr(os, "register_at_fork"):
    # A child inherits the pool but none of its threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)
