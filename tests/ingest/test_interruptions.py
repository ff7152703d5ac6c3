"""No Ctrl-C or failed read while an MP3 is being indexed commits a part of it."""

import errno
import io
import os
import signal
import threading
import time
from pathlib import Path

import numpy as np
import pytest

from qbt_fast import Index
from qbt_fast.features import extractors
from qbt_fast.features.extractors import Extractor
from qbt_fast.ingest import workers
from qbt_fast.io import files
from tests.io.recordings import tone_file

#: Set QBT_FAST_CASES for a longer run.
CASES = int(os.environ.get("QBT_FAST_CASES", "10"))
COPIES = 75  # Ten minutes.


class SampleCounter:
    """Stands in for the analysis, so that nearly every moment falls inside the decoder."""

    count = 0

    def feed(self, block):
        self.count += len(block)

    def finish(self):
        return {"count": np.array([[self.count]])}


@pytest.fixture
def mp3(tmp_path, monkeypatch):
    """A long file that is read in the main thread, which is where Ctrl-C lands."""
    table = {"audio": Extractor("audio", None, ("count",), SampleCounter)}
    monkeypatch.setattr(extractors, "TABLE", table)
    monkeypatch.setattr(extractors, "named", table.get)
    monkeypatch.setattr(workers, "start_pool", lambda count: None)
    (tmp_path / "long.mp3").write_bytes(COPIES * tone_file("bare.mp3"))
    return tmp_path / "long.mp3"


def count(index):
    arrays = index.snapshot().recording("long.mp3")
    return arrays and arrays["count"].item()


def test_ctrl_c(mp3, tmp_path):
    whole, start = count(Index.build(mp3)), time.perf_counter()
    Index.build(mp3)
    lasts, random, stopped, run = time.perf_counter() - start, np.random.default_rng(0), 0, 0
    while stopped < CASES:
        run += 1
        assert run < 20 * CASES
        index, finished = Index.build([], tmp_path / f"{run}.qbt"), False
        timer = threading.Timer(random.uniform(0, lasts), signal.raise_signal, [signal.SIGINT])
        try:
            timer.start()
            index.add(mp3)
            finished = True
            timer.join()
            time.sleep(0.01)
        except KeyboardInterrupt:
            stopped += not finished
        else:
            pytest.fail("a Ctrl-C was swallowed")
        assert count(index) in (None, whole)
        index.add(mp3)  # This takes up whatever the stopped run left behind.
        assert count(index) == whole


def test_failed_reads(mp3, monkeypatch):
    class Disk(io.BytesIO):
        reads = bad = 0

        def read(self, size=-1):
            Disk.reads += 1
            if Disk.reads == Disk.bad:
                raise OSError(errno.EIO, "Input/output error")
            return super().read(size if size < 0 else min(size, 2**16))

    monkeypatch.setattr(files, "_open_path", lambda path: Disk(Path(path).read_bytes()))
    assert count(Index.build(mp3)) == pytest.approx(COPIES * 8 * 16000, rel=0.02)
    # The first reads are those of the tags.
    for bad in [1, 2, 3, 4, *np.random.default_rng(0).integers(5, Disk.reads + 1, CASES)]:
        Disk.reads, Disk.bad = 0, bad
        report = (index := Index.build([])).add(mp3)
        assert (len(index), [reason for _, reason in report.skipped]) == (
            0,
            ["cannot be read: Input/output error"],
        )
