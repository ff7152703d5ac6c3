"""What a second core adds, and how soon Ctrl-C takes effect."""

import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import cycle
from statistics import median

import numpy as np
import psutil
import pytest

from benchmarks.speed.queries import hums, thirty_taps
from qbt_fast import Index, Notes, Song, search, search_many
from qbt_fast.limits import MAX_TAPS, cores
from research.tables import against

pytestmark = pytest.mark.skipif(cores() < 2, reason="needs two cores")

#: Of what sorting gains from a second thread, the share that a search should, and that it must.
TARGET, FLOOR = 0.95, 0.7
# With less, even the floor would be no gain at all.
_LEAST_CONTROL = 1.5
_SERIAL = "choosing shortlists, the second stage and the matches' records hold the GIL"


def stolen_seconds():
    """The core-seconds that a virtual machine's host has withheld, where the system tells."""
    return getattr(psutil.cpu_times(), "steal", 0.0)


@pytest.fixture
def compare(race, report):
    """Report two threads against one, beside what the machine gives to work with no serial part.

    The machine's speed drifts, so a ratio is taken within each round, and their median counts.
    """
    arrays = [np.random.default_rng(0).random(2**17, np.float32)] * 24

    def run(what, find, queries, detail, *, rounds, known_miss=""):
        def on(threads):
            turns = cycle(queries)
            return lambda: find(next(turns), threads=threads)

        for query in queries:
            find(query)
        began, stolen = time.perf_counter(), stolen_seconds()
        with ThreadPoolExecutor(2) as pair:
            two, one, both, alone = race(
                on(2),
                on(1),
                lambda: [each.size for each in pair.map(np.sort, arrays)],
                lambda: [each.size for each in map(np.sort, arrays)],
                rounds=rounds,
                summary=np.array,
            )
        withheld = (stolen_seconds() - stolen) / (time.perf_counter() - began)
        gain, control = median(one / two), median(alone / both)
        detail = f"{detail}: {against(median(two), median(one))}; it gained {gain:.2f} and sorting"
        detail += f" {control:.2f}, and the host withheld {withheld:.2f} of a core"
        what = f"Gain from two threads over sorting's, {what}"
        if control < _LEAST_CONTROL:
            report(what, gain / control, f"{detail}. Too busy to judge")
            pytest.skip(f"the machine is busy: sorting gains only {control:.2f} from two threads")
        assert known_miss or gain / control >= FLOOR, detail
        report(what, gain / control, detail, at_least=TARGET, known_miss=known_miss)

    return run


def test_smith_waterman(collection, compare):
    find = partial(search, index=collection(100_000), method="smith-waterman", exhaustive=True)
    compare("`smith-waterman`, every cell", find, thirty_taps()[:10], "100,000 songs", rounds=20)


@pytest.mark.parametrize("short", [True, False])
@pytest.mark.parametrize(("kind", "queries"), [("tap", thirty_taps), ("hum", hums)])
def test_a_default_search(collection, full, compare, kind, queries, short):
    if not (short or full):
        pytest.skip("a million songs are only for --full")
    size = 100_000 if short else 1_000_000
    find, what = partial(search, index=collection(size)), f"default {kind} search"
    rounds, why = 77 if full else 22, _SERIAL * short
    compare(what, find, queries()[:11], f"{size:,} songs", rounds=rounds, known_miss=why)


def test_a_batch(collection, full, compare):
    find = partial(search_many, index=collection(100_000))
    detail = f"{len(thirty_taps())} tapped queries, 100,000 songs"
    compare("`search_many`", find, [thirty_taps()], detail, rounds=31 if full else 3)


def seconds_to_stop(call, after):
    """The seconds from a Ctrl-C to the end of `call`, which is repeated until the signal comes."""
    sent = []

    def interrupt():
        sent.append(time.perf_counter())
        signal.raise_signal(signal.SIGINT)

    def repeat():
        # A search that swallowed the signal would run into the deadline.
        deadline = time.perf_counter() + after + 5
        while time.perf_counter() < deadline:
            call()

    timer = threading.Timer(after, interrupt)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            repeat()
    finally:
        timer.cancel()
    return time.perf_counter() - sent[0]


def test_ctrl_c(collection, report):
    random = np.random.default_rng(0)
    onsets, pitches = np.cumsum(random.uniform(0.08, 0.14, 30_000)), random.integers(55, 70, 30_000)
    # So many that a search which ignored the signal would take well over the time allowed.
    long_songs = Index.build([Song(str(number), onsets, pitches) for number in range(400)])
    taps, notes = onsets[:MAX_TAPS], Notes(onsets[:MAX_TAPS], pitches[:MAX_TAPS])
    calls = [
        partial(search, hums()[0], collection(100_000), exhaustive=True),
        partial(search, taps, long_songs, exhaustive=True),
        partial(search, notes, long_songs, method="ladtw"),
        partial(search, notes, long_songs, method="lals"),
    ]
    longest = max(seconds_to_stop(call, after) for call in calls for after in (0.15, 0.4))
    detail = "the worst of 8, over 100,000 songs or with 5,000 notes against songs of 30,000"
    report("Seconds from Ctrl-C to the end of a search", longest, detail, at_most=1, slack=2)
