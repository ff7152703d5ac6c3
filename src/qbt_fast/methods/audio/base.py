"""What the engine needs from a method that searches recordings."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbt_fast.arrays import Arrays, Bools, Float64s, Int64s
from qbt_fast.features.audio.describe import SPAN
from qbt_fast.methods.base import Method
from qbt_fast.model.match import Placement
from qbt_fast.queries.clip import Clip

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


class RecordingMethod(Method, ABC):
    """A way to rank recordings. Subclasses are frozen dataclasses whose fields are the options."""

    accepts = (Clip,)

    @abstractmethod
    def scores(
        self, query: Arrays, collection: Collection, windows: Int64s, exhaustive: bool
    ) -> Float64s:
        """How like a window of the query each of these is: 1 if the same, 0 if ruled out."""

    def explain(self, query: Arrays, window: Arrays) -> Placement:
        """How a window of the query lies in a window that it matched."""
        (start, end), (query_start, query_end) = window[SPAN].tolist(), query[SPAN].tolist()
        return Placement(start=start, end=end, query_start=query_start, query_end=query_end)
