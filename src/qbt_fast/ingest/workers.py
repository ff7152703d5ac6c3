"""Read files on all cores, or on a caller's executor, and get the results back in order.

The default workers are loky's. They neither fork nor import the caller's main module, so a script
needs no ``__main__`` guard, and a file that crashes a decoder costs only that file.
"""

import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import closing, suppress
from itertools import chain, islice
from typing import Any, TypeAlias, TypeVar

from qbt_fast.ingest.reading import FileContents, FileJob, kind_by_name, read_files
from qbt_fast.limits import cores
from qbt_fast.store.segment import Segment

Tag = TypeVar("Tag")
_Outcome: TypeAlias = Future[list[FileContents]]

# Each worker takes half a second of processor time to start, and sending it small songs costs
# nearly as much as reading them. So some thousands of tunes are read without workers.
_SECONDS_ALONE = 3.0
_FILES_PER_TASK = 32
_BYTES_PER_TASK = 2**18
_TASKS_AHEAD_PER_CORE = 4
_TASKS_AHEAD_ON_EXECUTOR = 512
_MOST_WORKERS_ON_WINDOWS = 60
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def read_all(
    jobs: Iterable[tuple[Tag, FileJob]], executor: Executor | None
) -> Generator[tuple[Tag, FileContents], None, None]:
    """Each tag with what its job's file holds. Only a bounded number of jobs is under way."""
    tasks = _tasks(jobs)
    if executor is not None:
        yield from _in_order(
            tasks, lambda some: executor.submit(read_files, some), _TASKS_AHEAD_ON_EXECUTOR
        )
        return
    count = min(cores(), _MOST_WORKERS_ON_WINDOWS) if os.name == "nt" else cores()
    spent = 0.0
    for tags, some in tasks:
        may_crash = any(kind_by_name(job.path) != Segment.kind for job in some)
        if may_crash or (spent > _SECONDS_ALONE and count > 1):
            first = [(tags, some), *islice(tasks, count - 1)]
            with closing(_Workers(len(first))) as workers:
                ahead = _TASKS_AHEAD_PER_CORE * count
                yield from _in_order(chain(first, tasks), workers.submit, ahead, workers.result)
            return
        start = time.perf_counter()
        contents = read_files(some)
        spent += time.perf_counter() - start
        yield from zip(tags, contents, strict=True)


def _tasks(jobs: Iterable[tuple[Tag, FileJob]]) -> Iterator[tuple[list[Tag], list[FileJob]]]:
    tags, some, size = list[Tag](), list[FileJob](), 0
    for tag, job in jobs:
        tags.append(tag)
        some.append(job)
        size += job.size
        if len(some) == _FILES_PER_TASK or size >= _BYTES_PER_TASK:
            yield tags, some
            tags, some, size = [], [], 0
    if some:
        yield tags, some


def _in_order(
    tasks: Iterator[tuple[list[Tag], list[FileJob]]],
    submit: Callable[[list[FileJob]], _Outcome],
    ahead: int,
    result: Callable[[_Outcome, list[FileJob]], list[FileContents]] = lambda done, _: done.result(),
) -> Generator[tuple[Tag, FileContents], None, None]:
    pending = deque[tuple[list[Tag], list[FileJob], _Outcome]]()

    def oldest() -> Iterator[tuple[Tag, FileContents]]:
        tags, some, future = pending.popleft()
        return zip(tags, result(future, some), strict=True)

    try:
        for tags, some in tasks:
            pending.append((tags, some, submit(some)))
            while pending and (len(pending) >= ahead or pending[0][2].done()):
                yield from oldest()
        while pending:
            yield from oldest()
    finally:
        for _, _, future in pending:
            future.cancel()


class _Workers:
    """A pool of processes that is replaced when one of them crashes."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._pool: Any = None
        self._usable = True

    def submit(self, jobs: list[FileJob]) -> _Outcome:
        while pool := self._started():
            try:
                return pool.submit(read_files, jobs)
            except BrokenExecutor:
                self.close()
        here = _Outcome()
        here.set_result(read_files(jobs))
        return here

    def result(self, future: _Outcome, jobs: list[FileJob]) -> list[FileContents]:
        """A crash fails every task under way, so their files are then read one at a time."""
        with suppress(BrokenExecutor):
            return future.result()
        with closing(_Workers(1)) as alone:
            return [alone._read(job) for job in jobs]

    def close(self) -> None:
        pool, self._pool = self._pool, None
        if pool:
            pool.shutdown(kill_workers=True)

    def _read(self, job: FileJob) -> FileContents:
        try:
            return self.submit([job]).result()[0]
        except BrokenExecutor:
            return FileContents(failure="the process that was reading it crashed")

    def _started(self) -> Executor | None:
        if self._usable and not self._pool:
            self._pool = start_pool(self._count)
            self._usable = self._pool is not None
        return self._pool or None


def start_pool(count: int) -> Any:
    """A running loky executor, or None if this process may not have children."""
    if not sys.executable or getattr(sys, "frozen", False):
        return None
    from loky import ProcessPoolExecutor

    pool = None
    try:
        pool = ProcessPoolExecutor(
            count, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        pool.submit(int).result()
    except BaseException as error:
        if pool:
            pool.shutdown(kill_workers=True)
        if isinstance(error, AssertionError | OSError | RuntimeError):
            return None
        raise
    return pool


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does."""
    import faulthandler
    from multiprocessing import parent_process

    def follow() -> None:
        if os.name == "nt" and (process := parent_process()):
            process.join()
        while os.name != "nt" and os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    faulthandler.disable()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()
