"""What the engine needs from a method."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Generic, Literal, TypeVar

from qbt_fast.arrays import Float32s, Float64s
from qbt_fast.methods.blocks import Blocks, Encoding
from qbt_fast.model.match import Placement
from qbt_fast.model.melodies import Melodies

QueryType = TypeVar("QueryType")


@dataclass(frozen=True)
class Pass:
    """One scan of the songs that are still in the running.

    Attributes
    ----------
    encoding
        What is scanned.
    scan
        Gives every lane a score: higher is better, and -inf is no match. It is called from
        several threads at once and should release the GIL.
    work
        Roughly the nanoseconds that one position of one song takes. Sizes the threads' tasks.
    reach
        The most positions that an alignment can span.
    keep
        Given the number of songs scanned, how many go on to the next pass. The engine raises it
        to the number of matches wanted. The last pass has none.
    shortcut
        ``"estimate"`` marks a cheap guess at the next pass, and ``"bound"`` a score that the next
        pass cannot exceed. Either is left out of an exhaustive search, and where it would not pay.
    """

    encoding: Encoding
    scan: Callable[[Blocks], Float32s]
    work: float
    reach: int = 0
    keep: Callable[[int], int] | None = None
    shortcut: Literal["estimate", "bound"] | None = None


class Method:
    """A way to rank songs. Subclasses are frozen dataclasses whose fields are the constants."""

    name: ClassVar[str]
    #: The classes of query that it takes.
    accepts: ClassVar[tuple[type, ...]]
    #: The onset detector or pitch tracker that it reads a sound file with; None is our default.
    detector: ClassVar[str | None] = None
    tracker: ClassVar[str | None] = None


class MelodyMethod(Method, ABC, Generic[QueryType]):
    """A way to rank melodies."""

    #: Encodings that an index writes to disk. Any other is derived when first used.
    stored: ClassVar[tuple[Encoding, ...]] = ()
    #: How many of the best scores `confidences` needs to see.
    rivals: ClassVar[int] = 0

    @abstractmethod
    def passes(self, query: QueryType) -> Sequence[Pass]:
        """The scans that rank songs for a query, in order. The last one gives the scores."""

    @abstractmethod
    def explain(self, query: QueryType, melodies: Melodies) -> list[Placement]:
        """Where the query lies in each of the few melodies that it matched."""

    def studied(self, query: QueryType) -> QueryType:
        """What a search hands the other hooks in the query's place: a chance to prepare it once."""
        return query

    def check(self, query: QueryType) -> None:
        """Raise a `QbtError` if this method, unlike others, can make nothing of the query."""

    def wants_more(self, query: QueryType) -> bool:
        """Whether the query is short enough that more of it would probably change the ranking."""
        return False

    def confidences(self, query: QueryType, scores: Float64s, songs: int) -> Float64s | None:
        """For the best `scores` (descending) among `songs`, the chance that each is the song."""
        return None
