"""A song's row in the catalogue."""

import json
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, product
from typing import Any, NamedTuple
from unicodedata import normalize

from qbt_fast.model.melodies import Tune

#: What `Details.of_row` takes.
SONG_COLUMNS = "key, songs.id, details, source, songs.checksum"

_KEYS_PER_STATEMENT = 500
_MOST_SPELLINGS = 64
_RECORDS = (
    f"SELECT {SONG_COLUMNS}, path, file, name, sources.id, sources.checksum FROM songs"
    " LEFT JOIN sources ON source = sources.number LEFT JOIN folders ON folder = folders.number"
    " WHERE key IN ({})"
)
_from_json = json.JSONDecoder().raw_decode
_to_json = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode


class Record(NamedTuple):
    """What is known of a song beside its music. `source` is its file's path, if it has one."""

    id: str
    title: str
    metadata: dict[str, str]
    line_names: tuple[str, ...]
    source: str | None = None

    def texts(self) -> list[tuple[str, str]]:
        """The name and text of every field that a filter can ask for."""
        return [("id", self.id), ("title", self.title), *self.metadata.items()]


@dataclass
class Details:
    """A song's text. What a table `supplied` is kept apart, so that it outlasts a changed file."""

    title: str
    metadata: dict[str, str]
    line_names: list[str]
    supplied: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, tune: Tune) -> "Details":
        """A tune's text, with a name of its own for each line."""
        names: list[str] = []
        for place, line in enumerate(tune.lines, 1):
            names.append(f"{line.name} ({place})" if line.name in names else line.name)
        return cls(tune.title, dict(tune.metadata), names)

    def record(self, id: str, source: str | None = None) -> Record:
        metadata = self.metadata | self.supplied
        title = metadata.pop("title") if "title" in self.supplied else self.title
        return Record(id, title, metadata, tuple(self.line_names), source)

    def packed(self) -> bytes:
        return to_blob(_to_json([self.title, self.metadata, self.line_names, self.supplied]))

    @classmethod
    def of_row(cls, row: Sequence[Any]) -> tuple[str, "Details"]:
        """A song's id and text, from its `SONG_COLUMNS`."""
        key, id, details, source, expected = row
        if checksum(key, source or 0, id, details) != expected:
            raise sqlite3.DatabaseError("a song fails its checksum")
        return from_blob(id), cls(*_from_json(from_blob(details))[0])


class Entry(NamedTuple):
    """One song of a file. `label` tells it from the others; `content` is what a segment holds."""

    label: str
    details: Details
    content: Any


def read_records(connection: sqlite3.Connection, keys: list[int]) -> Iterator[tuple[int, Record]]:
    """Those of these songs that exist, in any order."""
    for first in range(0, len(keys), _KEYS_PER_STATEMENT):
        some = keys[first : first + _KEYS_PER_STATEMENT]
        for row in connection.execute(_RECORDS.format(",".join("?" * len(some))), some).fetchall():
            id, details = Details.of_row(row[:5])
            yield row[0], details.record(id, row[3] and checked_path(*row[5:]))


def checked_path(folder: bytes, file: bytes, name: bytes, id: bytes, expected: int) -> str:
    """The path in a file's row."""
    if checksum(folder, file, name, id) != expected:
        raise sqlite3.DatabaseError("a file's row fails its checksum")
    return from_blob(folder + file)


def checksum(*values: int | bytes) -> int:
    """SQLite does not notice a changed byte in a row, so songs and files carry this."""
    try:
        return zlib.crc32(b" ".join([v if isinstance(v, bytes) else b"%d" % v for v in values]))
    except (TypeError, ValueError, OverflowError):
        raise sqlite3.DatabaseError("a row is unreadable") from None


def spellings(id: str) -> Iterator[str]:
    """An id as it was typed, and then with the accents of each folder and name composed or not."""
    yield id
    if not id.isascii():
        parts = [{normalize("NFC", part), normalize("NFD", part)} for part in id.split("/")]
        yield from (normalize(form, id) for form in ("NFC", "NFD"))
        yield from islice(map("/".join, product(*map(sorted, parts))), _MOST_SPELLINGS)


def to_blob(text: str) -> bytes:
    """UTF-8 that also holds the lone surrogates of undecodable file names."""
    return text.encode("utf-8", "surrogatepass")


def from_blob(blob: bytes) -> str:
    try:
        return str(blob, "utf-8", "surrogatepass")
    except (TypeError, UnicodeDecodeError):
        raise sqlite3.DatabaseError("a row is unreadable") from None
