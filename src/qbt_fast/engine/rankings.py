"""Find where known songs come in a search, without explaining any match."""

from collections.abc import Collection, Sequence
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from qbt_fast.arrays import Float64s
from qbt_fast.engine import parallel
from qbt_fast.engine.corpus import corpus_of
from qbt_fast.engine.pipeline import Search
from qbt_fast.engine.request import Options, QueryLike, Request, consistently
from qbt_fast.engine.routing import route
from qbt_fast.errors import QbtError
from qbt_fast.index import Index
from qbt_fast.store.snapshot import Snapshot


class Standing(NamedTuple):
    """The songs `ahead` of the first right one, those `tied` there, and the `right` among them."""

    ahead: int
    tied: int
    right: int


def of(
    queries: Sequence[QueryLike],
    answers: Sequence[Collection[str]],
    index: Index,
    options: Options,
    threads: int | None,
) -> list[Standing | QbtError]:
    """For each query, the standing of its answers, or why it could not be loaded."""
    count = parallel.thread_count(threads)

    def on(snapshot: Snapshot) -> list[Standing | QbtError]:
        ids: dict[int, str] = {}

        def standing(number: int) -> Standing | QbtError:
            try:
                request = route(queries[number], index, options)
            except QbtError as error:
                return error
            keys, scores = _ranked(request, options, snapshot, count)
            new = [key for key in keys if key not in ids]
            # A file's name may spell its accents otherwise than a truth list does.
            composed = [normalize("NFC", record.id) for record in snapshot.records(new)]
            ids.update(zip(new, composed, strict=True))
            wanted = {normalize("NFC", id) for id in answers[number]}
            right = scores[np.array([ids[key] in wanted for key in keys], bool)]
            if not len(right):
                return Standing(len(keys), 0, 0)
            return Standing(
                int(np.count_nonzero(scores > right.max())),
                int(np.count_nonzero(scores == right.max())),
                int(np.count_nonzero(right == right.max())),
            )

        return parallel.run(standing, range(len(queries)), count)

    return consistently(index, on)


def _ranked(
    request: Request, options: Options, snapshot: Snapshot, threads: int
) -> tuple[list[int], Float64s]:
    """The best songs' keys, and what ranks them: scores or, among several methods, confidences."""
    keys, columns = [], []
    for method in request.methods:
        corpus = corpus_of(snapshot, method.representation, options.where, options.exhaustive)
        search = Search(request.query, method, corpus, options)
        ranked = search.rank(threads)
        keys += ranked.keys.tolist()
        column = search.confidences(ranked) if len(request.methods) > 1 else ranked.scores
        columns.append(np.zeros(len(ranked)) if column is None else column)
    return keys, np.concatenate(columns, dtype=np.float64)
