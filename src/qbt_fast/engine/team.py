"""The threads of one search, and the tasks that they take.

Ctrl-C may come between any two lines, so this uses only what is atomic in C: no `Condition`.
"""

import threading
from collections import deque
from collections.abc import Callable
from contextvars import ContextVar
from functools import partial
from queue import SimpleQueue

from qbt_fast import interrupts
from qbt_fast.engine import pool

#: The team whose task is running, and how many errands deep that task lies.
_membership: ContextVar[tuple["_Team", int] | None] = ContextVar("membership", default=None)


def complete(perform: Callable[[int], None], count: int, threads: int) -> None:
    """Perform so many numbered tasks: on a new team, or from within a task on that task's."""
    team, depth = _membership.get() or (_Team(threads), 0)
    try:
        team.complete(_Errand(perform, count, depth))
    finally:
        if not depth:
            team.wait_for_helpers()


class _Errand:
    def __init__(self, perform: Callable[[int], None], count: int, depth: int) -> None:
        self.perform, self.depth = perform, depth
        self.waiting, self.unfinished = deque(range(count)), count


class _Team:
    """A thread that is out of tasks takes those of the errands that other tasks have begun."""

    def __init__(self, threads: int) -> None:
        self._stop = interrupts.stop_event() or threading.Event()
        self._lock = threading.Lock()
        self._vacancies, self._helpers = threads - 1, 0
        self._errands: list[_Errand] = []
        self._sleepers: list[SimpleQueue[None]] = []
        self._failures: list[BaseException] = []

    def complete(self, errand: _Errand) -> None:
        """Work until every task of the errand is done, or raise what stopped the team."""
        try:
            with self._lock:
                self._errands.append(errand)
                for _ in range(min(self._vacancies, errand.unfinished - 1)):
                    self._vacancies -= 1
                    pool.shared().offer(self._help)
                self._wake()
            interrupts.obeying(self._stop, partial(self._work, errand))
        except BaseException as error:
            self._fail(error)
        if self._failures:
            raise min(self._failures, key=lambda error: isinstance(error, interrupts.Stopped))

    def wait_for_helpers(self) -> None:
        """Let no task outlive a failure. After a success there is none left."""
        while True:
            with self._lock:
                if not (self._failures and self._helpers):
                    return
                sleep = self._sleep()
            sleep()

    def _help(self) -> None:
        with self._lock:
            self._helpers += 1
        try:
            interrupts.obeying(self._stop, partial(self._work, None))
        except BaseException as error:
            self._fail(error)
        with self._lock:
            self._helpers -= 1
            self._wake()

    def _work(self, own: _Errand | None) -> None:
        while claim := self._claim(own):
            errand, number = claim
            _membership.set((self, errand.depth + 1))
            errand.perform(number)
            with self._lock:
                errand.unfinished -= 1
                if not errand.unfinished:
                    self._errands.remove(errand)
                    self._wake()

    def _claim(self, own: _Errand | None) -> tuple[_Errand, int] | None:
        """The next task. A helper leaves if there is none; an errand's owner waits for its end."""
        while True:
            with self._lock:
                if self._failures or (own and not own.unfinished):
                    return None
                for errand in self._errands:
                    # Of other errands an owner takes only inner ones, so that it is soon back.
                    if errand.waiting and (not own or errand is own or errand.depth > own.depth):
                        return errand, errand.waiting.popleft()
                if not own:
                    self._vacancies += 1
                    return None
                sleep = self._sleep()
            sleep()

    def _fail(self, error: BaseException) -> None:
        with self._lock:
            self._failures.append(error)
            self._wake()
        self._stop.set()

    def _sleep(self) -> Callable[[], None]:
        """What to call, once the lock is released, to wait for the next `_wake`."""
        self._sleepers.append(SimpleQueue())
        return self._sleepers[-1].get

    def _wake(self) -> None:
        for sleeper in self._sleepers:
            sleeper.put(None)
        self._sleepers.clear()
