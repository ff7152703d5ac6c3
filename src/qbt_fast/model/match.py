"""A search result."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Placement:
    """Where and how a query lies in a song. `Match` describes the fields."""

    start: float
    end: float
    query_start: float
    query_end: float
    tempo: float | None = None
    transpose: float | None = None
    alignment: tuple[tuple[float, float], ...] = field(default=(), repr=False)


@dataclass(frozen=True, kw_only=True)
class Match:
    """A song that a query resembles.

    Attributes
    ----------
    id, title, metadata
        The song, as indexed.
    score
        Higher is better. Scores compare only within one search, among matches of one `kind`.
    confidence
        The probability that this is the song, or None if the method is not calibrated.
    start, end
        The matched passage, in seconds from the start of the song.
    query_start, query_end
        The part of the query that was matched, in the query's seconds.
    tempo
        The query's speed over the song's, or None if the match does not tell.
    transpose
        Semitones by which the query lies above the song, or None if pitch plays no part.
    alignment
        Pairs of (seconds in the query, seconds in the song) that belong together, in order.
    line
        The voice that was hit, in a song that has several.
    kind
        ``"melody"`` for a song that is held as notes, or ``"recording"``.
    """

    id: str
    title: str
    metadata: dict[str, str] = field(hash=False)
    score: float
    confidence: float | None
    start: float
    end: float
    query_start: float
    query_end: float
    tempo: float | None
    transpose: float | None
    alignment: tuple[tuple[float, float], ...] = field(repr=False)
    line: str = ""
    kind: Literal["melody", "recording"] = "melody"
