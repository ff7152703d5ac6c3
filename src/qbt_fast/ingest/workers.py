"""Read files on all cores, or on a caller's executor, and get the results back in order.

The default workers are plain child interpreters. Unlike those of `multiprocessing` they neither
fork nor import the caller's main module, so a script needs no ``__main__`` guard; they end when
their parent does; and a file that crashes a decoder costs only that file.
"""

import os
import pickle
import queue
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

from qbt_fast.ingest.reading import Job, Reading, read_files
from qbt_fast.limits import cores

Tag = TypeVar("Tag")

# Children take a moment to start, so a small collection is read without them.
_SECONDS_ALONE = 0.5
_FILES_PER_TASK = 32
_BYTES_PER_TASK = 2**18
_TASKS_AHEAD_PER_CORE = 4
_TASKS_AHEAD_ON_EXECUTOR = 512
_CHILD = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer);"
    "from qbt_fast.ingest.workers import serve; serve()"
)
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def read_all(
    jobs: Iterable[tuple[Tag, Job]], executor: Executor | None
) -> Generator[tuple[Tag, Reading], None, None]:
    """Each tag with the reading of its job. Only a bounded number of jobs is under way."""
    tasks = _tasks(jobs)
    if executor is not None:
        yield from _in_order(
            tasks, lambda some: executor.submit(read_files, some), _TASKS_AHEAD_ON_EXECUTOR
        )
        return
    count, spent = _usable_cores(), 0.0
    for tags, some in tasks:
        start = time.perf_counter()
        readings = read_files(some)
        spent += time.perf_counter() - start
        yield from zip(tags, readings, strict=True)
        if spent > _SECONDS_ALONE and count > 1:
            children = _Children(count)
            try:
                yield from _in_order(tasks, children.submit, _TASKS_AHEAD_PER_CORE * count)
            finally:
                children.close()


def serve() -> None:
    """A child's life: answer tasks on standard input until it closes."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints must stay out of the answers.
    try:
        answer: object = "ready"
        while True:
            pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
            answers.flush()
            answer = read_files(pickle.load(sys.stdin.buffer))
    except (EOFError, OSError, pickle.UnpicklingError):
        os._exit(0)


def _usable_cores() -> int:
    if getattr(sys, "frozen", False) or not sys.executable:
        return 1
    return cores()


def _tasks(jobs: Iterable[tuple[Tag, Job]]) -> Iterator[tuple[list[Tag], list[Job]]]:
    tags, some, size = list[Tag](), list[Job](), 0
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
    tasks: Iterator[tuple[list[Tag], list[Job]]],
    submit: Callable[[list[Job]], Future[list[Reading]]],
    ahead: int,
) -> Generator[tuple[Tag, Reading], None, None]:
    pending = deque[tuple[list[Tag], Future[list[Reading]]]]()
    try:
        for tags, some in tasks:
            pending.append((tags, submit(some)))
            while pending and (len(pending) >= ahead or pending[0][1].done()):
                tags, future = pending.popleft()
                yield from zip(tags, future.result(), strict=True)
        while pending:
            tags, future = pending.popleft()
            yield from zip(tags, future.result(), strict=True)
    finally:
        for _, future in pending:
            future.cancel()


class _Children:
    """Child interpreters, started as they are needed, each attended by a thread."""

    def __init__(self, count: int) -> None:
        self._threads = ThreadPoolExecutor(count)
        self._idle = queue.SimpleQueue[subprocess.Popen[bytes]]()
        self._all: list[subprocess.Popen[bytes]] = []
        self._closed = False
        self._can_start = True

    def submit(self, jobs: list[Job]) -> Future[list[Reading]]:
        return self._threads.submit(self._read, jobs)

    def close(self) -> None:
        self._closed = True
        for child in self._all:
            child.kill()
        self._threads.shutdown(cancel_futures=True)
        for child in self._all:
            child.kill()
            with suppress(OSError), child:
                pass

    def _read(self, jobs: list[Job]) -> list[Reading]:
        child = None if self._closed else self._take()
        if self._closed:
            return []
        if child is None:
            return read_files(jobs)
        readings = _ask(child, jobs)
        if isinstance(readings, list):
            self._idle.put(child)
            return readings
        if len(jobs) == 1:
            return [Reading(failure="the process that was reading it crashed")]
        return [reading for job in jobs for reading in self._read([job])]

    def _take(self) -> "subprocess.Popen[bytes] | None":
        with suppress(queue.Empty):
            return self._idle.get_nowait()
        if self._can_start:
            with suppress(OSError):
                child = subprocess.Popen(
                    [sys.executable, "-P", "-c", _CHILD],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | _ONE_THREAD,
                    # Ctrl-C is for the parent: on POSIX, and then on Windows.
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
                self._all.append(child)
                if _ask(child, sys.path) == "ready":
                    return child
        self._can_start = False
        return None


def _ask(child: "subprocess.Popen[bytes]", question: object) -> object:
    """The child's answer, or None if it has died."""
    assert child.stdin
    assert child.stdout
    try:
        pickle.dump(question, child.stdin)
        child.stdin.flush()
        return pickle.load(child.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        return None
