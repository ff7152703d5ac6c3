"""One write to an index: songs in, songs out, and the segments that result."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from qbt_fast.arrays import Arrays
from qbt_fast.store import words
from qbt_fast.store.faults import FORMAT
from qbt_fast.store.folder import new_name
from qbt_fast.store.merging import SEGMENT_WEIGHT, due_for_merging
from qbt_fast.store.records import SONG_COLUMNS, Details, checksum, read_records, to_blob
from qbt_fast.store.schema import Listing, Manifest
from qbt_fast.store.segment import KINDS, BaseSegment, RecordingSegment, names_of
from qbt_fast.store.storage import Storage, check_headers

# Counted for every song, so that a batch of very short ones is bounded too.
_SONG_WEIGHT = 200


@dataclass
class _Batch:
    """The songs of a segment to be: (id, key, content, rows) each."""

    number: int
    songs: list[tuple[str, int, Any, int]] = field(default_factory=list)
    weight: int = 0


@contextmanager
def writing(storage: Storage) -> Iterator["Writer"]:
    """A writer whose work is committed, all of it or none, when the block ends."""
    with storage.writing() as connection:
        writer = Writer(storage, connection)
        yield writer
        writer.finish()


class Writer:
    """Keeps the songs' rows, their words and their segments in step."""

    def __init__(self, storage: Storage, connection: sqlite3.Connection) -> None:
        self.connection = connection
        self._storage = storage
        self._changes = connection.total_changes
        self._manifest = Manifest.read(connection)
        #: Songs with this key or a higher one came with this write.
        self.first_key = self._manifest.next_key
        self.listings = {listing.number: listing for listing in self._manifest.listings}
        self._last_number = max(self.listings, default=0)
        self._batches: dict[tuple[str, str], _Batch] = {}
        self._removed: defaultdict[int, list[int]] = defaultdict(list)
        self._opened: dict[int, RecordingSegment] = {}
        self._fields: dict[str, int] = {}
        if self._manifest.words_version != words.VERSION:
            self.index_words_again()

    def insert(
        self,
        id: str,
        details: Details,
        kind: str,
        content: object,
        *,
        source: int | None = None,
        digest: bytes | None = None,
    ) -> None:
        """Add a song whose id is free."""
        key = self._manifest.next_key
        self._manifest.next_key += 1
        segment = self._queue(id, key, kind, content)
        name, packed = to_blob(id), details.packed()
        self.connection.execute(
            "INSERT INTO songs VALUES (?,?,?,?,?,?,?)",
            (key, name, packed, checksum(key, source or 0, name, packed), segment, source, digest),
        )
        self._index_words(key, id, details)

    def delete(self, key: int) -> tuple[str, Details]:
        """Remove a song, and return its id and text. Its rows stay until a merge."""
        id, details = self._unindex_words(key)
        (segment,) = self.first("SELECT segment FROM songs WHERE key = ?", key)
        self.connection.execute("DELETE FROM songs WHERE key = ?", (key,))
        self._removed[segment].append(key)
        self._manifest.removals += 1
        return id, details

    def details(self, key: int) -> tuple[str, Details]:
        """A song's id and text."""
        row = self.first(f"SELECT {SONG_COLUMNS} FROM songs WHERE key = ?", key)
        if row is None:
            raise sqlite3.DatabaseError("a song is missing")
        return Details.of_row(row)

    def rewrite(self, key: int, details: Details) -> None:
        """Change a song's text."""
        id, _ = self._unindex_words(key)
        packed = details.packed()
        (source,) = self.first("SELECT source FROM songs WHERE key = ?", key)
        self.connection.execute(
            "UPDATE songs SET details = ?, checksum = ? WHERE key = ?",
            (packed, checksum(key, source or 0, to_blob(id), packed), key),
        )
        self._index_words(key, id, details)

    def first(self, statement: str, *values: object) -> Any:
        """The first row that a statement selects, or None."""
        return self.connection.execute(statement, values).fetchone()

    def column(self, statement: str, *values: object) -> list[Any]:
        """The first value of every row that a statement selects."""
        return [row[0] for row in self.connection.execute(statement, values)]

    def segment(self, listing: Listing) -> BaseSegment[Any]:
        return KINDS[listing.kind](self._storage.get(listing.name))

    def recording(self, key: int) -> Arrays:
        """The arrays that are stored for a recording."""
        (number,) = self.first("SELECT segment FROM songs WHERE key = ?", key)
        for batch in self._batches.values():
            if batch.number == number:
                return next(cast(Arrays, song[2]) for song in batch.songs if song[1] == key)
        if number not in self._opened:
            self._opened[number] = RecordingSegment(self._storage.get(self.listings[number].name))
        return self._opened[number].recording(key)

    def check_headers(self) -> None:
        check_headers(self._storage, self._manifest)

    def copy_songs(self, listing: Listing) -> None:
        """Move a segment's live songs to new ones. If it cannot be read, nothing has changed."""
        removed = {*listing.removed_keys.tolist(), *self._removed[listing.number]}
        songs = [song for song in self.segment(listing).songs() if song[0] not in removed]
        records = dict(read_records(self.connection, [key for key, _ in songs]))
        if len(records) != len(songs):
            raise sqlite3.DatabaseError("a song is missing")
        self.connection.executemany(
            "UPDATE songs SET segment = ? WHERE key = ?",
            [(self._queue(records[key].id, key, listing.kind, each), key) for key, each in songs],
        )
        del self.listings[listing.number]

    def index_words_again(self) -> None:
        """Rebuild the full-text table from the songs' rows."""
        self.connection.execute("INSERT INTO words (words) VALUES ('delete-all')")
        for row in self.connection.execute(f"SELECT {SONG_COLUMNS} FROM songs"):
            self._index_words(row[0], *Details.of_row(row))
        self._manifest.words_version = words.VERSION

    def finish(self) -> None:
        """Write what is waiting, merge what is due, and list the segments."""
        self._flush_all()
        while self._removed:
            number, keys = self._removed.popitem()
            if listing := self.listings.pop(number, None):
                removed = np.union1d(listing.removed_keys, np.array(keys, np.int64))
                if len(removed) < listing.songs:
                    self.listings[number] = listing._replace(
                        removed=removed.astype("<i8").tobytes()
                    )
        for listing in due_for_merging([*self.listings.values()], bool(self._storage.path)):
            self.copy_songs(listing)
        self._flush_all()
        if self.connection.total_changes != self._changes:
            self._manifest.generation = new_name()
            self._manifest.listings = [*self.listings.values()]
            self._manifest.write(self.connection)
            self.connection.execute(f"PRAGMA user_version = {FORMAT}")

    def _queue(self, id: str, key: int, kind: str, content: object) -> int:
        """Put a song in the batch that it fits, and return the number of that segment."""
        rows, size = KINDS[kind].measure(content)
        group = kind, KINDS[kind].layout_of(content)
        if group not in self._batches:
            self._last_number += 1
            self._batches[group] = _Batch(self._last_number)
        batch = self._batches[group]
        batch.songs.append((id, key, content, rows))
        batch.weight += size + _SONG_WEIGHT
        if batch.weight >= SEGMENT_WEIGHT:
            self._flush(*group)
        return batch.number

    def _flush_all(self) -> None:
        for group in list(self._batches):
            self._flush(*group)

    def _flush(self, kind: str, layout: str) -> None:
        batch, segment_type = self._batches.pop((kind, layout)), KINDS[kind]
        _, keys, contents, rows = zip(*sorted(batch.songs, key=lambda song: song[0]), strict=True)
        # In memory, an encoding costs nothing until a search wants it.
        encodings = segment_type.encodings() if self._storage.path else []
        arrays = {"keys": np.repeat(np.array(keys, np.int64), rows)}
        arrays |= segment_type.pack(contents, encodings)
        name, segment = new_name(), segment_type(arrays)
        self._storage.put(name, arrays, segment.pages())
        self.listings[batch.number] = Listing(
            number=batch.number,
            name=name,
            kind=kind,
            layout=layout or names_of(encodings),
            songs=len(keys),
            rows=len(segment),
            notes=segment.notes,
            weight=batch.weight,
            first_key=min(keys),
            last_key=max(keys),
        )

    def _index_words(self, key: int, id: str, details: Details) -> None:
        self.connection.execute(
            "INSERT INTO words (rowid, terms) VALUES (?, ?)", (key, self._terms(id, details))
        )

    def _unindex_words(self, key: int) -> tuple[str, Details]:
        id, details = self.details(key)
        self.connection.execute(
            "INSERT INTO words (words, rowid, terms) VALUES ('delete', ?, ?)",
            (key, self._terms(id, details)),
        )
        return id, details

    def _terms(self, id: str, details: Details) -> str:
        texts = details.record(id).texts()
        return " ".join([words.stored_terms(self._field(name), text) for name, text in texts])

    def _field(self, name: str) -> int:
        if name not in self._fields:
            blob = words.field_name(name)
            self.connection.execute("INSERT OR IGNORE INTO fields (name) VALUES (?)", (blob,))
            (self._fields[name],) = self.first("SELECT number FROM fields WHERE name = ?", blob)
        return self._fields[name]
