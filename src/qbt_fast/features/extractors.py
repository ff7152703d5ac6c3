"""The extractors that describe a recording, and the table that lists them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Protocol

from qbt_fast.arrays import Arrays, Float32s
from qbt_fast.model.melodies import Line

#: Each extractor's name, and the module of `features` whose `EXTRACTOR` it is.
TABLE = {
    "audio": "audio.describe",
    "salience": "salience.extractor",
}


class Analyser(Protocol):
    """One extractor's work on one recording. It keeps only a bounded stretch of the samples."""

    def feed(self, block: Float32s, /) -> None:
        """Take the next mono samples, at 16 kHz. The block is shared, and must not be changed."""

    def finish(self) -> Arrays:
        """The recording's arrays by name, or a `QbtError` if it cannot be indexed at all."""


@dataclass(frozen=True)
class Extractor:
    """Makes one representation of a recording.

    Attributes
    ----------
    name
        That of the representation, by which methods ask for it.
    version
        Raise it whenever the arrays change their meaning: the next ``index`` run then redoes them,
        and no others. None is for the audio features, which carry a version in each array's name.
    arrays
        The names of what `Analyser.finish` returns. Each is of shape (rows, columns), with any
        number of rows.
    start
        Makes an `Analyser`.
    notes
        Decodes the arrays to a line of notes, if they describe a melody. It may be empty.
    """

    name: str
    version: int | None
    arrays: tuple[str, ...]
    start: Callable[[], Analyser]
    notes: Callable[[Arrays], Line] | None = None

    def stored_name(self, array: str) -> str:
        """What an index calls one of the arrays."""
        return array if self.version is None else f"{self.name}-{self.version}/{array}"

    @cached_property
    def stored_names(self) -> set[str]:
        return set(map(self.stored_name, self.arrays))

    def is_in(self, names: Iterable[str]) -> bool:
        """Whether these stored names include all of this version's."""
        return self.stored_names.issubset(names)

    def select(self, stored: Arrays) -> Arrays:
        """Its arrays among a recording's, under the names that the analyser gave them."""
        return {array: stored[self.stored_name(array)] for array in self.arrays}


def named(name: str) -> Extractor:
    extractor: Extractor = import_module(f"qbt_fast.features.{TABLE[name]}").EXTRACTOR
    return extractor


def every() -> list[Extractor]:
    return [named(name) for name in TABLE]


class Extraction:
    """An `Analyser` that runs the named extractors side by side, and gives their stored names."""

    def __init__(self, names: Iterable[str]) -> None:
        self._analysers: Mapping[Extractor, Analyser] = {
            extractor: extractor.start() for extractor in map(named, names)
        }

    def feed(self, block: Float32s) -> None:
        for analyser in self._analysers.values():
            analyser.feed(block)

    def finish(self) -> Arrays:
        return {
            extractor.stored_name(name): array
            for extractor, analyser in self._analysers.items()
            for name, array in analyser.finish().items()
        }
