"""The catalogue's tables, and the list of segments that it holds."""

import json
import sqlite3
import zlib
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from qbt_fast.arrays import Int64s
from qbt_fast.store import words
from qbt_fast.store.faults import FORMAT

APPLICATION_ID = int.from_bytes(b"QBTF", "big")

_TABLES = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT};
BEGIN;
CREATE TABLE state (
    generation TEXT NOT NULL, next_key INTEGER NOT NULL, removals INTEGER NOT NULL,
    words_version TEXT NOT NULL, checksum INTEGER NOT NULL
);
CREATE TABLE segments (
    number INTEGER PRIMARY KEY, name TEXT NOT NULL, kind TEXT NOT NULL, layout TEXT NOT NULL,
    songs INTEGER NOT NULL, rows INTEGER NOT NULL, notes INTEGER NOT NULL, weight INTEGER NOT NULL,
    first_key INTEGER NOT NULL, last_key INTEGER NOT NULL, removed BLOB NOT NULL
);
CREATE TABLE songs (
    key INTEGER PRIMARY KEY, id BLOB NOT NULL UNIQUE, details BLOB NOT NULL,
    checksum INTEGER NOT NULL, segment INTEGER NOT NULL, source INTEGER, digest BLOB
);
CREATE INDEX songs_by_source ON songs (source) WHERE source IS NOT NULL;
CREATE TABLE folders (number INTEGER PRIMARY KEY, path BLOB NOT NULL UNIQUE);
CREATE TABLE sources (
    number INTEGER PRIMARY KEY, folder INTEGER NOT NULL, file BLOB NOT NULL, name BLOB NOT NULL,
    id BLOB NOT NULL, stamp BLOB NOT NULL, digest BLOB NOT NULL, kind TEXT NOT NULL,
    reader TEXT NOT NULL, checksum INTEGER NOT NULL, UNIQUE (folder, file)
);
CREATE INDEX sources_by_name ON sources (name);
CREATE INDEX sources_by_digest ON sources (digest);
CREATE TABLE fields (number INTEGER PRIMARY KEY, name BLOB NOT NULL UNIQUE);
INSERT INTO fields VALUES (0, CAST('id' AS BLOB)), (1, CAST('title' AS BLOB));
CREATE VIRTUAL TABLE words USING fts5 (terms, content='', columnsize=0, tokenize='ascii');
"""


class Listing(NamedTuple):
    """A segment as the catalogue knows it. Its counts include the songs that were `removed`."""

    number: int
    name: str
    kind: str
    layout: str
    songs: int
    rows: int
    notes: int
    weight: int
    first_key: int
    last_key: int
    removed: bytes = b""

    @property
    def removed_keys(self) -> Int64s:
        return np.frombuffer(self.removed, "<i8")

    @property
    def live_songs(self) -> int:
        return self.songs - len(self.removed) // 8

    @property
    def live_weight(self) -> int:
        return self.weight * self.live_songs // self.songs


@dataclass
class Manifest:
    """One committed state of an index. `generation` differs for every one."""

    generation: str = ""
    next_key: int = 1
    removals: int = 0
    words_version: str = words.VERSION
    listings: list[Listing] = field(default_factory=list)

    @classmethod
    def read(cls, connection: sqlite3.Connection) -> Self:
        """Load and check it, within a transaction."""
        states = connection.execute("SELECT * FROM state").fetchall()
        rows = connection.execute("SELECT * FROM segments ORDER BY number").fetchall()
        try:
            ((generation, next_key, removals, words_version, checksum),) = states
            manifest = cls(
                generation, next_key, removals, words_version, [*map(Listing._make, rows)]
            )
            if manifest._checksum() == checksum:
                return manifest
        except (TypeError, ValueError):
            pass
        raise sqlite3.DatabaseError("its list of segments fails its checksum")

    def write(self, connection: sqlite3.Connection) -> None:
        self.listings.sort()
        state = (self.generation, self.next_key, self.removals, self.words_version)
        connection.execute("DELETE FROM state")
        connection.execute("INSERT INTO state VALUES (?,?,?,?,?)", (*state, self._checksum()))
        connection.execute("DELETE FROM segments")
        connection.executemany("INSERT INTO segments VALUES (?,?,?,?,?,?,?,?,?,?,?)", self.listings)

    def is_latest(self, connection: sqlite3.Connection) -> bool:
        """Whether nothing has been committed since it was read."""
        return bool(
            connection.execute("SELECT generation FROM state").fetchone() == (self.generation,)
        )

    def stamp(self, kind: str) -> str:
        """Changes with the songs of one kind, and with their places in segments."""
        parts = [each.name.encode() + each.removed for each in self.listings if each.kind == kind]
        return f"{zlib.crc32(b''.join(parts)):08x}"

    def _checksum(self) -> int:
        state = [self.generation, self.next_key, self.removals, self.words_version]
        text = json.dumps([state, [listing[:-1] for listing in self.listings]])
        return zlib.crc32(b"".join([text.encode(), *(each.removed for each in self.listings)]))


def field_numbers(connection: sqlite3.Connection) -> dict[bytes, int]:
    """The number of every field, under its name as `words.field_name` spells it."""
    return dict(connection.execute("SELECT CAST(name AS BLOB), number FROM fields").fetchall())


def create_tables(connection: sqlite3.Connection) -> None:
    """Make an empty database the catalogue of an empty index."""
    connection.executescript(_TABLES)
    Manifest().write(connection)
    connection.execute("COMMIT")
