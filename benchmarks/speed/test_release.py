"""Today's searches beside release 0.1.0's: real queries, one thread, processor time."""

import os
import sys
from contextlib import closing

import pytest

from benchmarks.baseline import timed_backend
from benchmarks.speed.queries import mixed_hums, thirty_taps
from benchmarks.speed.releases import (
    ARRANGEMENTS,
    Searcher,
    released_index,
    take_turns,
    todays_index,
)
from research.tables import against

_SECOND_STAGE = "the prefilter is no faster, and with the second stage it takes most of a search"
_PYTHON = "the bound is no faster, and half of the time goes outside the kernels"


@pytest.fixture
def compare(data, baseline, report):
    def run(method, collection, queries, rounds, *, same_scores, **target):
        with (
            closing(Searcher([sys.executable], os.environ, todays_index(collection))) as today,
            closing(Searcher([sys.executable], baseline, released_index(collection))) as release,
        ):
            seconds, scores = take_turns([today, release], queries, rounds, method=method)
        assert scores[0] == scores[1] or not same_scores
        among = f"`{collection}`" if collection == ARRANGEMENTS else f"{collection:,} songs"
        detail = f"{len(queries)} queries, {timed_backend()}: {against(*seconds)}"
        report(f"`{method}` among {among}, over 0.1.0", seconds[1] / seconds[0], detail, **target)

    return run


@pytest.mark.parametrize(("collection", "target"), [(ARRANGEMENTS, 3), (30_000, 1.5)])
def test_the_default_for_hums(compare, full, collection, target):
    queries = mixed_hums()[: 22 if full else 4]
    compare("key-following", collection, queries, 2, same_scores=False, at_least=target)


@pytest.mark.parametrize(("collection", "target"), [(ARRANGEMENTS, 3), (30_000, 1.5)])
def test_the_default_for_taps(compare, full, collection, target):
    queries, wanted = thirty_taps()[: 19 if full else 8], {"at_least": target}
    wanted |= {"known_miss": _SECOND_STAGE}
    compare("tempo-following", collection, queries, 3, same_scores=False, **wanted)


@pytest.mark.parametrize(
    ("method", "target", "why"), [("smith-waterman", 1.5, _PYTHON), ("jang-dtw", 3, "")]
)
def test_the_papers_taps(compare, method, target, why):
    compare(method, 30_000, thirty_taps()[:8], 3, same_scores=True, at_least=target, known_miss=why)


@pytest.mark.parametrize("method", ["dtw", "ladtw"])
def test_the_papers_hums(compare, full, method):
    compare(method, 10_000, mixed_hums()[: 6 if full else 1], 1, same_scores=True, at_least=4)
