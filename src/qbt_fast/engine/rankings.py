"""Find where known songs come in a search, without explaining any match."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from qbt_fast.engine import melodies, parallel, recordings
from qbt_fast.engine.request import ClipRequest, Options, QueryLike, consistently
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
            ranked = (
                recordings.rank(request, options, snapshot, count)
                if isinstance(request, ClipRequest)
                else melodies.rank(
                    request, options, melodies.Field.of(snapshot, options.where), count
                )
            )
            keys = ranked.keys.tolist()
            new = [key for key in keys if key not in ids]
            ids.update(zip(new, [record.id for record in snapshot.records(new)], strict=True))
            right = ranked.scores[np.array([ids[key] in answers[number] for key in keys], bool)]
            if not len(right):
                return Standing(len(ranked), 0, 0)
            return Standing(
                int(np.count_nonzero(ranked.scores > right[0])),
                int(np.count_nonzero(ranked.scores == right[0])),
                int(np.count_nonzero(right == right[0])),
            )

        return parallel.run(standing, range(len(queries)), count)

    return consistently(index, on)
