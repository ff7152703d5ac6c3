"""Figures from queries that the constants were not fitted on, with confidence intervals."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qbt_fast import Index
from qbt_fast.evaluation import Evaluation, evaluate
from research.mirror import fitted_on
from research.splits import PARTS, part_of, truth_of
from research.tables import figure

RESAMPLES = 2000
KINDS = {"hums": "hum", "taps": "taps"}


class KnownQuery(NamedTuple):
    """A query, its song, and its group in the split."""

    query: Any
    song: str
    group: str

    @property
    def reported(self) -> bool:
        return part_of(self.group) == "report"

    def method(self, kind: str):
        """The default for "hums" or "taps", as fitted on the part that this query is not in."""
        return fitted_on("fit" if self.reported else "report", kind)


def labelled(folder: str, listing: str) -> list[KnownQuery]:
    """Every query of a truth list, by its path."""
    return [KnownQuery(*row) for row in truth_of(folder, listing)]


def cross_validated(queries: Sequence[KnownQuery], index: Index | None, kind: str) -> Evaluation:
    """The outcome of each query, in order, under constants that were fitted without it."""
    outcomes = {}
    for part in PARTS:
        numbers = [k for k, each in enumerate(queries) if part_of(each.group) == part]
        if numbers:
            truth = [queries[k][:2] for k in numbers]
            found = evaluate(
                truth, index, method=queries[numbers[0]].method(kind), kind=KINDS[kind]
            )
            outcomes.update(zip(numbers, found.outcomes, strict=True))
    return Evaluation([outcomes[number] for number in range(len(queries))])


def with_interval(values: Sequence[float], groups: Sequence[str]) -> str:
    """The mean and its 95% interval, by a bootstrap that resamples whole groups."""
    numbers = np.unique(groups, return_inverse=True)[1]
    sums, counts = np.bincount(numbers, values), np.bincount(numbers)
    drawn = np.random.default_rng(0).integers(len(counts), size=(RESAMPLES, len(counts)))
    low, high = np.quantile(sums[drawn].sum(axis=1) / counts[drawn].sum(axis=1), [0.025, 0.975])
    return f"{figure(np.mean(values))} ({figure(low)}-{figure(high)})"


#: The columns that `cells` fills.
COLUMNS = ("Count", "Top-1", "Top-10", "MRR", "Cross-validated: count; top-1 / top-10 / MRR")


def cells(queries: Sequence[KnownQuery], figures: Sequence[Sequence[float]]) -> list[str]:
    """Given each query's top-1, top-10 and reciprocal rank: the report part's figures, then all."""
    reported = np.array([each.reported for each in queries])
    groups, table = [each.group for each in queries if each.reported], np.array(figures)
    pooled = " / ".join(map(figure, table.mean(axis=0)))
    intervals = [with_interval(column, groups) for column in table[reported].T]
    return [f"{len(groups):,}", *intervals, f"{len(queries):,}; {pooled}"]


def figures_of(evaluation: Evaluation) -> list[tuple[float, float, float]]:
    return [(each.top1, each.top10, each.reciprocal_rank) for each in evaluation.outcomes]
