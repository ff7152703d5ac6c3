"""Rank many queries on an executor's workers, which open segments by path.

The first round is split by segment and batch of queries. Its survivors are merged here, so the
later rounds, split by batch alone, see just what they would in a local search.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from qbt_fast.arrays import Int64s
from qbt_fast.engine import cascade
from qbt_fast.engine.candidates import Candidates
from qbt_fast.engine.melodies import Field, rounds_for
from qbt_fast.engine.request import Options, Request
from qbt_fast.store.segment import Segment

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

#: Only a segment of an index in memory has no path, and must travel whole.
Handle: TypeAlias = Path | Segment

_LARGEST_BATCH = 32
_WANTED_TASKS = 16


def rank_many(
    requests: Sequence[Request], options: Options, field: Field, executor: "Executor"
) -> list[Candidates]:
    """What `melodies.rank` gives for each request."""
    handles = [segment.path or segment for segment in field.segments]
    size = min(-(-len(requests) * len(handles) // _WANTED_TASKS), _LARGEST_BATCH) or 1
    batches = [requests[first : first + size] for first in range(0, len(requests), size)]
    submitted: list[Future[Any]] = []

    def submit(*call: Any) -> "Future[list[Candidates]]":
        submitted.append(executor.submit(*call))
        return submitted[-1]

    try:
        openings = [
            [
                submit(_first_round, batch, options, field.songs, handle, number, rows)
                for number, (handle, rows) in enumerate(zip(handles, field.selection, strict=True))
            ]
            for batch in batches
        ]
        endings = []
        for batch, futures in zip(batches, openings, strict=True):
            by_query = zip(*(future.result() for future in futures), strict=True)
            survivors = [
                Candidates.join(parts).best(rounds_for(request, options, field.songs)[0].songs)
                for request, parts in zip(batch, by_query, strict=True)
            ]
            endings.append(submit(_later_rounds, batch, options, field.songs, handles, survivors))
            futures.clear()
            submitted[:] = [future for future in submitted if not future.done()]
        return [ranked for future in endings for ranked in future.result()]
    finally:
        for future in submitted:
            future.cancel()


def _first_round(
    batch: Sequence[Request],
    options: Options,
    songs: int,
    handle: Handle,
    number: int,
    rows: Int64s | None,
) -> list[Candidates]:
    segments = [_opened(handle)]
    found = [rounds_for(each, options, songs)[0].run(segments, [rows], 1) for each in batch]
    return [replace(part, segments=part.segments + number) for part in found]


def _later_rounds(
    batch: Sequence[Request],
    options: Options,
    songs: int,
    handles: Sequence[Handle],
    survivors: Sequence[Candidates],
) -> list[Candidates]:
    segments = [_opened(handle) for handle in handles]
    return [
        cascade.narrow(rounds_for(request, options, songs)[1:], segments, found, 1).per_song()
        for request, found in zip(batch, survivors, strict=True)
    ]


def _opened(handle: Handle) -> Segment:
    return handle if isinstance(handle, Segment) else _mapped(handle)


@lru_cache(maxsize=256)
def _mapped(path: Path) -> Segment:
    """Segments never change, so a worker keeps what it has checked and derived of them."""
    return Segment.open(path)
