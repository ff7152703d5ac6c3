"""Scored rows of an index, and the choice of the best among them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qbt_fast.arrays import Int64s
from qbt_fast.methods.base import Scored
from qbt_fast.store.segment import BaseSegment

#: For each segment, the rows to scan, ascending; None is all of them.
Selection: TypeAlias = Sequence[Int64s | None]


@dataclass(eq=False)
class Candidates:
    """Rows of segments, with their songs' keys, their scores and their hints. A row may repeat."""

    segments: Int64s
    rows: Int64s
    keys: Int64s
    scores: NDArray[np.floating[Any]]
    hints: Int64s

    @classmethod
    def of(cls, segments: Sequence[BaseSegment[Any]], selection: Selection) -> Self:
        """The selected rows, not yet scored."""
        parts = []
        for number, (segment, chosen) in enumerate(zip(segments, selection, strict=True)):
            rows = np.arange(len(segment), dtype=np.int64) if chosen is None else chosen
            if len(zeros := np.zeros(len(rows), np.int64)):
                scores = zeros.astype(np.float32)
                parts.append(cls(zeros + number, rows, segment.keys[rows], scores, zeros))
        return cls.join(parts)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        none = np.empty(0, np.int64)
        empty = cls(none, none, none, none.astype(np.float32), none)
        columns = zip(*(vars(part).values() for part in (empty, *parts)), strict=True)
        return cls(*map(np.concatenate, columns))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, which: NDArray[Any] | slice) -> Self:
        return type(self)(*[column[which] for column in vars(self).values()])

    def stored(self) -> Self:
        """In the order in which they are stored."""
        return self[np.lexsort((self.rows, self.segments))]

    def picks(self, segments: Sequence[Any]) -> list[tuple[Any, Int64s]]:
        """The rows, as runs that each lie in one of the segments."""
        changes = (self.segments[1:] != self.segments[:-1]).nonzero()[0] + 1
        bounds = [0, *changes.tolist(), len(self)] if len(self) else []
        return [(segments[self.segments[a]], self.rows[a:b]) for a, b in pairwise(bounds)]

    def rescored(self, scored: Scored) -> Self:
        """With the results of a pass, less those that did not match."""
        scores, hints = scored if isinstance(scored, tuple) else (scored, self.hints)
        return replace(self, scores=scores, hints=hints)[scores > -np.inf]

    def at_least(self, threshold: float) -> Self:
        return self[self.scores >= threshold]

    def per_song(self) -> Self:
        """Each song's best row, best first. Within a segment, ties are in order of id."""
        order = np.lexsort((self.rows, self.segments, -self.scores))
        firsts = np.unique(self.keys[order], return_index=True)[1]
        firsts.sort()
        return self[order[firsts]]

    def threshold(self, songs: int) -> float:
        """The score of the song in this place, or -inf if there are fewer."""
        if len(self) < songs:
            return -np.inf
        order = np.argsort(self.keys)
        keys = self.keys[order]
        firsts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
        scores = np.maximum.reduceat(self.scores[order], firsts)
        return float(np.partition(scores, -songs)[-songs]) if len(scores) >= songs else -np.inf

    def best(self, songs: int) -> Self:
        """The rows that score at least as well as the song in this place."""
        return self if len(self) <= songs else self.at_least(self.threshold(songs))

    def selection(self, segment_count: int) -> Selection:
        """These rows, as the input of another pass."""
        lines = np.sort(self.segments.astype(np.int64) << 32 | self.rows)
        lines = lines[np.diff(lines, prepend=-1) > 0]
        bounds = np.searchsorted(lines, np.arange(segment_count + 1, dtype=np.int64) << 32).tolist()
        rows = lines & 0xFFFFFFFF
        return [rows[bounds[number] : bounds[number + 1]] for number in range(segment_count)]
