"""Fit the constants of the hum matcher's byte passes, so that they keep what the last pass finds.

Byte costs move in steps, which defeats gradients, so each constant is tried larger and smaller.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import fields, replace

import numpy as np

from qbt_fast.methods.blocks import Blocks
from qbt_fast.methods.hum.costs import Costs
from qbt_fast.methods.hum.prefilter import CHANGES, EVERY_NOTE, prefilter
from qbt_fast.methods.hum.prefilter_costs import COARSE, FINE, PrefilterCosts
from qbt_fast.methods.hum.prepared import PreparedHum
from qbt_fast.methods.hum.spans import Spans
from research.fitting.fit_humming import Contest, contests, ranking, scores_of, training_examples
from research.hum_data import all_songs

FACTOR = 1.4
#: Hums that win by more pass any prefilter, and those that lose are no loss.
CLEAR_MARGIN = 9
#: A change must earn this much, so that noise does not move a constant.
LEAST_GAIN = 0.002
SECOND_FIELD = 128

Race = tuple[Spans, Blocks, int]


def close_wins(field: Sequence[Contest]) -> list[Contest]:
    scores = scores_of(field, Costs())
    margins = scores[:, 0] - np.sort(scores[:, 1:])[:, -2]
    return [each for each, margin in zip(field, margins, strict=True) if 0 < margin < CLEAR_MARGIN]


def loss(races: Sequence[Race], costs: PrefilterCosts, safe: float) -> float:
    """The mean logarithm of the right song's rank, flattened among the first `safe`."""
    ranks = []
    for spans, blocks, right in races:
        scores = prefilter(spans, costs, Costs()).scan(blocks)
        own = scores[blocks.owners == right].max()
        ranks.append(np.count_nonzero(scores > own) + np.count_nonzero(scores == own) / 2)
    return float(np.log1p(np.array(ranks) / safe).mean())


def sweep(measure: Callable[[PrefilterCosts], float], costs: PrefilterCosts) -> PrefilterCosts:
    least = measure(costs)
    for name in (each.name for each in fields(costs) if getattr(costs, each.name)):
        for factor in (FACTOR, 1 / FACTOR):
            trial = replace(costs, **{name: float(f"{getattr(costs, name) * factor:.2g}")})
            if (value := measure(trial)) < least - LEAST_GAIN:
                print(f"  {name} {getattr(trial, name)}: {least:.3f} to {value:.3f}", flush=True)
                costs, least = trial, value
                break
    return costs


def fit(field: Sequence[Contest], sweeps: int) -> tuple[PrefilterCosts, PrefilterCosts]:
    melodies = all_songs()[0]
    changes, first, second = CHANGES.pack(melodies), [], []
    for contest in close_wins(field):
        prepared, right = PreparedHum(contest.example.hum, Costs()), contest.passages[0, 0]
        first.append((prepared.coarse_spans(), changes, right))
        kept = ranking(prefilter(prepared.coarse_spans(), COARSE, Costs()).scan, changes, right)
        second.append(
            (prepared.fine_spans(), EVERY_NOTE.pack(melodies.take(kept[:SECOND_FIELD])), 0)
        )
    coarse, fine = COARSE, FINE
    for _ in range(sweeps):
        coarse = sweep(lambda costs: loss(first, costs, safe=15), coarse)
        fine = sweep(lambda costs: loss(second, costs, safe=2), fine)
    return coarse, fine


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sweeps", type=int, default=1)
    sweeps = parser.parse_args().sweeps
    coarse, fine = fit(contests(training_examples(), Costs()), sweeps)
    print(f"COARSE = {coarse}\nFINE = {fine}")


if __name__ == "__main__":
    main()
