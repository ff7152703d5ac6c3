"""What the engine needs from a method."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Literal, TypeAlias, TypeVar

from qbt_fast.arrays import Float32s, Float64s, Int64s
from qbt_fast.methods.blocks import Encoding, Sequences
from qbt_fast.methods.passages import Around, Narrowing
from qbt_fast.model.match import Placement
from qbt_fast.model.melodies import Melodies

QueryType = TypeVar("QueryType")
Songs = TypeVar("Songs")
#: A score for each song or, with them, a hint for each: see `Recordings`.
Scored: TypeAlias = Float32s | tuple[Float32s, Int64s]

#: The representation that MIDI files, scores and `Song`s have. All others are of recordings.
NOTES = "notes"


@dataclass(frozen=True, eq=False)
class Recordings:
    """Some recordings in one representation: ``recordings["peaks"]`` is that array of each.

    Attributes
    ----------
    read
        Gives an array by its extractor's name for it: the recordings end to end, read-only. Each
        call fetches and checks it anew, so only what a pass asks for is read.
    scores, hints
        For each recording, its score in the pass before, and the integer that came with it, such
        as where its best passage ends. Both are 0 if there was no such pass, or no hint.
    """

    read: Callable[[str], Sequences]
    scores: Float32s
    hints: Int64s

    def __len__(self) -> int:
        return len(self.scores)

    def __getitem__(self, array: str) -> Sequences:
        return self.read(array)


@dataclass(frozen=True, kw_only=True)
class BasePass:
    """One scan of the songs that are still candidates. Higher scores are better; -inf is no match.

    Scans are called from several threads at once, and should release the GIL.

    Attributes
    ----------
    keep
        Given the number of songs scanned, how many go on to the next pass. The engine raises it
        to the number of matches wanted, and skips a pass that would keep all. The last has none.
    prefilter
        ``"estimate"`` marks a cheap guess at the next pass, and ``"bound"`` a score that the next
        pass cannot exceed. Either is left out of an exhaustive search, and where it would keep
        over a quarter of the songs.
    """

    keep: Callable[[int], int] | None = None
    prefilter: Literal["estimate", "bound"] | None = None


@dataclass(frozen=True)
class Pass(BasePass):
    """A pass over note lines that are encoded and interleaved, one to a SIMD lane.

    Attributes
    ----------
    encoding
        What is scanned.
    scan
        Gives every lane a score.
    work
        Roughly the nanoseconds that one position of one song takes. Sizes the threads' tasks.
    reach
        The most positions that an alignment can span.
    around
        Makes this prefilter shortlist passages rather than lines. Its `scan` then takes a second
        argument, an array of (2, lanes), and fills the last row with each best path's end.
    narrow
        Makes this pass scan only the passages that the one before has shortlisted.
    revisit
        So many of the best lines are then scanned from end to end. A tune returns with small
        changes, and a prefilter may have preferred another of its verses.
    after_bound
        Takes the place of `scan`, and gives the same scores, for the songs that a bound has left.
    """

    encoding: Encoding
    scan: Callable[..., Float32s]
    work: float
    reach: int = 0
    around: Around | None = None
    narrow: Narrowing | None = None
    revisit: int = 0
    after_bound: Callable[..., Float32s] | None = None


@dataclass(frozen=True)
class BatchPass(BasePass, Generic[Songs]):
    """A pass over songs as they are stored: `Melodies` or `Recordings`, a batch at a time.

    Attributes
    ----------
    scan
        Gives every line or recording of a batch a score, which must not depend on the others.
    size
        The most in a batch. One that takes over 0.1 s should call `interrupts.check` as it goes.
    least
        The fewest that are worth a batch of their own, on another thread.
    arranged
        Whether it changes only the scores of songs with several lines. It is spared the others.
    """

    scan: Callable[[Songs], Scored]
    size: int = 32
    least: int = 1
    arranged: bool = False


class Method(ABC, Generic[QueryType, Songs]):
    """Ranks the songs of one representation for some kinds of query.

    Subclasses are frozen dataclasses whose fields are the constants.
    """

    name: ClassVar[str]
    #: The classes of query that it takes.
    accepts: ClassVar[tuple[type, ...]]
    #: What it searches: `NOTES`, or the name of an extractor.
    representation: ClassVar[str]
    #: The onset detector or pitch tracker that it reads a sound file with; None is our default.
    detector: ClassVar[str | None] = None
    tracker: ClassVar[str | None] = None
    #: How many of the best scores `confidences` needs to see.
    rivals: ClassVar[int] = 0
    #: Whether `confidences` shares one probability among note lines. If so, it is shown only the
    #: best of a tune's copies and versions, and the others get that one's confidence.
    exclusive: ClassVar[bool] = False

    def check(self, query: QueryType) -> None:
        """Raise a `QbtError` if this method, unlike others, can make nothing of the query."""

    def prepare(self, query: QueryType) -> Any:
        """What the hooks below get as their `query`: a chance to analyse it once."""
        return query

    @abstractmethod
    def passes(self, query: Any) -> Sequence[BasePass]:
        """The scans that rank songs for a query, in order. The last one gives the scores."""

    @abstractmethod
    def explain(self, query: Any, songs: Songs, /) -> list[Placement]:
        """Where the query lies in each of the few songs that it matched."""

    def wants_more(self, query: Any) -> bool:
        """Whether the query is short enough that more of it would probably change the ranking."""
        return False

    def confidences(self, query: Any, scores: Float64s, songs: int) -> Float64s | None:
        """For the best `scores` (descending) among `songs`, the chance that each is the song."""
        return None


class MelodyMethod(Method[QueryType, Melodies]):
    """Ranks note lines, by passes of the classes `Pass` and `BatchPass`."""

    representation = NOTES
    #: Encodings that an index writes to disk. Any other is derived when first used.
    stored: ClassVar[tuple[Encoding, ...]] = ()


class RecordingMethod(Method[QueryType, Recordings]):
    """Ranks recordings by the arrays of the extractor named `representation`, by `BatchPass`es."""


AnyMethod: TypeAlias = Method[Any, Any]
