"""Search the recordings of an index for a clip."""

import os
import warnings
from dataclasses import dataclass

import numpy as np

from qbt_fast.arrays import Arrays, Float64s, Int64s, starts_of
from qbt_fast.engine import parallel
from qbt_fast.engine.arguments import open_index
from qbt_fast.engine.request import ClipRequest, IndexLike, Options, QueryLike, consistently
from qbt_fast.errors import QbtError, QbtWarning
from qbt_fast.features.audio.describe import WINDOW_ARRAYS
from qbt_fast.index import Index
from qbt_fast.methods.audio.base import Collection
from qbt_fast.model.match import Match
from qbt_fast.model.results import Matches
from qbt_fast.queries.clip import Clip
from qbt_fast.store.snapshot import Snapshot

#: A longer query is sampled evenly. These are still enough to cover four minutes without a gap.
MOST_QUERY_WINDOWS = 24

_REINDEX = "analysed by another release; add the files to the index again"


@dataclass(frozen=True, eq=False)
class Ranking:
    """Recordings, best first, each with its best window and the query's window that found it."""

    collection: Collection
    keys: Int64s
    scores: Float64s
    windows: Int64s
    query_windows: Int64s

    def __len__(self) -> int:
        return len(self.keys)


def rank(request: ClipRequest, options: Options, snapshot: Snapshot, threads: int) -> Ranking:
    """The best recordings, with all that tie for last place.

    A recording's score is the mean, over the query's windows, of that of its own best window.
    """
    collection = collection_of(snapshot)
    windows = _numbers(snapshot, snapshot.recording_rows(options.where))
    if not len(windows):
        return Ranking(collection, windows, np.empty(0), windows, windows)
    changes = np.diff(collection.keys[windows], prepend=-1) != 0
    firsts, owners = np.flatnonzero(changes), np.cumsum(changes) - 1

    def best_windows(number: int) -> tuple[Float64s, Int64s]:
        query = _row(request.query.windows, number)
        scores = request.method.scores(query, collection, windows, options.exhaustive)
        best = np.maximum.reduceat(scores, firsts)
        winners = np.flatnonzero(scores == best[owners])
        return best, windows[winners[winners.searchsorted(firsts)]]

    count = len(request.query.windows[WINDOW_ARRAYS[0]])
    used = count if options.exhaustive else min(count, MOST_QUERY_WINDOWS)
    numbers = np.linspace(0, count - 1, used).round().astype(np.int64)
    found = parallel.run(best_windows, numbers.tolist(), threads)
    bests, places = (np.stack(column) for column in zip(*found, strict=True))
    scores = bests.mean(axis=0)
    depth = min(max(options.top, options.depth), len(scores))
    kept = np.flatnonzero((scores >= np.partition(scores, -depth)[-depth]) & (scores > 0))
    kept = kept[np.argsort(-scores[kept], kind="stable")]
    finders = bests[:, kept].argmax(axis=0)
    hits = places[finders, kept]
    return Ranking(collection, collection.keys[hits], scores[kept], hits, numbers[finders])


def matches(request: ClipRequest, options: Options, snapshot: Snapshot, threads: int) -> Matches:
    """The first of the ranked recordings, ties going by id, with their records and places."""
    ranked = rank(request, options, snapshot, threads)
    records, scores = snapshot.records(ranked.keys), ranked.scores.tolist()
    winners = sorted(range(len(ranked)), key=lambda k: (-scores[k], records[k].id))[: options.top]
    hits = {name: ranked.collection.take(name, ranked.windows[winners]) for name in WINDOW_ARRAYS}
    found = Matches()
    found.filtered_out = not winners and not len(
        _numbers(snapshot, snapshot.recording_rows(options.where))
    )
    for place, winner in enumerate(winners):
        query = _row(request.query.windows, ranked.query_windows[winner])
        found.append(
            Match(
                id=records[winner].id,
                title=records[winner].title,
                metadata=records[winner].metadata,
                score=scores[winner],
                confidence=None,
                **vars(request.method.explain(query, _row(hits, place))),
            )
        )
    return found


def collection_of(snapshot: Snapshot) -> Collection:
    """The windows whose features this release can compare."""
    if not snapshot.recordings:
        raise QbtError(
            "the query is recorded music, but the index holds no recordings; add sound files to it"
        )
    segments = [each for each in snapshot.recording_segments if _is_current(each.arrays)]
    live_windows = _numbers(snapshot, snapshot.recording_rows())
    if not len(live_windows):
        raise QbtError(f"the recordings were {_REINDEX}")
    keys = np.concatenate([segment.keys for segment in segments])
    live = np.zeros(len(keys), bool)
    live[live_windows] = True
    if len(segments) < len(snapshot.recording_segments) and (
        missing := snapshot.recordings - len(np.unique(keys[live]))
    ):
        message = f"left out {missing} of the recordings, {_REINDEX}"
        warnings.warn(message, QbtWarning, stacklevel=2)
    starts = starts_of(np.array([len(segment) for segment in segments]))
    return Collection([each.arrays for each in segments], starts, keys, live, snapshot.derived)


def indexed_clip(id: str, index: IndexLike) -> Clip:
    """An indexed recording as a query, to find more like it. Its file is not needed.

    Raises
    ------
    QbtError
        If the index holds no recording with this id.
    """
    clip = _stored(id, open_index(index)) if isinstance(id, str) else None
    if clip is None:
        raise QbtError(f"{id}: the index holds no recording with this id")
    return clip


def resolved(query: QueryLike, index: IndexLike) -> QueryLike:
    """The indexed recording that a query names, if it names no file; else the query."""
    if isinstance(query, str) and not os.path.lexists(query):
        return _stored(query, open_index(index)) or query
    return query


def _stored(id: str, index: Index) -> Clip | None:
    def read(snapshot: Snapshot) -> Clip | None:
        key = snapshot.recording_key(id)
        if key is None:
            return None
        for segment in snapshot.recording_segments:
            rows = segment.rows_of(np.array([key]))
            if len(rows) and not _is_current(segment.arrays):
                raise QbtError(f"{id}: {_REINDEX}")
            if len(rows):
                return Clip({name: segment.arrays[name][rows] for name in WINDOW_ARRAYS})
        return None

    return consistently(index, read)


def _numbers(snapshot: Snapshot, selection: list[Int64s | None]) -> Int64s:
    """Each segment's rows, as numbers in the collection."""
    numbers, start = [np.empty(0, np.int64)], 0
    for segment, rows in zip(snapshot.recording_segments, selection, strict=True):
        if _is_current(segment.arrays):
            numbers.append(start + (np.arange(len(segment)) if rows is None else rows))
            start += len(segment)
    return np.concatenate(numbers)


def _is_current(arrays: Arrays) -> bool:
    return set(WINDOW_ARRAYS) <= set(arrays)


def _row(arrays: Arrays, number: int) -> Arrays:
    return {name: arrays[name][number] for name in WINDOW_ARRAYS}
