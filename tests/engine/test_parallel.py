"""Searching from threads, forks and process pools."""

import multiprocessing
import pickle
import signal
import sys
import threading
import time
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from qbt_fast import Index, Notes, Taps, interrupts, methods, search, search_many
from qbt_fast.engine import parallel
from qbt_fast.engine.scan import scan
from qbt_fast.limits import cores
from qbt_fast.methods.base import Pass
from qbt_fast.methods.papers.smith_waterman import RATIOS
from qbt_fast.model.melodies import Line, Melodies
from tests.rhythms import random_songs


@pytest.fixture(scope="module")
def songs():
    return random_songs(1200)


@pytest.fixture(scope="module")
def index(songs, tmp_path_factory):
    index = Index.build(songs[:900], tmp_path_factory.mktemp("parallel") / "songs.qbt")
    index.add(songs[900:])
    index.remove("0002")
    assert len(index.snapshot().segments) == 2
    return index


@pytest.fixture(scope="module")
def queries(songs):
    return [song.onsets[:18] for song in (*songs[:4], *songs[-4:])]


@pytest.fixture(scope="module")
def expected(queries, index):
    return [search(query, index, threads=1) for query in queries]


def test_many_threads_share_an_index(queries, index, expected):
    with ThreadPoolExecutor(8) as callers:
        assert list(callers.map(partial(search, index=Index.open(index.path)), queries)) == expected


@pytest.mark.parametrize("start", multiprocessing.get_all_start_methods()[:2])
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_process_pool_searches_after_the_parent_has(queries, index, expected, start):
    search_many(queries, index)
    with ProcessPoolExecutor(1, multiprocessing.get_context(start)) as workers:
        assert workers.submit(search_many, queries, index).result(timeout=120) == expected
        assert search_many(queries, index, executor=workers) == expected


class Weighing(Executor):
    """Runs tasks at once, through pickle, and notes how large each is."""

    def __init__(self):
        self.sizes, self.pool = [], ThreadPoolExecutor(1)

    def submit(self, *call):
        sent = pickle.dumps(call)
        self.sizes.append(len(sent))
        return self.pool.submit(*pickle.loads(sent))


@pytest.mark.parametrize("method", [None, "smith-waterman"])
def test_workers_get_paths_and_no_songs(queries, index, method):
    executor = Weighing()
    found = search_many(queries, index, executor=executor, method=method)
    assert found == search_many(queries, index, method=method)
    smallest_segment = min(each.path.stat().st_size for each in index.snapshot().segments)
    assert max(executor.sizes) < smallest_segment / 10


def test_workers_take_filters_and_an_index_in_memory(songs, queries):
    index = Index.build(songs[:50])
    for where in (None, {"title": "0003"}, {"title": "nothing"}):
        found = search_many(queries, index, executor=Weighing(), where=where)
        assert found == search_many(queries, index, where=where)


def test_nested_runs_keep_to_the_threads_asked_for():
    places = threading.Semaphore(3)

    def leaf(number):
        assert places.acquire(blocking=False)
        time.sleep(0.002)
        places.release()
        return number

    found = parallel.run(lambda count: parallel.run(leaf, range(count), 3), [8, 5, 9, 2], 3)
    assert found == [list(range(count)) for count in (8, 5, 9, 2)]


def test_few_tasks_share_out_the_threads():
    meeting = threading.Barrier(4)
    found = parallel.run(lambda _: parallel.run(meeting.wait, [60, 60], 4), range(2), 4)
    assert sorted(found[0] + found[1]) == [0, 1, 2, 3]


@pytest.mark.parametrize("seed", range(10))
def test_a_failure_at_any_depth_is_the_one_raised_and_no_task_outlives_it(seed):
    bad, running = tuple(np.random.default_rng(seed).integers(0, 3, 1 + seed % 3)), set()

    def task(path):
        running.add(path)
        try:
            time.sleep(0.001)
            if path == bad:
                raise ZeroDivisionError
            parallel.run(task, [(*path, k) for k in range(3) if len(path) < 3], 4)
        finally:
            running.remove(path)

    with pytest.raises(ZeroDivisionError):
        task(())
    assert not running


def test_the_caller_does_the_work_of_threads_that_cannot_start(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert parallel.run(abs, [-1, -2, -3], 3) == [1, 2, 3]


def test_a_failing_task_stops_the_rest():
    done = []

    def task(number):
        if number == 3:
            raise ZeroDivisionError
        done.append(number)

    with pytest.raises(ZeroDivisionError):
        parallel.run(task, range(1_000_000), 2)
    assert len(done) < 900_000


@pytest.mark.skipif(cores() < 2, reason="needs two cores")
def test_an_interrupt_stops_the_scans_of_other_threads():
    both_running, interrupted = threading.Barrier(2), threading.Event()
    steps = []

    def step(_):
        steps.append(interrupted.wait(60))
        interrupts.stop_event().wait(60)

    def search_one(_):
        both_running.wait(60)
        if threading.current_thread() is threading.main_thread():
            interrupted.set()
            signal.raise_signal(signal.SIGINT)
        parallel.run(step, range(100), 2)

    with pytest.raises(KeyboardInterrupt):
        parallel.run(search_one, range(2), 2)
    assert len(steps) <= 1


# Python drops an interrupt that lands in its own weak reference to a finished thread.
@pytest.mark.filterwarnings("ignore:(?s).*WeakSet:pytest.PytestUnraisableExceptionWarning")
def test_an_interrupt_at_any_call_or_return_leaves_the_threads_usable():
    def nested():
        parallel.run(lambda _: parallel.run(time.sleep, [1e-4] * 3, 3), range(3), 3)

    def interrupt_after(events):
        def profile(frame, event, argument):
            if event in ("call", "return") and next(events, None) is None:
                raise KeyboardInterrupt

        return profile

    def all_meet():
        meeting = threading.Barrier(8)
        return sorted(parallel.run(lambda _: meeting.wait(60), range(8), 8)) == list(range(8))

    assert all_meet()
    interrupted = 0
    for count in range(150):
        try:
            sys.setprofile(interrupt_after(iter(range(count))))
            nested()
            sys.setprofile(None)
        except KeyboardInterrupt:
            interrupted += 1
        assert all_meet()
    assert interrupted > 20


def test_no_task_of_a_long_scan_is_long(index):
    """Ctrl-C is noticed between tasks."""
    sizes = []

    def count(blocks):
        sizes.append(len(blocks))
        return np.zeros(len(blocks.lengths), np.float32)

    segments = index.snapshot().segments
    scan(Pass(RATIOS, count, work=1e6), segments, [None, None], 1)
    assert set(sizes) == {1}


@pytest.mark.parametrize("name", methods.names("taps", "hum", of="notes"))
def test_a_long_call_of_a_kernel_cannot_outlast_an_interrupt(name):
    random, method = np.random.default_rng(0), methods.named(name)
    onsets, pitches = np.cumsum(random.uniform(0.1, 0.3, 2000)), random.integers(55, 70, 2000)
    songs = Melodies.of([Line(onsets, pitches, np.full(len(onsets), 0.1))])
    query = Taps(onsets) if Taps in method.accepts else Notes(onsets[:600], pitches[:600])
    last = [step for step in method.passes(method.prepare(query)) if isinstance(step, Pass)][-1]
    block = last.encoding.reaching(last.reach).pack(songs).part(0, 1)
    many = replace(block, starts=np.zeros(201, np.int64), lengths=np.tile(block.lengths, 200))
    stop = threading.Event()
    stop.set()
    with pytest.raises(interrupts.Stopped):
        interrupts.obeying(stop, lambda: last.scan(many))


def test_nor_can_the_tracing_of_one_long_song():
    onsets, stop = np.random.default_rng(0).uniform(0.05, 0.5, 5000).cumsum(), threading.Event()
    song = Melodies.of([Line(onsets, np.zeros(5000), np.ones(5000))])
    stop.set()
    method = methods.named("tempo-following")
    explain = partial(method.explain, method.prepare(Taps(onsets[:2000])), song)
    with pytest.raises(interrupts.Stopped):
        interrupts.obeying(stop, explain)
