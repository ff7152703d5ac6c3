"""Share tasks between the calling thread and its helpers."""

from collections.abc import Callable, Sequence
from numbers import Integral
from typing import TypeVar

from qbt_fast import interrupts
from qbt_fast.engine import team
from qbt_fast.errors import QbtError
from qbt_fast.limits import cores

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
    """`function` of every task, in order. A task may itself call `run`, and gains no threads by it.

    The caller works too, so a busy pool delays nobody. An exception in any thread, or Ctrl-C,
    stops the others at their next `interrupts.check`.
    """
    results: dict[int, Result] = {}

    def perform(number: int) -> None:
        interrupts.check()
        results[number] = function(tasks[number])

    if threads == 1 or len(tasks) <= 1:
        for number in range(len(tasks)):
            perform(number)
    else:
        team.complete(perform, len(tasks), threads)
    return [results[number] for number in range(len(tasks))]
