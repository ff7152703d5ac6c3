"""Measure how well a method finds the right songs."""

import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple, TypeAlias

from qbt_fast.engine import rankings
from qbt_fast.engine.request import IndexLike, MethodLike, Options, QueryLike, open_index
from qbt_fast.errors import QbtError
from qbt_fast.io.lists import read_truth
from qbt_fast.queries.load import Kind

#: A truth list's path, or pairs of a query and the id, or ids, that count as right.
Truth: TypeAlias = str | os.PathLike[str] | Iterable[tuple[QueryLike, str | Collection[str]]]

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
) -> Evaluation:
    """Search for every query of a truth list, and see where its song comes.

    `detector` and `tracker` replace those that the method reads sound files with. The other
    options are those of `search`.
    """
    pairs = read_truth(truth) if isinstance(truth, str | os.PathLike) else list(truth)
    if not pairs:
        raise QbtError("truth lists no queries")
    answers = [(ids,) if isinstance(ids, str) else tuple(sorted(ids)) for _, ids in pairs]
    options = Options(10, method, kind, None, exhaustive, detector, tracker, DEPTH)
    opened = open_index(index)
    results = rankings.of([query for query, _ in pairs], answers, opened, options, threads)
    outcomes = [
        Outcome(songs, error=str(result))
        if isinstance(result, QbtError)
        else Outcome(songs, *expected_figures(*result))
        for songs, result in zip(answers, results, strict=True)
    ]
    return Evaluation(outcomes, [id for id in sorted(set().union(*answers)) if id not in opened])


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
