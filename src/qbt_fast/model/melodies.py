"""Melodies as the index holds them and the methods read them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from qbt_fast.arrays import Float32s, Float64s, Int64s, spread, starts_of


@dataclass(frozen=True, eq=False)
class Line:
    """One voice of at least one note. Onsets are strictly rising seconds; drums have NaN pitch."""

    onsets: Float64s
    pitches: Float32s
    durations: Float32s
    name: str = ""

    @property
    def content(self) -> bytes:
        """Equal for lines with the same notes, so it serves as a key."""
        return b"".join((self.onsets.tobytes(), self.pitches.tobytes(), self.durations.tobytes()))


@dataclass(frozen=True, eq=False)
class Tune:
    """A song as read from a file: the lines that may carry its melody, likeliest first.

    `label` tells the tunes of one file apart, and is empty where the file holds only one.
    """

    title: str
    lines: Sequence[Line]
    metadata: Mapping[str, str] = field(default_factory=dict)
    label: str = ""


@dataclass(frozen=True, eq=False)
class Melodies:
    """Many lines end to end: line `k` has the notes from ``starts[k]`` to ``starts[k + 1]``.

    `ranks`, if known, is 0 for a song's only line, and else counts from 1 for its likeliest tune.
    In a search, `passages` tells where in each line the last `Pass` found its score.
    """

    starts: Int64s
    onsets: Float64s
    pitches: Float32s
    durations: Float32s
    ranks: Int64s | None = field(default=None, kw_only=True)
    passages: Int64s | None = field(default=None, kw_only=True)

    @classmethod
    def of(cls, lines: Sequence[Line]) -> Self:
        """Lay one or more lines end to end."""
        return cls(
            starts_of(np.array([len(line.onsets) for line in lines])),
            np.concatenate([line.onsets for line in lines], dtype=np.float64),
            np.concatenate([line.pitches for line in lines], dtype=np.float32),
            np.concatenate([line.durations for line in lines], dtype=np.float32),
        )

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __iter__(self) -> Iterator[Line]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, row: int) -> Line:
        notes = slice(self.starts[row], self.starts[row + 1])
        return Line(self.onsets[notes], self.pitches[notes], self.durations[notes])

    @property
    def lengths(self) -> Int64s:
        """The number of notes in each line."""
        return self.starts[1:] - self.starts[:-1]

    def take(self, rows: Int64s) -> Self:
        """A copy of these lines, in this order."""
        firsts = self.starts[rows]
        lengths = self.starts[rows + 1] - firsts
        notes = spread(firsts, lengths)
        return type(self)(
            starts_of(lengths),
            self.onsets[notes],
            self.pitches[notes],
            self.durations[notes],
            ranks=None if self.ranks is None else self.ranks[rows],
        )
