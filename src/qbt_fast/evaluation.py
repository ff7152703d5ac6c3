"""Measure how well a method finds the right songs."""

import os
import reprlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, NamedTuple, TypeAlias

from qbt_fast.engine import rankings
from qbt_fast.engine.arguments import open_index
from qbt_fast.engine.request import Among, By, IndexLike, MethodLike, Options, QueryLike
from qbt_fast.errors import QbtError, naming
from qbt_fast.index import Index
from qbt_fast.io.lists import read_truth
from qbt_fast.queries.load import Kind

__all__ = ["Evaluation", "Outcome", "evaluate"]

#: The id, or the ids, that count as right for a query.
Answer: TypeAlias = str | Collection[str]
Truth: TypeAlias = (
    str | os.PathLike[str] | Mapping[Any, Answer] | Iterable[tuple[QueryLike, Answer]]
)

#: A song ranked lower than this counts as missed, which costs MRR under 0.001.
DEPTH = 1000


class Outcome(NamedTuple):
    """One query's result. Each figure is its expected value when ties are shuffled."""

    songs: tuple[str, ...]
    top1: float = 0.0
    top10: float = 0.0
    reciprocal_rank: float = 0.0
    #: Why the query could not be searched, if so.
    error: str | None = None


@dataclass(frozen=True)
class Evaluation:
    """The outcome of every query, in order, and their means. A failed query counts as a miss."""

    outcomes: Sequence[Outcome]
    #: Right answers that the index does not hold, so that their queries cannot be hits.
    absent: Sequence[str] = ()

    @property
    def top1(self) -> float:
        return fmean(outcome.top1 for outcome in self.outcomes)

    @property
    def top10(self) -> float:
        return fmean(outcome.top10 for outcome in self.outcomes)

    @property
    def mrr(self) -> float:
        """The mean reciprocal rank."""
        return fmean(outcome.reciprocal_rank for outcome in self.outcomes)

    @property
    def mrr_by_song(self) -> float:
        """The MRR when each song weighs the same, however many queries it has."""
        by_song = defaultdict(list)
        for outcome in self.outcomes:
            by_song[outcome.songs].append(outcome.reciprocal_rank)
        return fmean(fmean(ranks) for ranks in by_song.values())

    @property
    def errors(self) -> list[str]:
        return [outcome.error for outcome in self.outcomes if outcome.error]

    def __repr__(self) -> str:
        return (
            f"Evaluation({len(self.outcomes)} queries, {len(self.errors)} failed,"
            f" top1={self.top1:.3f}, top10={self.top10:.3f}, mrr={self.mrr:.3f})"
        )


def evaluate(
    truth: Truth,
    index: IndexLike = None,
    *,
    method: MethodLike = None,
    kind: Kind | None = None,
    detector: str | None = None,
    tracker: str | None = None,
    threads: int | None = None,
    exhaustive: bool = False,
    among: Among | None = None,
    by: By | None = None,
) -> Evaluation:
    """Search for every query of a truth list, and see where its song comes.

    `truth` is the list's path, or pairs of a query and its song's id or ids, or a mapping from
    the one to the other. `detector` and `tracker` replace those that the method reads sound files
    with. The other options are those of `search`.

    Raises
    ------
    QbtError
        If there is nothing to measure: no song of the list is in the index, or every query fails.
    """
    name = truth if isinstance(truth, str | os.PathLike) else "truth"
    with naming(name):
        pairs = read_truth(truth) if isinstance(truth, str | os.PathLike) else _pairs(truth)
    queries, answers = [query for query, _ in pairs], [tuple(sorted(ids)) for _, ids in pairs]
    options = Options(10, method, kind, None, exhaustive, detector, tracker, DEPTH, among, by)
    opened = open_index(index)
    with naming(name):
        absent = _absent(answers, opened)
    results = rankings.of(queries, answers, opened, options, threads)
    outcomes = [
        Outcome(songs, error=str(result))
        if isinstance(result, QbtError)
        else Outcome(songs, *expected_figures(*result))
        for songs, result in zip(answers, results, strict=True)
    ]
    if all(outcome.error for outcome in outcomes):
        raise QbtError(f"{name}: no query could be searched; the first: {outcomes[0].error}")
    return Evaluation(outcomes, absent)


def _pairs(truth: object) -> Sequence[tuple[QueryLike, tuple[str, ...]]]:
    if isinstance(truth, Index) or not isinstance(truth, Iterable):
        raise QbtError(f"expected a path, or pairs of a query and an id, not {reprlib.repr(truth)}")
    pairs: list[tuple[QueryLike, tuple[str, ...]]] = []
    for pair in truth.items() if isinstance(truth, Mapping) else truth:
        match pair:
            case [query, str(id)]:
                pairs.append((query, (id,)))
            case [query, Collection() as ids] if len(ids) and all(isinstance(i, str) for i in ids):
                pairs.append((query, tuple(ids)))
            case _:
                raise QbtError(f"expected a query and its song's id, not {reprlib.repr(pair)}")
    if not pairs:
        raise QbtError("lists no queries")
    return pairs


def _absent(answers: Sequence[Collection[str]], index: Index) -> list[str]:
    """The right answers that the index lacks. If that is all of them, the wrong one was given."""
    songs = sorted(set().union(*answers))
    absent = [id for id in songs if id not in index]
    if absent == songs:
        owner = "the bundled tunes have" if index is Index.bundled() else "the index has"
        example = next(iter(index), None)
        known = "no songs" if example is None else f"ids like {example!r}"
        raise QbtError(f"none of its songs was found: it names {songs[0]!r}, and {owner} {known}")
    return absent


def expected_figures(ahead: int, tied: int, right: int) -> tuple[float, float, float]:
    """Top-1, top-10 and reciprocal rank behind `ahead` songs, in a tie with `right` right ones."""
    top1 = top10 = reciprocal = 0.0
    none_yet = 1.0
    for place in range(tied - right + 1 if right else 0):
        chance = none_yet * right / (tied - place)
        none_yet -= chance
        rank = ahead + place + 1
        top1 += chance * (rank == 1)
        top10 += chance * (rank <= 10)
        reciprocal += chance / rank
    return top1, top10, reciprocal
