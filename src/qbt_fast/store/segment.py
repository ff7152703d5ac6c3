"""Segments: the immutable batches of songs that an index is made of.

Each row of a segment belongs to one song: a line of a melody, or a window of a recording. A song's
rows are adjacent, and songs are in order of id.
"""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from qbt_fast import interrupts
from qbt_fast.arrays import Arrays, Bytes, Int64s, spread, starts_of
from qbt_fast.kernels import _pages
from qbt_fast.methods import stored_encodings
from qbt_fast.methods.blocks import Blocks, Encoding, Sequences
from qbt_fast.model.melodies import Line, Melodies
from qbt_fast.store.arrayfile import ArrayFile
from qbt_fast.store.faults import DamagedSegment
from qbt_fast.store.locks import ProcessLock

#: What a segment holds of one song.
Content = TypeVar("Content")
#: Segments, each with some of its rows or, for None, all.
Picks: TypeAlias = Sequence[tuple["BaseSegment[Any]", Int64s | None]]
_Ranges: TypeAlias = tuple[NDArray[Any], Int64s, Int64s]

_BLOCK_FIELDS = ("values", "starts", "lengths", "owners", "offsets")
_NO_PITCH = 255
_LINE_PAGE, _RECORDING_PAGE = 512, 16384
_NOTES_PER_BATCH = 2**18


class BaseSegment(ABC, Generic[Content]):
    """What segments of every kind share. One on disk is pickled as its path."""

    kind: ClassVar[str]

    def __init__(self, arrays: Arrays, rows: int | None = None, notes: int | None = None) -> None:
        """The counts, where they are known, save opening the file to learn them."""
        self.arrays = arrays
        self.path = arrays.path if isinstance(arrays, ArrayFile) else None
        self._rows, self._notes = rows, notes
        self._firsts: Int64s | None = None
        self._by_key: tuple[Int64s, Int64s] | None = None

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> Self:
        """The segment in a file, which is mapped when it is first read."""
        return cls(ArrayFile(Path(path)))

    def __reduce__(self) -> tuple[object, ...]:
        if self.path:
            return _reopened, (self.kind, self.path, self._rows, self._notes)
        return type(self), (self.arrays, self._rows, self._notes)

    def __len__(self) -> int:
        return len(self.keys) if self._rows is None else self._rows

    @property
    def keys(self) -> Int64s:
        """For each row, the catalogue key of its song."""
        return self.arrays["keys"]

    @property
    def firsts(self) -> Int64s:
        """The first row of each song."""
        if self._firsts is None:
            self._firsts = np.flatnonzero(np.diff(self.keys, prepend=-1))
        return self._firsts

    @property
    def notes(self) -> int:
        return 0

    def rows_of(self, keys: Int64s) -> Int64s:
        """The rows, ascending, of those of these distinct songs that are here."""
        if self._by_key is None:
            order = np.argsort(self.keys, kind="stable")
            self._by_key = order, self.keys[order]
        order, ordered = self._by_key
        firsts = ordered.searchsorted(keys, "left")
        return np.sort(order[spread(firsts, ordered.searchsorted(keys, "right") - firsts)])

    def songs(self) -> Iterator[tuple[int, Content]]:
        """The key and content of every song, removed or not."""
        return zip(self.keys[self.firsts].tolist(), self._contents(), strict=True)

    def ranges(self, name: str, starts: str, items: Int64s | None) -> _Ranges:
        """A ragged array, and the range of it that each of these items takes, now checked."""
        bounds = self.arrays[starts]
        firsts, stops = bounds[:-1], bounds[1:]
        if items is not None:
            firsts, stops = firsts[items], stops[items]
        return self._checked(name, firsts, stops), firsts, stops

    def _checked(self, name: str, firsts: Int64s, stops: Int64s) -> NDArray[Any]:
        if isinstance(self.arrays, ArrayFile):
            return self.arrays.partly(name, firsts, stops)
        return self.arrays[name]

    @abstractmethod
    def pages(self) -> dict[str, int]:
        """The bytes under each checksum, for the arrays that are read a few songs at a time."""

    @staticmethod
    @abstractmethod
    def measure(content: Content) -> tuple[int, int]:
        """The rows that a song takes, and about how many bytes."""

    @staticmethod
    def layout_of(content: Content) -> str:
        """Only songs that agree in this can share a segment."""
        return ""

    @staticmethod
    def encodings() -> list[Encoding]:
        """What a segment on disk holds beside the songs themselves."""
        return []

    @staticmethod
    @abstractmethod
    def pack(contents: Sequence[Content], encodings: list[Encoding]) -> dict[str, NDArray[Any]]:
        """The arrays for these songs, without the keys."""

    @abstractmethod
    def _contents(self) -> Iterator[Content]: ...


class Segment(BaseSegment[Sequence[Line]]):
    """Melodies: their notes, and the encodings that the methods scan."""

    kind = "melody"

    def __init__(self, arrays: Arrays, rows: int | None = None, notes: int | None = None) -> None:
        super().__init__(arrays, rows, notes)
        self._blocks: dict[str, Blocks] = {}
        self._lock = ProcessLock()

    @property
    def notes(self) -> int:
        """The number of notes in all lines."""
        return int(self.arrays["starts"][-1]) if self._notes is None else self._notes

    def ranks(self, rows: Int64s) -> Int64s:
        """Each of these lines' place in its song, from 1; or 0 if the song has no other."""
        keys = self.keys
        earlier = rows - self.firsts[self.firsts.searchsorted(rows, "right") - 1]
        followed = (keys[np.minimum(rows + 1, len(keys) - 1)] == keys[rows]) & (
            rows + 1 < len(keys)
        )
        ranks: Int64s = earlier + ((earlier > 0) | followed)
        return ranks

    def melodies(self, rows: Int64s | None = None) -> Melodies:
        """A copy of these lines, in this order, or of all."""
        return melodies_of([(self, rows)])

    def pages(self) -> dict[str, int]:
        return {name: _LINE_PAGE for name in self.arrays if name.endswith(("notes", "/sequences"))}

    def blocks(self, encoding: Encoding) -> Blocks:
        """All lines laid out for scanning: mapped if stored, else derived once and kept."""
        if encoding.name not in self._blocks:
            with self._lock.held():
                if encoding.name not in self._blocks:
                    self._blocks[encoding.name] = self._load(encoding)
        return self._blocks[encoding.name]

    def _load(self, encoding: Encoding) -> Blocks:
        if f"{encoding.name}/values" not in self.arrays:
            return encoding.blocks(self._encoded(encoding))
        blocks = Blocks(*(self.arrays[f"{encoding.name}/{field}"] for field in _BLOCK_FIELDS))
        if blocks.width != encoding.width:
            raise DamagedSegment.at(self.path, f"{encoding.name} has the wrong shape")
        return blocks

    def _encoded(self, encoding: Encoding) -> Sequences:
        """All lines, a batch at a time, so that Ctrl-C need not wait for the rest."""
        marks = np.arange(_NOTES_PER_BATCH, self.notes, _NOTES_PER_BATCH)
        cuts = np.unique([0, *self.arrays["starts"].searchsorted(marks), len(self)])
        parts = []
        for first, stop in pairwise(cuts.tolist()):
            interrupts.check()
            parts.append(sequences_of([(self, np.arange(first, stop))], encoding))
        starts = starts_of(np.concatenate([np.diff(each.starts) for each in parts]))
        return Sequences(starts, np.concatenate([each.values for each in parts]))

    @staticmethod
    def measure(content: Sequence[Line]) -> tuple[int, int]:
        return len(content), 16 * sum(len(line.onsets) for line in content)

    @staticmethod
    def encodings() -> list[Encoding]:
        return stored_encodings()

    @staticmethod
    def pack(
        contents: Sequence[Sequence[Line]], encodings: list[Encoding]
    ) -> dict[str, NDArray[Any]]:
        melodies = Melodies.of([line for lines in contents for line in lines])
        arrays: dict[str, NDArray[Any]] = {
            "starts": melodies.starts,
            "notes": _note_records(melodies),
        }
        for encoding in encodings:
            sequences = encoding.encode(melodies)
            if encoding.scattered:
                stored = {"sequences": sequences.values, "starts": sequences.starts}
            else:
                stored = vars(encoding.blocks(sequences))
            arrays |= {f"{encoding.name}/{name}": array for name, array in stored.items()}
        return arrays

    def _contents(self) -> Iterator[Sequence[Line]]:
        melodies = self.melodies()
        for first, stop in pairwise([*self.firsts.tolist(), len(self)]):
            yield [melodies[row] for row in range(first, stop)]


class RecordingSegment(BaseSegment[Arrays]):
    """Recordings. An array has a row per window or, if its name has a ``/``, is ragged.

    A ragged array holds the songs end to end, and ``<name>/starts`` tells where each begins.
    """

    kind = "recording"

    @staticmethod
    def measure(content: Arrays) -> tuple[int, int]:
        rows = next(len(array) for name, array in content.items() if "/" not in name)
        return rows, sum(array.nbytes for array in content.values())

    @staticmethod
    def layout_of(content: Arrays) -> str:
        return " ".join(sorted(content))

    @staticmethod
    def pack(contents: Sequence[Arrays], encodings: list[Encoding]) -> dict[str, NDArray[Any]]:
        arrays = {name: np.concatenate([each[name] for each in contents]) for name in contents[0]}
        for name in filter(lambda name: "/" in name, contents[0]):
            arrays[f"{name}/starts"] = starts_of(np.array([len(each[name]) for each in contents]))
        return arrays

    def pages(self) -> dict[str, int]:
        return {name: _RECORDING_PAGE for name in self.arrays if "/" in name}

    def recording(self, key: int) -> Arrays:
        """The arrays of the recording with this key, which must be here."""
        return self._song(int(self.firsts.searchsorted(self.rows_of(np.array([key]))[0])))

    def _contents(self) -> Iterator[Arrays]:
        return map(self._song, range(len(self.firsts)))

    def _song(self, number: int) -> Arrays:
        windows, content = np.append(self.firsts, len(self)), {}
        for name in self.arrays:
            if name != "keys" and not name.endswith("/starts"):
                bounds = self.arrays[f"{name}/starts"] if "/" in name else windows
                first, stop = bounds[number : number + 2, None]
                content[name] = self._checked(name, first, stop)[first[0] : stop[0]]
        return content


KINDS: dict[str, type[BaseSegment[Any]]] = {
    Segment.kind: Segment,
    RecordingSegment.kind: RecordingSegment,
}


@lru_cache(maxsize=256)
def _reopened(kind: str, path: Path, rows: int | None, notes: int | None) -> BaseSegment[Any]:
    """Segments never change, so a worker keeps what it has checked and derived of them."""
    return KINDS[kind](ArrayFile(path), rows, notes)


def melodies_of(picks: Picks) -> Melodies:
    """A copy of some rows of each of one or more segments, end to end."""
    starts, pieces = _end_to_end(picks, "notes", "starts")
    onsets = np.empty(starts[-1], np.float64)
    durations, pitches = np.empty((2, len(onsets)), np.float32)
    for (notes, firsts, stops), rest in pieces:
        _pages.unpack_notes(notes, firsts, stops, onsets[rest], durations[rest], pitches[rest])
    return Melodies(starts, onsets, pitches, durations)


def sequences_of(picks: Picks, encoding: Encoding) -> Sequences:
    """The same rows encoded: copied if they are stored line by line, else derived."""
    name = f"{encoding.name}/sequences"
    if not all(name in segment.arrays for segment, _ in picks):
        return encoding.encode(melodies_of(picks))
    return ragged_of(picks, name, f"{encoding.name}/starts")


def ragged_of(picks: Picks, name: str, bounds: str) -> Sequences:
    """Some items of a ragged array, end to end: mapped if they lie so already, else copied."""
    starts, pieces = _end_to_end(picks, name, bounds)
    (sample, firsts, stops), _ = pieces[0]
    if len(pieces) == 1 and len(firsts) and (firsts[1:] == stops[:-1]).all():
        return Sequences(starts, sample[firsts[0] : stops[-1]])
    values = np.empty((starts[-1], sample.shape[1]), sample.dtype)
    for (source, firsts, stops), rest in pieces:
        _pages.copy_rows(source.view(np.uint8), firsts, stops, values[rest].view(np.uint8))
    return Sequences(starts, values)


def _end_to_end(picks: Picks, name: str, bounds: str) -> tuple[Int64s, list[tuple[_Ranges, slice]]]:
    """Where each line starts in a copy, and each segment's ranges with where in it they go."""
    stored = [segment.ranges(name, bounds, rows) for segment, rows in picks]
    lengths = [stops - firsts for _, firsts, stops in stored]
    starts = starts_of(np.concatenate(lengths))
    places = [slice(starts[line], None) for line in accumulate(map(len, lengths[:-1]), initial=0)]
    return starts, list(zip(stored, places, strict=True))


def names_of(encodings: list[Encoding]) -> str:
    return " ".join(sorted(encoding.name for encoding in encodings))


def _note_records(melodies: Melodies) -> Bytes:
    """A row of bytes per note, so that a line lies in one place. Nothing is rounded."""
    pitches: NDArray[Any] = melodies.pitches
    drums = np.isnan(pitches)
    if (drums | (pitches == np.rint(pitches.clip(0, 127)))).all():
        pitches = np.where(drums, _NO_PITCH, pitches).astype(np.uint8)
    records = np.empty(
        len(pitches), [("onset", "<f8"), ("length", "<f4"), ("pitch", pitches.dtype)]
    )
    records["onset"], records["length"] = melodies.onsets, melodies.durations
    records["pitch"] = pitches
    return records.view(np.uint8).reshape(len(records), records.itemsize)
