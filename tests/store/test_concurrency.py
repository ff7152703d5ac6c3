"""Readers beside writers, other processes, and workers that read files."""

import multiprocessing
import os
import pickle
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

from qbt_fast.errors import QbtError
from qbt_fast.index import Index
from qbt_fast.ingest import reading, workers
from qbt_fast.store import folder
from qbt_fast.store.faults import StaleSnapshot
from tests.store.tools import contents, folder_of, pitches, song, songs

forking = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


def in_fork(function):
    """Whether the function returns something true in a forked child."""
    child = multiprocessing.get_context("fork").Process(target=lambda: sys.exit(not function()))
    child.start()
    child.join(30)
    child.kill()
    return child.exitcode == 0


@pytest.fixture
def children(monkeypatch):
    """Send every file after the first to child processes."""
    monkeypatch.setattr(workers, "_SECONDS_ALONE", 0)
    monkeypatch.setattr(workers, "_FILES_PER_TASK", 3)
    monkeypatch.setattr(workers, "cores", lambda: 2)


def test_readers_see_the_old_index_throughout_a_write(place):
    def sources():
        yield from songs(5, 1)
        with ThreadPoolExecutor(1) as pool:
            seen.append(pool.submit(contents, index).result(30))

    index, seen = Index.build(songs(2), place), []
    index.add(sources())
    assert [list(each) for each in seen] == [["s0000", "s0001"]]


def test_readers_see_only_whole_writes(place):
    def read():
        states = set()
        while not done.wait(0.001):
            try:
                states.add(tuple(sorted(contents(index, {"title": "pair"}))))
            except StaleSnapshot:
                continue
        return states

    index, done = Index.build(songs(3), place), threading.Event()
    with ThreadPoolExecutor(2) as pool:
        readers = [pool.submit(read) for _ in range(2)]
        try:
            for seed in range(15):
                index.add([song("a", seed, title="pair"), song("b", seed, title="pair")])
                index.remove(["a", "b"])
        finally:
            done.set()
    assert readers[0].result() | readers[1].result() <= {(), ("a", "b")}


def test_writers_take_turns(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda k: Index.build(songs(5, 5 * k), tmp_path / "my.qbt"), range(4)))
    assert len(contents(Index.open(tmp_path / "my.qbt"))) == 20
    assert [path.name for path in tmp_path.iterdir()] == ["my.qbt"]


def test_a_second_writer_is_told_in_the_end(place, monkeypatch):
    def sources():
        with pytest.raises(QbtError, match="another writer"):
            index.add(song("second"))
        yield song("first")

    monkeypatch.setattr(folder, "WRITER_WAIT_SECONDS", 0)
    index = Index.build([], place)
    index.add(sources())
    assert list(contents(index)) == ["first"]


@pytest.mark.skipif(os.name == "nt", reason="open files cannot be deleted")
def test_an_open_index_follows_a_folder_that_was_built_anew(tmp_path):
    index = Index.build(song("old"), tmp_path / "my.qbt")
    contents(index)
    shutil.rmtree(tmp_path / "my.qbt")
    Index.build(song("new"), tmp_path / "my.qbt")
    assert list(contents(index)) == ["new"]


@pytest.fixture(scope="module")
def stranger():
    """A process that has inherited nothing."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield pool


def test_an_index_can_be_sent_to_another_process(place, stranger):
    index = Index.build(songs(200), place)
    index.remove("s0007")
    assert stranger.submit(contents, index).result() == contents(index)
    assert (len(pickle.dumps(index)) < 1000) == (place is not None)
    assert pickle.loads(pickle.dumps(index)).add(songs(100, 200)).added == 100


@forking
def test_an_open_index_serves_both_sides_of_a_fork(place):
    index = Index.build(songs(3), place)
    expected = contents(index)
    assert in_fork(lambda: contents(index) == expected and index.add(song("child")).added)
    assert ("child" in contents(index)) == (place is not None)


@forking
def test_a_fork_during_a_write_harms_neither_side(tmp_path):
    def sources():
        yield song("before")
        assert in_fork(lambda: list(contents(index)) == ["old"])
        yield song("after")

    index = Index.build(song("old"), tmp_path)
    index.add(sources())
    index.verify()
    assert len(index) == 3


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
@pytest.mark.usefixtures("children")
def test_an_executor_gives_the_same_index(tmp_path, place, pool):
    midi = folder_of(tmp_path / "midi", 10)
    with pool(2) as executor:
        index = Index.build(midi, place, executor=executor)
    assert contents(index) == {f"{number:04}.mid": pitches(number) for number in range(10)}


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import sys\n"
        "from qbt_fast import Index\n"
        "from qbt_fast.ingest import workers\n"
        "workers._SECONDS_ALONE, workers.cores = 0, lambda: 2\n"
        "print(len(Index.build(sys.argv[1])))\n"
    )
    command = [sys.executable, script, folder_of(tmp_path / "midi", 100)]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert (result.stdout, result.stderr) == ("100\n", "")


@pytest.mark.usefixtures("children")
def test_a_file_that_crashes_its_reader_costs_only_itself(tmp_path, monkeypatch):
    def crashing(jobs):
        if any(job.path.endswith("0004.mid") for job in jobs):
            os.abort()
        return reading.read_files(jobs)

    monkeypatch.setattr(workers, "read_files", crashing)
    report = Index.build([]).add(folder_of(tmp_path, 6))
    assert report.added == 5
    assert report.skipped == [
        (str(tmp_path / "0004.mid"), "the process that was reading it crashed")
    ]


@pytest.mark.usefixtures("children")
def test_files_are_read_here_if_no_child_starts(tmp_path, monkeypatch):
    monkeypatch.setattr("loky.backend.spawn._python_exe", str(tmp_path / "no-python"))
    assert len(Index.build(folder_of(tmp_path, 9))) == 9
