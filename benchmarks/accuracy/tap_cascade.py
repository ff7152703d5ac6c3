"""What the tap prefilter loses in a large collection."""

from collections.abc import Iterator
from tempfile import TemporaryDirectory

from qbt_fast.evaluation import evaluate
from research.collection import mixed_index
from research.tables import Table
from research.tap_queries import TAP_SETS, tap_queries

KNOWN_MISSES = {
    "tap-jang": "for a rough query the prefilter weighs the priors less than the matcher"
}


def tables(full: bool) -> Iterator[Table]:
    table = Table("tap-cascade", ["Queries", "Songs", "Top-10", "MRR", "Top-10 points lost"])
    for name in TAP_SETS:
        queries = tap_queries(name)
        with (
            TemporaryDirectory() as folder,
            mixed_index(name, 100_000 if full else 3000, folder) as index,
        ):
            result = evaluate(queries, index)
            # A shortlisted song can only rank lower once all its rivals are scored, so
            # only the others need the slow search.
            outcomes = zip(queries, result.outcomes, strict=True)
            dropped = [query for query, outcome in outcomes if not outcome.reciprocal_rank]
            found = evaluate(dropped, index, exhaustive=True).top10 * len(dropped) if dropped else 0
            lost = 100 * found / len(queries)
            table.add(f"`{name}`", f"{len(index):,}", result.top10, result.mrr, f"{lost:.2f}")
        table.require(
            f"the margin to one lost point on {name}", 1 - lost, 0, KNOWN_MISSES.get(name, "")
        )
    yield table
