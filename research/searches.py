"""One search, judged with its song in the collection and without it."""

from collections.abc import Collection
from functools import cache
from typing import NamedTuple

import numpy as np

from qbt_fast import Index, QbtError
from qbt_fast.arrays import Bools
from qbt_fast.engine.corpus import corpus_of
from qbt_fast.engine.pipeline import Search
from qbt_fast.engine.request import Options
from qbt_fast.evaluation import expected_figures
from qbt_fast.queries.load import load_query
from research.collection import real_index
from research.held_out import KINDS, KnownQuery, labelled

_MISSED = (0.0, 0.0, 0.0)


class Judged(NamedTuple):
    """Each pair is for the listed song alone, then for the song or any version of it.

    Attributes
    ----------
    figures
        Top-1, top-10 and reciprocal rank.
    confidence, confidence_removed
        That of the first match, and of the first once the right songs are struck off the ranking.
    """

    figures: tuple[tuple[float, float, float], ...] = (_MISSED, _MISSED)
    confidence: float = 0.0
    confidence_removed: tuple[float, ...] = (0.0, 0.0)


@cache
def among_folk_songs(
    folder: str, listing: str, every: int
) -> tuple[list[KnownQuery], list[Judged]]:
    """One in `every` of a set's hums, and how each fares with `essen` added."""
    queries, index = labelled(folder, listing)[::every], real_index(folder, essen=True)
    return queries, [judged(each, index, "hums", ()) for each in queries]


def judged(each: KnownQuery, index: Index, kind: str, versions: Collection[str]) -> Judged:
    """A query that is refused counts as a miss."""
    snapshot = index.snapshot()
    try:
        query = load_query(each.query, KINDS[kind])
    except QbtError:
        return Judged()
    search = Search(query, each.method(kind), corpus_of(snapshot, "notes"), Options())
    ranked = search.rank(threads=1)
    ids = [record.id for record in snapshot.records(ranked.keys)]

    def figures(right: Bools) -> tuple[float, float, float]:
        best = ranked.scores[right].max(initial=-np.inf)
        tied = ranked.scores == best
        return expected_figures((ranked.scores > best).sum(), tied.sum(), (tied & right).sum())

    def confidence(kept: Bools) -> float:
        return float(search.confidences(ranked[kept])[0])

    rights = np.isin(ids, [each.song]), np.isin(ids, [each.song, *versions])
    return Judged(
        tuple(map(figures, rights)),
        confidence(np.ones(len(ids), bool)),
        tuple(confidence(~right) for right in rights),
    )
