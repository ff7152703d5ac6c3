"""Share tasks between the calling thread and others."""

import threading
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from functools import partial
from numbers import Integral
from typing import TypeVar

from qbt_fast import interrupts
from qbt_fast.errors import QbtError
from qbt_fast.limits import cores

Task = TypeVar("Task")
Result = TypeVar("Result")

#: Within a task, its share of the threads.
_share: ContextVar[int | None] = ContextVar("share", default=None)


def thread_count(threads: int | None) -> int:
    """The threads to run on, given a caller's wish: all cores, or no more than asked."""
    if threads is None:
        return cores()
    if not isinstance(threads, Integral) or threads < 1:
        raise QbtError(f"threads must be a whole number of at least 1, not {threads!r}")
    return min(threads, cores())


def run(function: Callable[[Task], Result], tasks: Sequence[Task], threads: int) -> list[Result]:
    """`function` of every task, in order. A task may itself call `run`, and gains no threads by it.

    An exception in any thread, or Ctrl-C, stops the others at their next `interrupts.check`. The
    threads last for one call, so a fork has none to inherit.
    """
    threads = min(threads, _share.get() or threads)
    workers, waiting = min(threads, len(tasks)), iter(range(len(tasks)))
    results: dict[int, Result] = {}
    failures: list[BaseException] = []

    def work() -> None:
        for number in waiting:
            interrupts.check()
            results[number] = function(tasks[number])

    def work_beside_others() -> None:
        _share.set(threads // workers)
        try:
            work()
        except BaseException as error:
            failures.append(error)
            stop.set()

    if workers <= 1:
        work()
    else:
        stop = interrupts.stop_event() or threading.Event()
        try:
            helpers = _started(partial(interrupts.obeying, stop, work_beside_others), workers - 1)
            interrupts.obeying(stop, work_beside_others)
            for helper in helpers:
                helper.join()
        except BaseException:
            stop.set()
            raise
    if failures:
        raise min(failures, key=lambda error: isinstance(error, interrupts.Stopped))
    return [results[number] for number in range(len(tasks))]


def _started(work: Callable[[], None], count: int) -> list[threading.Thread]:
    # Not a `ThreadPoolExecutor`: a Ctrl-C inside its `submit` left Python unable to exit.
    threads = []
    try:
        for _ in range(count):
            thread = threading.Thread(target=work, name="qbt_fast", daemon=True)
            thread.start()
            threads.append(thread)
    except RuntimeError as error:  # Python is shutting down or out of threads: do with fewer.
        if isinstance(error.__context__, KeyboardInterrupt):
            raise error.__context__ from None
    return threads
