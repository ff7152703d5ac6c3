"""Tap searches beside their peers, timed through `search`."""

import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import qbt_fast
from benchmarks.baseline import timed_backend
from benchmarks.speed.peers import pyopal_scan, scalar_loop, song_ratios
from benchmarks.speed.queries import thirty_taps
from qbt_fast import backends, search
from research.tables import against

_FLOATS = "exact scores take floats, 8 to a vector, where pyopal has 32 bytes"


def on(backend, call):
    def run():
        with backends.using(backend):
            return call()

    return run


def test_cells_per_second(collection, race, report, table, tmp_path):
    index, taps = collection(30_000), thirty_taps()[0]
    cells = (len(taps) - 1) * len(song_ratios(index).values)
    ours = partial(search, taps, index, method="smith-waterman", threads=1)
    every_cell = partial(ours, exhaustive=True)
    scalar = scalar_loop(taps, index, tmp_path)
    assert np.sort(scalar())[-10:][::-1] == pytest.approx([match.score for match in ours()])

    names = backends.available()[::-1]
    contenders = [on(name, call) for name in names for call in (every_cell, ours)]
    *times, in_c, in_pyopal = race(*contenders, scalar, pyopal_scan(taps, index))
    rates = table("speed-cells", ["Scan", "Billion cells a second", "× scalar C", "× pyopal"])
    labels = [f"{name}, {how}" for name in names for how in ("`exhaustive=True`", "with the bound")]
    for label, seconds in zip(
        [*labels, "scalar C", "pyopal"], [*times, in_c, in_pyopal], strict=True
    ):
        rates.add(label, *(f"{x / seconds:.2f}" for x in (cells / 1e9, in_c, in_pyopal)))

    took = times[2 * names.index(timed_backend())]
    for peer, seconds, target, why in (
        ("scalar C", in_c, 8, ""),
        ("pyopal", in_pyopal, 3, _FLOATS),
    ):
        detail = f"30,000 songs, every cell, {timed_backend()}: {against(took, seconds)}"
        what = f"`smith-waterman` over {peer}"
        report(what, seconds / took, detail, at_least=target, known_miss=why)


@pytest.mark.parametrize(("method", "target"), [("tempo-following", 3), ("smith-waterman", 5)])
def test_a_hundred_thousand_songs(collection, race, report, method, target):
    index, queries = collection(100_000), thirty_taps()[:8]
    find = partial(search, index=index, method=method, threads=1)
    batch = on(timed_backend(), lambda: list(map(find, queries)))
    seconds, in_pyopal = race(batch, pyopal_scan(queries[0], index), rounds=3)
    each = seconds / len(queries)
    detail = f"100,000 songs, {timed_backend()}: {against(each, in_pyopal)}"
    report(
        f"`{method}`, pruned, over pyopal's full scan", in_pyopal / each, detail, at_least=target
    )


def test_start_up(data, race, report):
    # An installed package has its bytecode compiled, as numpy does.
    package = Path(qbt_fast.__file__).parent
    subprocess.run([sys.executable, "-m", "compileall", "-q", package], check=True)
    query = min((data / "tap-jang" / "queries").glob("*.onset"))
    command = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)
    ours, bare = race(
        partial(command, [sys.executable, "-m", "qbt_fast", "search", query]),
        partial(command, [sys.executable, "-c", "import numpy"]),
        rounds=10,
    )
    detail = f"whole processes: {against(ours, bare)}"
    report("`qbt-fast search taps.onset` in times `import numpy`", ours / bare, detail, at_most=2.5)
