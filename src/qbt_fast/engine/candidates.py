"""Scored lines of an index, and the choice of the best among them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from qbt_fast.arrays import Bools, Float32s, Int64s

#: For each segment, the rows of the lines to scan, ascending; None is all of them.
Selection: TypeAlias = Sequence[Int64s | None]


@dataclass(frozen=True, eq=False)
class Candidates:
    """Lines by segment and row, with their songs' keys and their scores. A line may repeat."""

    segments: Int64s
    rows: Int64s
    keys: Int64s
    scores: Float32s

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        none = np.empty(0, np.int64)
        return cls(
            np.concatenate([none, *(part.segments for part in parts)]),
            np.concatenate([none, *(part.rows for part in parts)]),
            np.concatenate([none, *(part.keys for part in parts)]),
            np.concatenate([none.astype(np.float32), *(part.scores for part in parts)]),
        )

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, which: Int64s | Bools | slice) -> Self:
        return type(self)(
            self.segments[which], self.rows[which], self.keys[which], self.scores[which]
        )

    def per_song(self) -> Self:
        """Each song's best line, best first. Within a segment, ties are in order of id."""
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
        """The lines that score at least as well as the song in this place."""
        return self[self.scores >= self.threshold(songs)]

    def selection(self, segment_count: int) -> Selection:
        """These lines, as the input of another pass."""
        lines = np.sort(self.segments << 32 | self.rows)
        lines = lines[np.diff(lines, prepend=-1) > 0]
        bounds = np.searchsorted(lines, np.arange(segment_count + 1) << 32).tolist()
        rows = lines & 0xFFFFFFFF
        return [rows[bounds[number] : bounds[number + 1]] for number in range(segment_count)]
