"""Search time against the size of the collection, for every melody method."""

from functools import partial

import numpy as np
import pytest

from benchmarks.speed.queries import hums, thirty_taps
from qbt_fast import Hum, Index, Notes, Taps, methods, search
from research.tables import DOCS

MELODY_METHODS = [methods.named(name) for name in methods.names("taps", "hum", of="notes")]
BRIEF = Notes.from_text("C4 E4 D4 G4 F4 A4", tempo=600)
#: These take many minutes at full size, even with half a query, which is what they get.
FRAME_METHODS = ("ls", "lals", "dtw", "ladtw")
FULL_SIZES = (10_000, 100_000, 1_000_000)


def slope(sizes, seconds):
    return float(np.polyfit(np.log(sizes), np.log(seconds), 1)[0])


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


@pytest.mark.parametrize("exhaustive", [False, True])
def test_smith_waterman_is_linear(collection, race, report, exhaustive):
    sizes = (3_000, 10_000, 30_000, 100_000, 300_000)
    find = partial(
        search, thirty_taps()[0], method="smith-waterman", threads=1, exhaustive=exhaustive
    )
    seconds = race(*(partial(find, Index.open(collection(size).path)) for size in sizes))
    what = "Log-log slope, `smith-waterman`" + ", every cell" * exhaustive
    detail = f"3,000 to 300,000 songs: {1e3 * seconds[0]:.1f} to {1e3 * seconds[-1]:.0f} ms"
    report(what, slope(sizes, seconds), detail, at_most=1.2, slack=1)


@pytest.mark.parametrize("method", MELODY_METHODS, ids=lambda method: method.name)
def test_every_method_is_linear(collection, full, race, table, curves, method):
    tapped = Taps in method.accepts
    query = thirty_taps()[0] if tapped else hums()[0]
    sizes = columns = FULL_SIZES if full else (3000, 10_000, 30_000)
    if method.name in FRAME_METHODS:
        start = int(np.flatnonzero(query.pitch)[0])
        query = Hum(query.pitch[start : start + round(4.1 / query.hop)], query.hop)
        sizes = sizes if full else sizes[:-1]
    # Opened afresh, so that what one method derives is freed before the next.
    indexes = [Index.open(collection(size).path) for size in sizes]
    calls = [partial(search, query, index, method=method) for index in indexes]
    if tapped or method.stored:
        seconds = race(*calls, rounds=3)
    else:
        # These take minutes at full size, so a brief query derives the encoding and one run counts.
        for index in indexes:
            search(BRIEF, index, method=method)
        seconds = race(*calls, rounds=1, warm=True)
    curves[method] = sizes, seconds
    results = table("speed-sizes", ["Method", *(f"{size:,} songs" for size in columns), "Slope"])
    fitted = slope(sizes, seconds)
    cells = [f"{1e3 * each:,.1f} ms" for each in seconds] + [""] * (len(columns) - len(sizes))
    results.add(f"`{method.name}`", *cells, f"{fitted:.2f}")
    # At CI's sizes the songs also grow longer with the collection. A square law would give over 2.
    assert fitted <= (1.1 if full else 1.6)
