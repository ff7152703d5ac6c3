"""Rank many queries on an executor's workers, which open segments by path.

The first round is split by shard and batch of queries. Its survivors are merged here, so the
later rounds, split by batch alone, see just what they would in a local search.
"""

from collections.abc import Sequence
from concurrent.futures import Executor, Future
from dataclasses import replace
from typing import Any, TypeAlias

from qbt_fast.engine import cascade
from qbt_fast.engine.candidates import Candidates
from qbt_fast.engine.corpus import Corpus
from qbt_fast.engine.pipeline import Search
from qbt_fast.engine.request import Options
from qbt_fast.methods.base import AnyMethod
from qbt_fast.queries.load import Query

Tasks: TypeAlias = Sequence[tuple[Query, AnyMethod]]

_LARGEST_BATCH = 32
_WANTED_TASKS = 16


def rank_many(
    tasks: Tasks, corpus: Corpus, options: Options, executor: Executor
) -> list[Candidates]:
    """What `Search.rank` gives for each query and method."""
    shards = list(corpus.shards())
    size = min(-(-len(tasks) * len(shards) // _WANTED_TASKS), _LARGEST_BATCH) or 1
    batches = [tasks[first : first + size] for first in range(0, len(tasks), size)]
    submitted: list[Future[Any]] = []

    def submit(*call: Any) -> Future[list[Candidates]]:
        submitted.append(executor.submit(*call))
        return submitted[-1]

    try:
        openings = [
            [submit(_first_round, batch, shard, options, number) for number, shard in shards]
            for batch in batches
        ]
        endings, unselected = [], replace(corpus, selection=[])
        for batch, futures in zip(batches, openings, strict=True):
            by_query = zip(*(future.result() for future in futures), strict=True)
            survivors = [
                Candidates.join(parts).best(Search(*task, corpus, options).rounds()[0].songs)
                for task, parts in zip(batch, by_query, strict=True)
            ]
            endings.append(submit(_later_rounds, batch, unselected, options, survivors))
            futures.clear()
            submitted[:] = [future for future in submitted if not future.done()]
        return [ranked for future in endings for ranked in future.result()]
    finally:
        for future in submitted:
            future.cancel()


def _first_round(batch: Tasks, shard: Corpus, options: Options, number: int) -> list[Candidates]:
    found = [Search(*task, shard, options).rounds()[0].run(shard, None, 1) for task in batch]
    return [replace(part, segments=part.segments + number) for part in found]


def _later_rounds(
    batch: Tasks, corpus: Corpus, options: Options, survivors: Sequence[Candidates]
) -> list[Candidates]:
    return [
        cascade.narrow(Search(*task, corpus, options).rounds()[1:], corpus, found, 1)
        for task, found in zip(batch, survivors, strict=True)
    ]
