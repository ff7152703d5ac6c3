"""Search time against the size of the collection, for every melody method."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pytest

from benchmarks.speed.long_songs import long_songs
from benchmarks.speed.queries import hums, mixed_hums, thirty_taps
from qbt_fast import Hum, Index, SmithWaterman, Taps, methods, search
from research.arrangements import arrangements_index
from research.tables import DOCS, Table, write_into_docs

MELODY_METHODS = [methods.named(name) for name in methods.names("taps", "hum", of="notes")]
#: These take many minutes at full size, even with half a query, which is what they get.
FRAME_METHODS = ("ls", "lals", "dtw", "ladtw")
FULL_SIZES = (10_000, 100_000, 1_000_000)
#: CI's.
QUICK_SIZES, SLOW_SIZES = (10_000, 100_000), (1_000, 10_000)
STEEPEST = 1.1


def slope(indexes, seconds):
    """Of log time against log notes, between the two largest, where fixed costs hide the least."""
    small, large = (index.describe()["notes"] for index in indexes[-2:])
    return math.log(seconds[-1] / seconds[-2]) / math.log(large / small)


@pytest.fixture(scope="module")
def curves(request):
    """Each method's sizes and seconds, drawn into the docs at the end if they are being written."""
    measured = {}
    yield measured
    if request.config.getoption("--write") and len(measured) == len(MELODY_METHODS):
        plot(measured)


def plot(curves):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 4.6), layout="constrained")
    axes = figure.subplots()
    for method, (sizes, seconds) in sorted(curves.items(), key=lambda curve: -curve[1][1][1]):
        style = {"linewidth": 3, "zorder": 3} if method.stored else {"linewidth": 1}
        marker = "s--" if Taps in method.accepts else "o-"
        axes.loglog(sizes, seconds, marker, markersize=4, label=method.name, **style)
    axes.set(xlabel="Songs", ylabel="Seconds per query, two threads")
    axes.set_title("Taps dashed, hums solid, defaults bold", fontsize="medium")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(DOCS / "images" / "scaling.png", dpi=110)
    picture = "![Seconds per query against songs, for every melody method](images/scaling.png)"
    write_into_docs([Table("speed-plot", [picture])])


@dataclass(frozen=True)
class Superlinear(SmithWaterman):
    """Scans every song `scans` times. Three times among tenfold the songs is n^1.5."""

    scans: int = 1

    def passes(self, query):
        exact = SmithWaterman().passes(query)[-1]
        return [replace(exact, scan=lambda b: [exact.scan(b) for _ in range(self.scans)][-1])]

    def aligner(self, ratios):
        return SmithWaterman().aligner(ratios)


def test_the_check_tells_a_superlinear_scan_from_a_linear_one(collection, race, report):
    small, large = indexes = [Index.open(collection(size).path) for size in QUICK_SIZES]
    find = partial(search, thirty_taps()[0], threads=1)
    first, *others = race(
        partial(find, small, method=Superlinear()),
        partial(find, large, method=Superlinear()),
        partial(find, large, method=Superlinear(scans=3)),
        rounds=3,
    )
    linear, superlinear = (slope(indexes, [first, each]) for each in others)
    detail = "10,000 to 100,000 songs, one thread"
    what = "Log-log slope, `smith-waterman`, every cell"
    report(what, linear, detail, at_most=STEEPEST, slack=1)
    what = "The same if made to grow as n^1.5, which the check must refuse"
    report(what, superlinear, detail, at_least=STEEPEST, slack=1)


@pytest.mark.parametrize("method", MELODY_METHODS, ids=lambda method: method.name)
def test_every_method_is_linear(collection, full, race, table, curves, method):
    tapped, slow = Taps in method.accepts, method.name in FRAME_METHODS
    query = thirty_taps()[0] if tapped else hums()[0]
    sizes = FULL_SIZES if full else SLOW_SIZES if slow else QUICK_SIZES
    if slow:
        start = int(np.flatnonzero(query.pitch)[0])
        query = Hum(query.pitch[start : start + round(4.1 / query.hop)], query.hop)
    # Opened afresh, so that what one method derives is freed before the next.
    indexes = [Index.open(collection(size).path) for size in sizes]
    calls = [partial(search, query, index, method=method) for index in indexes]
    seconds = race(*calls, rounds=1 if slow and full else 3)
    curves[method] = sizes, seconds
    fitted, times = slope(indexes, seconds), [f"{1e3 * each:,.1f} ms" for each in seconds]
    if full:
        results = table("speed-sizes", ["Method", *(f"{size:,} songs" for size in sizes), "Slope"])
    else:
        results = table("speed-sizes", ["Method", "Songs", "Time", "At ten times that", "Slope"])
        times.insert(0, f"{sizes[0]:,}")
    results.add(f"`{method.name}`", *times, f"{fitted:.2f}")
    assert fitted <= STEEPEST


def test_long_songs(data, full, race, table):
    indexes = {"`midi-collection` and Essen": arrangements_index()}
    for size in (20_000, 200_000) if full else (500, 5_000):
        indexes[f"{size:,} synthetic arrangements"] = long_songs(size)
    header = [
        "Collection",
        "Lines",
        "Notes",
        "Taps",
        "A hum",
        "Taps, one thread",
        "A hum, one thread",
    ]
    results, taps, sung = table("speed-long-songs", header), thirty_taps()[:6], mixed_hums()[:6]

    def batch(queries, index, threads):
        return lambda: [search(query, index, threads=threads) for query in queries]

    cases = [(queries, threads) for threads in (None, 1) for queries in (taps, sung)]
    calls = [batch(each, index, threads) for index in indexes.values() for each, threads in cases]
    seconds = np.reshape(race(*calls, rounds=2 if full else 1), (-1, len(cases))) / 6
    for (name, index), times in zip(indexes.items(), seconds, strict=True):
        sizes = (f"{index.describe()[fact]:,}" for fact in ("lines", "notes"))
        results.add(name, *sizes, *(f"{1e3 * each:,.0f} ms" for each in times))
    assert all(slope([*indexes.values()], times) <= STEEPEST for times in seconds.T)
