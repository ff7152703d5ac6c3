"""The wheels beside each other, and beside this installation: one thread, processor time."""

import os
import sys
import zipfile
from contextlib import ExitStack, closing

import pytest

from benchmarks.baseline import timed_backend
from benchmarks.speed.queries import hums, thirty_taps
from benchmarks.speed.releases import Searcher, take_turns
from research.tables import against
from scripts import check_windows, wheels


@pytest.fixture(scope="module")
def builds(collection, tmp_path_factory):
    """Searchers of one index: this installation, and whichever wheels are ready."""
    pythons = {"this installation": ([sys.executable], os.environ)}
    if wheel := wheels.wheel_of("linux"):
        with zipfile.ZipFile(wheel) as archive:
            archive.extractall(folder := tmp_path_factory.mktemp("wheel"))
        pythons["the Linux wheel"] = [sys.executable], os.environ | {"PYTHONPATH": str(folder)}
    if check_windows.is_installed():
        pythons["the Windows wheel"] = check_windows.PYTHON, check_windows.environment()
    with ExitStack() as stack:
        yield {
            name: stack.enter_context(closing(Searcher(*python, collection(30_000).path)))
            for name, python in pythons.items()
        }


@pytest.mark.parametrize("method", ["smith-waterman", "tempo-following", "key-following"])
@pytest.mark.parametrize("wheel", ["the Windows wheel", "the Linux wheel"])
def test_a_wheel(builds, report, wheel, method):
    if wheel not in builds:
        pytest.skip(f"{wheel} is not ready; run `make wheels test-windows`")
    windows = wheel == "the Windows wheel"
    other = "the Linux wheel" if windows and "the Linux wheel" in builds else "this installation"
    # Enough of them for Windows' clock, which ticks every 10 to 16 ms.
    queries = hums()[:8] if method == "key-following" else thirty_taps()
    options = {"method": method, "exhaustive": method == "smith-waterman"}
    seconds, scores = take_turns([builds[wheel], builds[other]], queries, 3, **options)
    for ours, theirs in zip(*scores, strict=True):
        assert ours == pytest.approx(theirs, abs=0.01)
    what = f"`{method}`{', every cell' * options['exhaustive']}: {wheel} over {other}"
    detail = f"30,000 songs, {timed_backend()}{', under Wine' * windows}: {against(*seconds)}"
    why = "a whole search, of which the scan is only a part" * (
        windows and not options["exhaustive"]
    )
    target = 0.8 if windows else 0.9
    report(what, seconds[1] / seconds[0], detail, at_least=target, known_miss=why)
