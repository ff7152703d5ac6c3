"""The second stage of a matcher: trace its best lines, and correct their scores by a linear model.

A recurrence sees one step at a time. The second stage sees the whole alignment, the passage that it
covers and the line around it. A line's new score depends on no other line.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self, TypeAlias

import numpy as np

from qbt_fast.arrays import Float32s, Float64s, Int64s, starts_of
from qbt_fast.errors import QbtError
from qbt_fast.methods.alignment import Aligner, Path
from qbt_fast.methods.base import BasePass, BatchPass, Pass
from qbt_fast.methods.blocks import Encoding, Sequences
from qbt_fast.model.melodies import Melodies

#: Named measurements, each with a value for every line.
Terms: TypeAlias = dict[str, Float64s]
#: The points of score that a unit of each term adds.
Weights: TypeAlias = Mapping[str, float]

#: The songs that are rescored, unless more matches are wanted.
RESCORED_SONGS = 40
# Most of a batch's time goes on calls that hold the GIL and cost the same for any size.
_BATCH_LINES = 256


def check_weights(weights: Weights | None, known: Weights) -> None:
    """Raise a `QbtError` for a weight whose term the method does not measure."""
    for name in weights or ():
        if name not in known:
            raise QbtError(f"rescoring has no term {name!r}; the terms are {', '.join(known)}")


@dataclass(frozen=True, eq=False)
class Alignments:
    """One path through each of some lines, with their cells end to end.

    Attributes
    ----------
    starts
        The first cell of each path, then the number of cells.
    owners, rows, columns, steps
        For each cell: its line, and its fields of `Path`.
    """

    melodies: Melodies
    starts: Int64s
    owners: Int64s
    rows: Int64s
    columns: Int64s
    steps: Int64s

    @classmethod
    def of(cls, melodies: Melodies, paths: list[Path]) -> Self:
        cells = np.array([len(path.rows) for path in paths])
        return cls(
            melodies,
            starts_of(cells),
            np.repeat(np.arange(len(paths)), cells),
            np.concatenate([path.rows for path in paths]),
            np.concatenate([path.columns for path in paths]),
            np.concatenate([path.steps for path in paths]),
        )

    @property
    def ranks(self) -> Int64s:
        """Those of `melodies`. Where they are not known, each line is its song's only one."""
        ranks = self.melodies.ranks
        return np.zeros(len(self.melodies), np.int64) if ranks is None else ranks

    def notes(self, owners: Int64s, columns: Int64s) -> Int64s:
        """Where in `melodies` these columns of these lines lie. A path may go round its line."""
        return self.melodies.starts[owners] + columns % self.melodies.lengths[owners]

    def seconds(self, owners: Int64s, notes: Int64s) -> Float64s:
        """The time from each of these notes to the next, or the length of a line's last."""
        onsets = self.melodies.onsets
        following = np.minimum(notes + 1, self.melodies.starts[owners + 1] - 1)
        gaps = onsets[following] - onsets[notes]
        return np.maximum(np.where(following > notes, gaps, self.melodies.durations[notes]), 0.02)


class Rescorer:
    """One query's second stage. It keeps the paths, so that explaining a hit traces nothing."""

    def __init__(
        self, matcher: Aligner, encoding: Encoding, terms: Callable[[Alignments], Terms]
    ) -> None:
        self._matcher, self._encoding, self._terms = matcher, encoding, terms
        self._paths: dict[tuple[bytes, int], Path | None] = {}

    def paths(self, melodies: Melodies) -> list[Path | None]:
        """The best path through each line's passage; None if the encoding leaves it empty."""
        passages = np.zeros(len(melodies), np.int64)
        passages = passages if melodies.passages is None else melodies.passages
        keys = list(zip((line.content for line in melodies), passages.tolist(), strict=True))
        new = np.array([row for row, key in enumerate(keys) if key not in self._paths], np.int64)
        if len(new):
            # Lines of like length fill the lanes of a block evenly.
            new = new[np.argsort(-melodies.lengths[new])]
            encoded = self._encoding.encode(melodies.take(new))
            filled = np.diff(encoded.starts) > 0
            encoded = Sequences(np.unique(encoded.starts), encoded.values)
            traced = self._matcher.trace(encoded, passages[new[filled]]) if filled.any() else []
            self._paths.update((keys[row], None) for row in new[~filled])
            self._paths.update(zip([keys[row] for row in new[filled]], traced, strict=True))
        return [self._paths[key] for key in keys]

    def hits(self, melodies: Melodies) -> list[Path]:
        """The same for lines that have matched, all of which have a path."""
        return [path for path in self.paths(melodies) if path is not None]

    def measure(self, melodies: Melodies) -> tuple[Float64s, Terms]:
        """The matcher's score for each line, and the terms of those that match at all."""
        paths = self.paths(melodies)
        scores = np.array([-np.inf if path is None else path.score for path in paths])
        matched = [path for path in paths if path is not None and path.score > -np.inf]
        if not matched:
            return scores, {}
        if len(matched) < len(paths):
            melodies = melodies.take(np.flatnonzero(scores > -np.inf))
        return scores, self._terms(Alignments.of(melodies, matched))

    def scores(self, melodies: Melodies, weights: Weights) -> Float32s:
        scores, terms = self.measure(melodies)
        if terms:
            scores[scores > -np.inf] += sum(weights[name] * terms[name] for name in weights)
        return scores.astype(np.float32)

    def after(
        self, passes: Sequence[Pass], weights: Weights | None, arranged: bool = False
    ) -> list[BasePass]:
        """These passes, the matcher's last, and then the second stage if it has weights.

        `arranged` says that the terms are 0 for a song's only line, which then needs no trace.
        """
        if not weights:
            return [*passes]
        *prefilters, matcher = passes
        return [
            *prefilters,
            replace(matcher, keep=lambda _: RESCORED_SONGS),
            BatchPass(
                partial(self.scores, weights=weights),
                _BATCH_LINES,
                least=_BATCH_LINES,
                arranged=arranged,
            ),
        ]
