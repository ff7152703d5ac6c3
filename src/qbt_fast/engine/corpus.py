"""The songs that a method runs over: those of its representation that pass the filter."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np

from qbt_fast.arrays import Arrays, Int64s, starts_of
from qbt_fast.engine import parallel
from qbt_fast.engine.candidates import Candidates, Selection
from qbt_fast.engine.scan import Scores, revisit, scan, scan_passages
from qbt_fast.errors import QbtError
from qbt_fast.features import extractors
from qbt_fast.methods.base import NOTES, BasePass, BatchPass, Pass, Recordings
from qbt_fast.methods.blocks import Sequences
from qbt_fast.model.melodies import Melodies
from qbt_fast.store.cache import Cache
from qbt_fast.store.filters import Where
from qbt_fast.store.segment import BaseSegment, melodies_of, ragged_of
from qbt_fast.store.snapshot import Snapshot

if TYPE_CHECKING:
    from qbt_fast.methods.audio.base import Collection

REINDEX = "analysed by another release; run 'qbt-fast index' on the files again"
_NOTES_PER_TUNE = 100


@dataclass(frozen=True)
class Corpus(ABC):
    """Segments, the rows of each that are to be searched, and how many songs those belong to."""

    segments: Sequence[Any]
    selection: Selection
    songs: int
    #: For note lines: the typical tunes that they would make, which is what a scan's cost goes by.
    tunes: int = field(default=0, kw_only=True)

    def scan(self, step: BasePass, within: Candidates | None, threads: int) -> Scores | Candidates:
        """Score the survivors of an earlier pass or, for None, all."""
        assert isinstance(step, BatchPass)
        found = Candidates.of(self.segments, self.selection) if within is None else within.stored()
        size = max(min(step.size, len(found) // (2 * threads)), step.least)

        def score(first: int) -> Candidates:
            batch = found[first : first + size]
            return batch.rescored(step.scan(self.gather(batch)))

        return Candidates.join(parallel.run(score, range(0, len(found), size), threads))

    def revisit(self, step: BasePass, best: Candidates) -> Candidates:
        """The best of a pass over a shortlist, and whatever it finds by a second look at them."""
        return best

    @abstractmethod
    def gather(self, found: Candidates) -> object:
        """One or more songs, in the form that the representation's methods take."""

    def shards(self) -> Iterator[tuple[int, Self]]:
        """Parts that can be scanned apart, each with the number of its first segment."""
        for number, (segment, rows) in enumerate(zip(self.segments, self.selection, strict=True)):
            yield number, replace(self, segments=[segment], selection=[rows])


@dataclass(frozen=True)
class NoteCorpus(Corpus):
    """A row is a line of notes."""

    def scan(self, step: BasePass, within: Candidates | None, threads: int) -> Scores | Candidates:
        if isinstance(step, BatchPass) and step.arranged and within:
            alone = self._ranks(within) == 0
            if alone.all():
                return within
            rescored = super().scan(step, within[~alone], threads)
            return Candidates.join([within[alone], cast(Candidates, rescored)])
        if not isinstance(step, Pass):
            return super().scan(step, within, threads)
        if within is not None and step.narrow:
            return scan_passages(step, self.segments, within, threads)
        selection = self.selection if within is None else within.selection(len(self.segments))
        return scan(step, self.segments, selection, threads)

    def revisit(self, step: BasePass, best: Candidates) -> Candidates:
        if isinstance(step, Pass) and step.revisit:
            return revisit(step, self.segments, best)
        return best

    def gather(self, found: Candidates) -> Melodies:
        melodies = melodies_of(found.picks(self.segments))
        return replace(melodies, ranks=self._ranks(found), passages=found.hints)

    def _ranks(self, found: Candidates) -> Int64s:
        return np.concatenate([each.ranks(rows) for each, rows in found.picks(self.segments)])


@dataclass(frozen=True)
class RaggedCorpus(Corpus):
    """Recordings, each selected by its first row, and the stored `names` of their arrays."""

    names: dict[str, str]

    def gather(self, found: Candidates) -> Recordings:
        songs = [
            (each, each.firsts.searchsorted(rows)) for each, rows in found.picks(self.segments)
        ]

        def read(array: str) -> Sequences:
            return ragged_of(songs, self.names[array], f"{self.names[array]}/starts")

        return Recordings(read, found.scores, found.hints)


@dataclass(frozen=True)
class WindowCorpus(Corpus):
    """A row is a window of a recording. Its score depends on all that are `live`."""

    live: Selection
    cache: Cache
    exhaustive: bool

    def scan(self, step: BasePass, within: Candidates | None, threads: int) -> Candidates:
        from qbt_fast.methods.audio.base import WindowPass

        collection, windows = self.collection(), self._numbers(self.selection)
        if not len(windows):
            return Candidates.join([])
        hits, scores, hints = cast(WindowPass, step).scan(
            collection, windows, self.exhaustive, lambda f, tasks: parallel.run(f, tasks, threads)
        )
        numbers = collection.starts.searchsorted(hits, "right") - 1
        rows = hits - collection.starts[numbers]
        return Candidates(numbers, rows, collection.keys[hits], scores, hints)

    def gather(self, found: Candidates) -> list[tuple[int, tuple[Arrays, int]]]:
        places = zip(found.segments.tolist(), found.rows.tolist(), strict=True)
        windows = [(self.segments[number].arrays, row) for number, row in places]
        return list(zip(found.hints.tolist(), windows, strict=True))

    def shards(self) -> Iterator[tuple[int, Self]]:
        yield 0, self

    def collection(self) -> "Collection":
        from qbt_fast.methods.audio.base import Collection

        keys = np.concatenate([segment.keys for segment in self.segments])
        live = np.zeros(len(keys), bool)
        live[self._numbers(self.live)] = True
        return Collection(
            [each.arrays for each in self.segments], self._starts(), keys, live, self.cache
        )

    def _starts(self) -> Int64s:
        return starts_of(np.array([len(segment) for segment in self.segments]))

    def _numbers(self, selection: Selection) -> Int64s:
        """Each segment's rows, numbered straight through."""
        parts = zip(self._starts(), self.segments, selection, strict=False)
        return np.concatenate([k + (np.arange(len(s)) if r is None else r) for k, s, r in parts])


def corpus_of(
    snapshot: Snapshot, representation: str, where: Where = None, exhaustive: bool = False
) -> Corpus:
    """What there is to search of a representation, or a `QbtError` if the index has none of it."""
    if representation == NOTES:
        if not snapshot.songs:
            raise QbtError("the index holds no melodies; add MIDI files or scores to it")
        selection = snapshot.rows(where)
        songs = _count(snapshot.segments, selection) if where else snapshot.songs
        notes = sum(segment.notes for segment in snapshot.segments) * songs // snapshot.songs
        return NoteCorpus(snapshot.segments, selection, songs, tunes=notes // _NOTES_PER_TUNE)
    if not snapshot.recordings:
        raise QbtError("the index holds no recordings; add sound files to it")
    extractor = extractors.named(representation)
    if not snapshot.recordings_with(extractor):
        raise QbtError(lacking(extractor, "the recordings"))
    current = [extractor.is_in(segment.arrays) for segment in snapshot.recording_segments]
    segments = list(compress(snapshot.recording_segments, current))
    selection, live = (list(compress(snapshot.recording_rows(w), current)) for w in (where, None))
    songs = _count(segments, selection)
    if extractor.version is None:
        return WindowCorpus(segments, selection, songs, live, snapshot.derived, exhaustive)
    names = {array: extractor.stored_name(array) for array in extractor.arrays}
    return RaggedCorpus(segments, list(map(_firsts, segments, selection)), songs, names)


def lacking(extractor: extractors.Extractor, subject: str) -> str:
    """Tells the user that some recordings lack a representation, and how to add it."""
    return f"{subject} {'lack a melody, as they ' if extractor.notes else ''}were {REINDEX}"


def _firsts(segment: BaseSegment[Any], rows: Int64s | None) -> Int64s:
    """The first of each song's rows."""
    return segment.firsts if rows is None else rows[np.diff(segment.keys[rows], prepend=-1) != 0]


def _count(segments: Sequence[BaseSegment[Any]], selection: Selection) -> int:
    return sum(map(len, map(_firsts, segments, selection)))
