"""A song's row in the catalogue."""

import json
import sqlite3
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

_KEYS_PER_STATEMENT = 500
_RECORDS = (
    "SELECT key, songs.id, details, checksum, CAST(path || file AS BLOB) FROM songs"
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

    def record(self, id: str, source: str | None = None) -> Record:
        metadata = self.metadata | self.supplied
        title = metadata.pop("title") if "title" in self.supplied else self.title
        return Record(id, title, metadata, tuple(self.line_names), source)

    def packed(self) -> bytes:
        return to_blob(_to_json([self.title, self.metadata, self.line_names, self.supplied]))

    @classmethod
    def of_row(cls, key: int, id: object, details: object, expected: object) -> "Details":
        """Unpack the first four columns of a song's row."""
        if not (
            isinstance(id, bytes)
            and isinstance(details, bytes)
            and checksum(key, id, details) == expected
        ):
            raise sqlite3.DatabaseError("a song fails its checksum")
        return cls(*_from_json(from_blob(details))[0])


def read_records(connection: sqlite3.Connection, keys: list[int]) -> Iterator[tuple[int, Record]]:
    """Those of these songs that exist, in any order."""
    for first in range(0, len(keys), _KEYS_PER_STATEMENT):
        some = keys[first : first + _KEYS_PER_STATEMENT]
        rows = connection.execute(_RECORDS.format(",".join("?" * len(some))), some).fetchall()
        for key, id, details, expected, path in rows:
            source = path and from_blob(path)
            yield key, Details.of_row(key, id, details, expected).record(from_blob(id), source)


def checksum(key: int, id: bytes, details: bytes) -> int:
    """SQLite does not notice a changed byte in a row, so each song carries this."""
    return zlib.crc32(b"%d %b %b" % (key, id, details))


def to_blob(text: str) -> bytes:
    """UTF-8 that also holds the lone surrogates of undecodable file names."""
    return text.encode("utf-8", "surrogatepass")


def from_blob(blob: object) -> str:
    if not isinstance(blob, bytes):
        raise sqlite3.DatabaseError("a row is unreadable")
    return blob.decode("utf-8", "surrogatepass")
