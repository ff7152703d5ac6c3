"""Search the melodies of an index: filter, rank, explain."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from qbt_fast.arrays import Int64s
from qbt_fast.engine import cascade
from qbt_fast.engine.batches import gather
from qbt_fast.engine.candidates import Candidates, Selection
from qbt_fast.engine.request import Options, Request
from qbt_fast.errors import QbtError
from qbt_fast.model.match import Match
from qbt_fast.model.results import Matches
from qbt_fast.store.filters import Where
from qbt_fast.store.records import Record
from qbt_fast.store.segment import Segment
from qbt_fast.store.snapshot import Snapshot


@dataclass(frozen=True)
class Field:
    """The lines that a search runs over, and how many songs they belong to."""

    segments: Sequence[Segment]
    selection: Selection
    songs: int

    @classmethod
    def of(cls, snapshot: Snapshot, where: Where) -> Self:
        if not snapshot.songs:
            raise QbtError("the index holds no melodies; add MIDI files or scores to it")
        selection = snapshot.rows(where)
        songs = sum(map(_songs_in, snapshot.segments, selection)) if where else snapshot.songs
        return cls(snapshot.segments, selection, songs)


def _songs_in(segment: Segment, rows: Int64s | None) -> int:
    keys = segment.keys if rows is None else segment.keys[rows]
    return int(np.count_nonzero(np.diff(keys, prepend=-1)))


def studied(request: Request) -> Request:
    return Request(request.method.studied(request.query), request.method)


def rounds_for(request: Request, options: Options, songs: int) -> list[cascade.Round]:
    depth = max(options.top, options.depth, request.method.rivals)
    passes = request.method.passes(request.query)
    return cascade.plan(passes, songs, top=options.top, depth=depth, exhaustive=options.exhaustive)


def rank(request: Request, options: Options, field: Field, threads: int) -> Candidates:
    """The best line of each of the best songs, best first, with all that tie for last place."""
    first, *later = rounds_for(request, options, field.songs)
    found = first.run(field.segments, field.selection, threads)
    return cascade.narrow(later, field.segments, found, threads).per_song()


def describe(
    request: Request, ranked: Candidates, top: int, field: Field, snapshot: Snapshot
) -> Matches:
    """The first of the ranked songs, with their records, places and confidences."""
    matches = Matches()
    matches.short_query = request.method.wants_more(request.query)
    matches.filtered_out = not field.songs
    if not len(ranked):
        return matches
    hits, records = _first(ranked, top, snapshot)
    placements = request.method.explain(
        request.query, gather(field.segments, hits.segments, hits.rows)
    )
    scores = ranked.scores[: max(top, request.method.rivals)].astype(np.float64)
    confidences = request.method.confidences(request.query, scores, field.songs)
    for place, (record, placement) in enumerate(zip(records, placements, strict=True)):
        matches.append(
            Match(
                id=record.id,
                title=record.title,
                metadata=record.metadata,
                score=float(scores[place]),
                confidence=None if confidences is None else float(confidences[place]),
                line=_line_name(record, field.segments[hits.segments[place]], hits.rows[place]),
                **vars(placement),
            )
        )
    return matches


def _first(ranked: Candidates, top: int, snapshot: Snapshot) -> tuple[Candidates, list[Record]]:
    """The `top` songs, ties going by id."""
    if len(ranked) > top:
        ranked = ranked[ranked.scores >= ranked.scores[top - 1]]
    if len(ranked) > top:
        # A segment is in order of id, so only its first few can be among the winners.
        order = np.argsort(ranked.segments, kind="stable")
        numbers = ranked.segments[order]
        ranked = ranked[order[np.arange(len(order)) - numbers.searchsorted(numbers) < top]]
    records, scores = snapshot.records(ranked.keys), ranked.scores.tolist()
    winners = sorted(range(len(ranked)), key=lambda k: (-scores[k], records[k].id))[:top]
    return ranked[np.array(winners)], [records[k] for k in winners]


def _line_name(record: Record, segment: Segment, row: int) -> str:
    names = record.line_names
    if len(names) <= 1:
        return names[0] if names else ""
    earlier = segment.keys[max(row - len(names), 0) : row]
    return names[np.count_nonzero(earlier == segment.keys[row])]
