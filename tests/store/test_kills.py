"""A writer that is killed at any moment leaves the old or the new index."""

import multiprocessing
import random
import shutil
import time

import pytest

from qbt_fast.cli import main
from qbt_fast.index import Index
from qbt_fast.store import merging, writer
from tests.store.tools import contents, folder_of, write_midi

# Forking saves each of the 50 writers the start of an interpreter.
CONTEXT = multiprocessing.get_context(
    "fork" if "fork" in multiprocessing.get_all_start_methods() else "spawn"
)


def write(command, pipe):
    merging.SEGMENT_WEIGHT = writer.SEGMENT_WEIGHT = 6_000  # Several segments, and merges.
    pipe.send("started")
    main(command)
    pipe.send("done")
    time.sleep(60)


def kill_after(seconds, command):
    """Run a command until it is done or the time is up. Returns how long that was."""
    ours, theirs = CONTEXT.Pipe()
    process = CONTEXT.Process(target=write, args=(command, theirs))
    process.start()
    try:
        assert ours.poll(60)
        ours.recv()
        began = time.perf_counter()
        ours.poll(seconds)
        return time.perf_counter() - began
    finally:
        process.kill()
        process.join()


def state(path):
    if not path.exists():
        return {}
    with Index.open(path) as index:
        index.verify()
        return contents(index)


@pytest.mark.parametrize(("job", "kills"), [("create", 10), ("update", 25), ("remove", 15)])
def test_kills_at_random_moments(tmp_path, job, kills):
    midi, original, path = folder_of(tmp_path / "midi", 20), tmp_path / "old", tmp_path / "my.qbt"
    command = ["index", str(midi), "-o", str(path), "--prune"]
    if job != "create":
        Index.build(midi, original).close()
    if job == "remove":
        command = ["remove", "-i", str(path), "--missing-ok", *(f"{k:04}.mid" for k in range(9))]
    folder_of(midi, 15, 20)
    write_midi(midi / "0001.mid", 99)
    (midi / "0002.mid").unlink()

    def reset():
        shutil.rmtree(path, ignore_errors=True)
        if original.exists():
            shutil.copytree(original, path)

    reset()
    duration = kill_after(60, command)
    old, new = state(original), state(path)
    assert old != new
    moments = random.Random(0)
    for _ in range(kills):
        reset()
        kill_after(moments.uniform(0, 1.1 * duration), command)
        assert state(path) in (old, new)
        assert main(command) == 0
        assert state(path) == new
        with Index.open(path) as index:
            assert {each.path for each in index.snapshot().segments} == set(path.glob("*.seg"))
