"""Fit the constants of the hum matcher's byte passes, so that they keep what the last pass finds.

Byte costs move in steps, which defeats gradients, so each constant is tried larger and smaller.
"""

import argparse
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, replace
from functools import partial

import numpy as np

from qbt_fast.engine.cascade import Round
from qbt_fast.engine.corpus import corpus_of
from qbt_fast.methods.blocks import BYTE_LANES, Blocks, lay_out
from qbt_fast.methods.hum.costs import Costs
from qbt_fast.methods.hum.prefilter import CHANGES, EVERY_NOTE, prefilter
from qbt_fast.methods.hum.prefilter_costs import COARSE, FINE, PrefilterCosts
from qbt_fast.methods.hum.prepared import FINE_NATS, PreparedHum
from qbt_fast.methods.hum.spans import Spans
from qbt_fast.methods.passages import ranges
from qbt_fast.model.melodies import Melodies
from research.arrangements import among_arrangements, lines_of
from research.cases import AMONG_ARRANGEMENTS
from research.fitting.fit_humming import Contest, contests, scores_of, training_examples
from research.hum_data import all_songs, examples

FACTOR = 1.4
#: Hums that win by more pass any prefilter, and those that lose are no loss.
CLEAR_MARGIN = 9
#: A change must earn this much, so that noise does not move a constant.
LEAST_GAIN = 0.004
SECOND_FIELD, CLEAR_STEPS = 511, 15

Race = tuple[Spans, Blocks, int]


def close_wins(field: Sequence[Contest]) -> list[Contest]:
    scores = scores_of(field, Costs())
    margins = scores[:, 0] - np.sort(scores[:, 1:])[:, -2]
    return [each for each, margin in zip(field, margins, strict=True) if 0 < margin < CLEAR_MARGIN]


def loss(races: Sequence[Race], costs: PrefilterCosts, safe: float, nats: float = 0) -> float:
    """The mean logarithm of the right song's rank, flattened among the first `safe`."""
    ranks = []
    for spans, blocks, right in races:
        scores = prefilter(spans, costs, Costs(), nats).scan(blocks)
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


def coarse_races() -> list[Race]:
    changes = CHANGES.pack(all_songs()[0])
    return [
        (PreparedHum(each.example.hum, Costs()).coarse_spans(), changes, each.passages[0, 0])
        for each in close_wins(contests(training_examples(), Costs()))
    ]


def fine_races() -> Iterator[Race]:
    """Among arrangements: each hum's song against the passages that the fine pass likes best."""
    for example in (each for name in AMONG_ARRANGEMENTS for each in examples(name, 1, "fit")):
        index = among_arrangements(example.folder)
        corpus, (melodies, ids) = corpus_of(index.snapshot(), "notes"), lines_of(index)
        prepared = PreparedHum(example.hum, Costs())
        coarse, fine = prepared.prefilters()
        found = Round(coarse, coarse.keep(corpus.songs)).run(corpus, None, 1)
        found = Round(fine, SECOND_FIELD).run(corpus, found, 1)
        found = found[np.argsort(-found.scores)[:SECOND_FIELD]]
        right = np.array([each.id == example.song for each in index.snapshot().records(found.keys)])
        # A song that is first by far would be so under any constants.
        if right[0] and found.scores[0] - found.scores[~right][0] > CLEAR_STEPS:
            continue
        rivals, own = (
            corpus.gather(found[~right]),
            melodies.take(np.flatnonzero(ids == example.song)),
        )
        notes = EVERY_NOTE.encode(Melodies.of([own[0], *rivals]))
        firsts, stops = ranges(notes, np.append(0, rivals.passages))
        rows = np.flatnonzero(stops > firsts)
        blocks = lay_out(notes, rows, firsts[rows], (stops - firsts)[rows], BYTE_LANES)
        yield prepared.fine_spans(), blocks, 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stage", choices=("coarse", "fine"))
    parser.add_argument("--sweeps", type=int, default=1)
    arguments = parser.parse_args()
    if arguments.stage == "coarse":
        costs, measure = COARSE, partial(loss, coarse_races(), safe=15)
    else:
        costs, measure = FINE, partial(loss, [*fine_races()], safe=20, nats=FINE_NATS)
    for _ in range(arguments.sweeps):
        costs = sweep(measure, costs)
    print(costs)


if __name__ == "__main__":
    main()
