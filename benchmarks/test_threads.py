"""What a second core adds."""

from functools import partial

import pytest

from benchmarks.queries import hums, thirty_taps
from benchmarks.tables import against
from qbt_fast import search, search_many
from qbt_fast.limits import cores

pytestmark = pytest.mark.skipif(cores() < 2, reason="needs two cores")


@pytest.mark.parametrize(
    ("what", "queries", "size", "options", "target"),
    [
        (
            "`smith-waterman`, every cell",
            thirty_taps,
            30_000,
            {"method": "smith-waterman", "exhaustive": True},
            1.7,
        ),
        ("default tap search", thirty_taps, 100_000, {}, 1.8),
        ("default hum search", hums, 100_000, {}, 1.8),
    ],
    ids=["smith-waterman", "taps", "hum"],
)
def test_one_query(collection, race, report, what, queries, size, options, target):
    find = partial(search, queries()[0], collection(size), **options)
    two, one = race(partial(find, threads=2), partial(find, threads=1), rounds=15)
    detail = f"{size:,} songs: {against(two, one)}"
    report(f"Two threads over one, {what}", one / two, detail, at_least=target)


def test_a_batch(collection, race, report):
    queries = thirty_taps()
    find = partial(search_many, queries, collection(30_000))
    two, one = race(partial(find, threads=2), partial(find, threads=1))
    detail = f"{len(queries)} tapped queries, 30,000 songs: {against(two, one)}"
    report("Two threads over one, `search_many`", one / two, detail, at_least=1.8)
