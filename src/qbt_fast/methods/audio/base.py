"""What the methods that compare audio features share."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qbt_fast.arrays import Arrays, Bools, Float64s, Int64s
from qbt_fast.features.audio.describe import SPAN
from qbt_fast.methods.base import BasePass, Method
from qbt_fast.model.match import Placement
from qbt_fast.queries.clip import Clip

Map: TypeAlias = Callable[[Callable[[int], Any], Sequence[int]], list[Any]]
#: For each recording, the query's window that found it, and its own window's segment and row.
Hits: TypeAlias = Sequence[tuple[int, tuple[Arrays, int]]]

#: A longer query is sampled evenly. These are still enough to cover four minutes without a gap.
MOST_QUERY_WINDOWS = 24

_CHUNK_ROWS = 4096


@dataclass(frozen=True, eq=False)
class Collection:
    """The windows of an index, numbered straight through its segments.

    Attributes
    ----------
    segments
        The arrays of each.
    starts
        The number of each segment's first window, then the total.
    keys
        Tells each window's recording. A recording's windows are adjacent.
    live
        Whether the window's recording is still in the index.
    remember
        ``remember(name, compute)`` gives what `compute` does, kept until the recordings change.
    """

    segments: Sequence[Arrays]
    starts: Int64s
    keys: Int64s
    live: Bools
    remember: Callable[[str, Callable[[], Arrays]], Arrays]

    def __len__(self) -> int:
        return len(self.keys)

    def chunks(self, name: str) -> Iterator[tuple[slice, NDArray[Any]]]:
        """All rows of an array, with their numbers, in pieces that bound what is made of them."""
        for arrays, start in zip(self.segments, self.starts.tolist(), strict=False):
            for first in range(0, len(arrays[name]), _CHUNK_ROWS):
                chunk = arrays[name][first : first + _CHUNK_ROWS]
                yield slice(start + first, start + first + len(chunk)), chunk

    def take(self, name: str, windows: Int64s) -> NDArray[Any]:
        """These rows of an array."""
        owners = self.starts.searchsorted(windows, "right") - 1
        like = self.segments[0][name]
        taken = np.empty((len(windows), *like.shape[1:]), like.dtype)
        for number, arrays in enumerate(self.segments):
            own = owners == number
            taken[own] = arrays[name][windows[own] - self.starts[number]]
        return taken


@dataclass(frozen=True)
class WindowPass(BasePass):
    """A pass over the windows of a whole collection at once.

    ``scan(collection, windows, exhaustive, map)`` gives, for each recording that matches, its best
    window, its score, and the query's window that found it. `map` runs on the search's threads.
    """

    scan: Callable[[Collection, Int64s, bool, Map], tuple[Int64s, Float64s, Int64s]]


class WindowMethod(Method[Clip, Hits]):
    """Ranks recordings by the audio features of their windows.

    A recording's score is the mean, over the query's windows, of that of its own best window.
    """

    accepts = (Clip,)
    representation = "audio"

    @abstractmethod
    def scores(
        self, query: Arrays, collection: Collection, windows: Int64s, exhaustive: bool
    ) -> Float64s:
        """How like a window of the query each of these is: 1 if the same, 0 if ruled out."""

    def place(self, query: Arrays, window: Arrays) -> Placement:
        """How a window of the query lies in a window that it matched."""
        (start, end), (query_start, query_end) = window[SPAN].tolist(), query[SPAN].tolist()
        return Placement(start=start, end=end, query_start=query_start, query_end=query_end)

    def check(self, query: Clip) -> None:
        """Compute its features now, once, rather than on each thread or worker."""
        query.representation(self.representation)

    def passes(self, query: Clip) -> list[WindowPass]:
        return [WindowPass(partial(self._scan, query))]

    def explain(self, query: Clip, hits: Hits) -> list[Placement]:
        return [self.place(_Window(query.windows, k), _Window(*found)) for k, found in hits]

    def _scan(
        self, query: Clip, collection: Collection, windows: Int64s, exhaustive: bool, map: Map
    ) -> tuple[Int64s, Float64s, Int64s]:
        changes = np.diff(collection.keys[windows], prepend=-1) != 0
        firsts, owners = np.flatnonzero(changes), np.cumsum(changes) - 1

        def best_windows(number: int) -> tuple[Float64s, Int64s]:
            window = _Window(query.windows, number)
            scores = self.scores(window, collection, windows, exhaustive)
            best = np.maximum.reduceat(scores, firsts)
            winners = np.flatnonzero(scores == best[owners])
            return best, windows[winners[winners.searchsorted(firsts)]]

        count = len(query.windows[SPAN])
        used = count if exhaustive else min(count, MOST_QUERY_WINDOWS)
        numbers = np.linspace(0, count - 1, used).round().astype(np.int64)
        found = map(best_windows, numbers.tolist())
        bests, places = (np.stack(column) for column in zip(*found, strict=True))
        scores = bests.mean(axis=0)
        kept = np.flatnonzero(scores > 0)
        finders = bests[:, kept].argmax(axis=0)
        return places[finders, kept], scores[kept], numbers[finders]


class _Window(dict[str, NDArray[Any]]):
    """One row of each array, fetched when it is first asked for."""

    def __init__(self, arrays: Arrays, row: int) -> None:
        self._arrays, self._row = arrays, row

    def __missing__(self, name: str) -> NDArray[Any]:
        return self.setdefault(name, self._arrays[name][self._row])
