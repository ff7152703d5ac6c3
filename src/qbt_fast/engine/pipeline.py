"""The one search path: filter, prefilter, score, calibrate, explain, merge."""

import heapq
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qbt_fast.arrays import Float64s
from qbt_fast.engine import cascade, parallel
from qbt_fast.engine.candidates import Candidates
from qbt_fast.engine.corpus import Corpus, corpus_of
from qbt_fast.engine.request import Options, Request
from qbt_fast.methods.base import NOTES, AnyMethod
from qbt_fast.methods.copies import tune_key
from qbt_fast.model.match import Match, Placement
from qbt_fast.model.results import Matches
from qbt_fast.queries.load import Query
from qbt_fast.store.records import Record
from qbt_fast.store.segment import BaseSegment
from qbt_fast.store.snapshot import Snapshot

if TYPE_CHECKING:
    from concurrent.futures import Executor

#: So many more songs are ranked, to take the place of rivals that turn out to be copies.
_MOST_COPIES = 30


class Search:
    """One method's search for one query."""

    def __init__(self, query: Query, method: AnyMethod, corpus: Corpus, options: Options) -> None:
        self.query, self.method, self.corpus = method.prepare(query), method, corpus
        self._options = options

    def rounds(self) -> list[cascade.Round]:
        top, exhaustive = self._options.top, self._options.exhaustive
        rivals = self.method.rivals + _MOST_COPIES * self.method.exclusive
        depth = max(top, self._options.depth, rivals)
        passes = self.method.passes(self.query)
        songs, tunes = self.corpus.songs, self.corpus.tunes
        return cascade.plan(passes, songs, top=top, depth=depth, exhaustive=exhaustive, tunes=tunes)

    def rank(self, threads: int) -> Candidates:
        """The best row of each of the best songs, best first, with all that tie for last place."""
        return cascade.narrow(self.rounds(), self.corpus, None, threads)

    def confidences(self, ranked: Candidates, known: Sequence[object] = ()) -> Float64s | None:
        """The probability that each of the best songs is the one meant.

        `known` has the `tune_key`s of the first few, if they have been explained already.
        """
        if not len(ranked):
            return np.empty(0)
        scores, songs = ranked.scores.astype(np.float64), self.corpus.songs
        rivals = self.method.rivals * self.method.exclusive
        keys = list(known[:rivals])
        while len(set(keys)) < rivals and len(keys) < min(len(ranked), _MOST_COPIES + rivals):
            keys += self._explained(ranked[len(keys) : len(keys) + rivals - len(set(keys))])[1]
        if len(set(keys)) == len(keys):
            return self.method.confidences(self.query, scores, songs)
        firsts = [*map(keys.index, keys), *range(len(keys), len(ranked))]
        distinct, tunes = np.unique(firsts, return_inverse=True)
        chances = self.method.confidences(self.query, scores[distinct], songs)
        return None if chances is None else np.minimum.accumulate(chances[tunes])

    def _explained(self, hits: Candidates) -> tuple[list[Placement], list[object]]:
        songs: Any = self.corpus.gather(hits)
        placements = self.method.explain(self.query, songs)
        return placements, [*map(tune_key, songs, placements)] if self.method.exclusive else []

    def matches(self, ranked: Candidates, snapshot: Snapshot) -> list[Match]:
        """A `Match` for each of the best `top` songs of `ranked`, which is what `rank` returned."""
        if not len(ranked):
            return []
        top, rivals = self._options.top, self.method.rivals
        hits, records = _first(ranked, max(top, rivals * self.method.exclusive), snapshot)
        placements, keys = self._explained(hits)
        if self.method.exclusive and ranked.keys[: len(hits)].tolist() != hits.keys.tolist():
            ranked = Candidates.join([hits, ranked[~np.isin(ranked.keys, hits.keys)]])
        confidences = self.confidences(ranked[: len(hits) + rivals + _MOST_COPIES], keys)
        return [
            Match(
                id=record.id,
                title=record.title,
                metadata=record.metadata,
                score=float(hits.scores[k]),
                confidence=None if confidences is None else float(confidences[k]),
                line=_line_name(record, self.corpus.segments[hits.segments[k]], hits.rows[k]),
                kind="melody" if self.method.representation == NOTES else "recording",
                **vars(placement),
            )
            for k, (record, placement) in enumerate(zip(records[:top], placements, strict=False))
        ]


def answer_on(
    snapshot: Snapshot,
    requests: Sequence[Request],
    options: Options,
    threads: int,
    executor: "Executor | None" = None,
) -> list[Matches]:
    """The matches of each request, in one state of the index."""
    names = dict.fromkeys(method.representation for each in requests for method in each.methods)
    corpora = {name: corpus_of(snapshot, name, options.where, options.exhaustive) for name in names}
    ranked: dict[tuple[int, str], Candidates] = {}
    if executor is not None:
        from qbt_fast.engine.remote import rank_many

        for name, corpus in corpora.items():
            tasks = {
                (number, name): (request.query, method)
                for number, request in enumerate(requests)
                for method in request.methods
                if method.representation == name
            }
            results = rank_many([*tasks.values()], corpus, options, executor)
            ranked.update(zip(tasks, results, strict=True))

    def answer_one(number: int) -> Matches:
        request, searches, lists = requests[number], [], []
        for method in request.methods:
            search = Search(request.query, method, corpora[method.representation], options)
            found = ranked[number, method.representation] if ranked else search.rank(threads)
            searches.append(search)
            lists.append(search.matches(found, snapshot))
        matches = Matches(_merged(lists)[: options.top])
        matches.short_query = any(each.method.wants_more(each.query) for each in searches)
        matches.filtered_out = not any(each.corpus.songs for each in searches)
        return matches

    return parallel.run(answer_one, range(len(requests)), threads)


def _merged(lists: Sequence[list[Match]]) -> list[Match]:
    """One list by confidence, which keeps the order within each.

    A tune may be held both as a score and as a recording, so the lists do not compete: each
    match keeps the confidence that its own method gave it.
    """
    return list(heapq.merge(*lists, key=lambda match: -(match.confidence or 0)))


def _first(ranked: Candidates, top: int, snapshot: Snapshot) -> tuple[Candidates, list[Record]]:
    """The `top` songs, ties going by id."""
    if len(ranked) > top:
        ranked = ranked[: np.count_nonzero(ranked.scores >= ranked.scores[top - 1])]
    if len(ranked) > top:
        # A segment is in order of id, so only its first few can be among the winners.
        order = np.argsort(ranked.segments, kind="stable")
        numbers = ranked.segments[order]
        ranked = ranked[order[np.arange(len(order)) - numbers.searchsorted(numbers) < top]]
    records, scores = snapshot.records(ranked.keys), ranked.scores.tolist()
    winners = sorted(range(len(ranked)), key=lambda k: (-scores[k], records[k].id))[:top]
    return ranked[np.array(winners)], [records[k] for k in winners]


def _line_name(record: Record, segment: BaseSegment[Any], row: int) -> str:
    names = record.line_names
    if len(names) <= 1:
        return names[0] if names else ""
    earlier = segment.keys[max(row - len(names), 0) : row]
    return names[np.count_nonzero(earlier == segment.keys[row])]
