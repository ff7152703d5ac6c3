"""Fit how the coarse pass's shortlist widens for a hum with little movement of pitch.

Each power is given the same mean length of shortlist, so the fit only shares that out.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from qbt_fast import Index, search
from qbt_fast.methods.hum.costs import Costs
from qbt_fast.methods.hum.prepared import PreparedHum
from qbt_fast.methods.hum.shortlists import Widening, movement_of
from qbt_fast.model.melodies import Melodies
from research.collection import mixed_index, real_index
from research.hum_data import SETS, Example, examples

SONGS, FOLDS = 100_000, 5
#: The mean shortlist that the speed target leaves room for.
BUDGET = 5500
POWERS = (1.0, 2.0, 3.0, 4.0)
SAFE_RANK = 500


class ShortlistTrial(NamedTuple):
    """`rank` is the song's in the coarse pass, or 0 if the last pass would not list it anyway."""

    movement: float
    rank: float
    fold: int


def trial(example: Example, index: Index) -> ShortlistTrial:
    prepared = PreparedHum(example.hum, Costs())
    coarse, rank = prepared.prefilters()[0], 0
    line = real_index(example.folder).snapshot().line(example.song)[1]
    blocks = coarse.encoding.pack(Melodies.of([line]))
    (own,) = blocks.best_of_each(coarse.scan(blocks), 1)
    for segment in index.snapshot().segments:
        blocks = segment.blocks(coarse.encoding)
        rank += np.count_nonzero(blocks.best_of_each(coarse.scan(blocks), len(segment)) > own)
    if rank > SAFE_RANK and not example.reaches(search(example.hum, index)[-1].score):
        rank = 0
    return ShortlistTrial(movement_of(prepared.coarse_spans()), rank, example.fold(FOLDS))


def trials() -> Iterator[ShortlistTrial]:
    for name, (folder, _) in SETS.items():
        with TemporaryDirectory() as scratch, mixed_index(folder, SONGS, scratch) as index:
            yield from map(partial(trial, index=index), examples(name))


def shortlists(widening: Widening, some: Sequence[ShortlistTrial]) -> np.ndarray:
    return np.array([widening.kept(each.movement, SONGS) for each in some])


def fit(some: Sequence[ShortlistTrial]) -> Widening:
    ranks = np.array([each.rank for each in some])

    def affordable(power: float) -> Widening:
        choices = (Widening(usual / 2, power) for usual in range(60, 0, -1))
        return next(each for each in choices if shortlists(each, some).mean() <= BUDGET)

    def loss(widening: Widening) -> float:
        # Losses are too few to count, so near misses count in part.
        return float((ranks**2 / (ranks**2 + shortlists(widening, some) ** 2.0)).sum())

    return min(map(affordable, POWERS), key=loss)


def main() -> None:
    every, lost = list(trials()), 0
    for fold in range(FOLDS):
        widening = fit([each for each in every if each.fold != fold])
        held_out = [each for each in every if each.fold == fold]
        lost += sum(each.rank >= widening.kept(each.movement, SONGS) for each in held_out)
        print(f"without fold {fold}: {widening}")
    evenly = sum(each.rank >= BUDGET for each in every)
    print(f"Of {len(every)} hums, {lost} are lost on held-out singers; {evenly} without widening.")
    print(fit(every))


if __name__ == "__main__":
    main()
