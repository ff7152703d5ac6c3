"""One committed state of an index, as a search sees it."""

import sqlite3
from collections.abc import Iterable
from typing import Any, cast

import numpy as np

from qbt_fast.arrays import Arrays, Int64s
from qbt_fast.errors import QbtError
from qbt_fast.features import extractors
from qbt_fast.model.melodies import Line
from qbt_fast.store.cache import Cache
from qbt_fast.store.faults import StaleSnapshot
from qbt_fast.store.filters import Where, is_filter, match_expression
from qbt_fast.store.records import Record, read_records, spellings, to_blob
from qbt_fast.store.schema import Listing, Manifest
from qbt_fast.store.segment import KINDS, BaseSegment, RecordingSegment, Segment
from qbt_fast.store.storage import Storage

_KEPT_MELODIES = 256
_NO_ROWS = np.empty(0, np.int64)


class Snapshot:
    """The segments of one commit, and the way from their keys to songs.

    Attributes
    ----------
    segments, recording_segments
        Those of melodies, and those of recordings.
    songs, recordings
        How many melodies, and how many recordings, are in them and not removed.
    derived
        What searches have computed from the recordings.
    warned
        The representations of whose gaps a search has told.
    """

    def __init__(self, storage: Storage, manifest: Manifest, previous: "Snapshot | None") -> None:
        self.manifest = manifest
        self._storage = storage
        # A segment that is still in use keeps what it has checked and derived.
        known = previous._by_name if previous else {}
        self._by_name: dict[str, BaseSegment[Any]] = {
            each.name: known.get(each.name)
            or KINDS[each.kind](storage.get(each.name), each.rows, each.notes)
            for each in manifest.listings
            if each.kind in KINDS
        }
        every = self._by_name.values()
        self.segments = [each for each in every if isinstance(each, Segment)]
        self.recording_segments = [each for each in every if isinstance(each, RecordingSegment)]
        self.songs = sum(each.live_songs for each in self._listings(Segment.kind))
        self.recordings = sum(each.live_songs for each in self._listings(RecordingSegment.kind))
        self._melodies: dict[int, Line] = {}
        self._live: dict[str, Int64s | None] = {}
        stamp = manifest.stamp(RecordingSegment.kind)
        same = previous and previous.derived.stamp == stamp
        self.derived: Cache = previous.derived if previous and same else Cache(storage.path, stamp)
        self.warned: dict[str, object] = {}

    def rows(self, where: Where = None) -> list[Int64s | None]:
        """For each of `segments`, its live rows that pass the filter, ascending; None is all."""
        return self._rows(Segment.kind, where)

    def recording_rows(self, where: Where = None) -> list[Int64s | None]:
        """Like `rows`, for `recording_segments`."""
        return self._rows(RecordingSegment.kind, where)

    def records(self, keys: Iterable[int]) -> list[Record]:
        """The songs with these keys, in this order."""
        wanted = keys.tolist() if isinstance(keys, np.ndarray) else [int(key) for key in keys]
        with self._storage.catalogue.reading() as connection:
            found = dict(read_records(connection, wanted))
            if not all(key in found for key in wanted):
                if self.manifest.is_latest(connection):
                    raise sqlite3.DatabaseError("a song is missing")
                raise StaleSnapshot("songs were removed from the index during the search")
        return [found[key] for key in wanted]

    def recording_key(self, id: str) -> int | None:
        """The key of the recording with this id, if there is one."""
        found = self._locate(id)
        return found[0] if found and isinstance(found[1], RecordingSegment) else None

    def recording(self, id: str) -> Arrays | None:
        """The stored arrays of the recording with this id, if there is one."""
        key, segment = self._locate(id) or (0, None)
        return segment.recording(key) if isinstance(segment, RecordingSegment) else None

    def recordings_with(self, extractor: extractors.Extractor) -> int:
        """How many recordings have the arrays of this version of an extractor."""
        listings = self._listings(RecordingSegment.kind)
        return sum(each.live_songs for each in listings if extractor.is_in(each.layout.split()))

    def line(self, id: str, name: str | None = None) -> tuple[Record, Line]:
        """A song's line of this name, or its first. A recording has one: its melody."""
        if not (found := self._locate(id)):
            raise QbtError(f"no song has the id {id!r}")
        key, segment = found
        (record,) = self.records([key])
        if name and name not in record.line_names:
            raise QbtError(f"{id}: has no line {name!r}")
        if not isinstance(segment, Segment):
            # Decoding takes 8 ms a minute, and a live search draws the same hits again and again.
            if (line := self._melodies.get(key)) is None:
                if len(self._melodies) >= _KEPT_MELODIES:
                    self._melodies.clear()
                stored = cast(RecordingSegment, segment).recording(key)
                line = self._melodies[key] = _melody(id, stored)
            return record, line
        place = record.line_names.index(name) if name else 0
        return record, segment.melodies(segment.rows_of(np.array([key])))[place]

    def page(self, kind: str, where: Where, start: int, count: int) -> tuple[int, list[Record]]:
        """How many songs of a kind pass the filter now, and `count` of them in order of id."""
        songs = "FROM songs WHERE segment IN (SELECT number FROM segments WHERE kind = :kind)"
        values: dict[str, object] = {"kind": kind, "start": start, "count": count}
        with self._storage.catalogue.transaction() as connection:
            if is_filter(where):
                songs += " AND key IN (SELECT rowid FROM words WHERE words MATCH :words)"
                values["words"] = match_expression(connection, where)
                (total,) = connection.execute(f"SELECT count(*) {songs}", values).fetchone()
            else:
                listings = Manifest.read(connection).listings
                total = sum(each.live_songs for each in listings if each.kind == kind)
            if start >= total or not count:
                return total, []
            page = f"SELECT key {songs} ORDER BY id LIMIT :count OFFSET :start"
            keys = [key for (key,) in connection.execute(page, values)]
            found = dict(read_records(connection, keys))
        return total, [found[key] for key in keys]

    def keys(self, kind: str, where: Where = None) -> Int64s:
        """The keys, ascending, of every live ``"melody"`` or ``"recording"`` that passes."""
        found = [_NO_ROWS]
        for listing, rows in zip(self._listings(kind), self._rows(kind, where), strict=True):
            keys = self._by_name[listing.name].keys
            found.append(keys if rows is None else keys[rows])
        return np.unique(np.concatenate(found))

    def _locate(self, id: str) -> tuple[int, BaseSegment[Any]] | None:
        with self._storage.catalogue.reading() as connection:
            statement = "SELECT key, name FROM songs JOIN segments ON segment = number WHERE id = ?"
            rows = (connection.execute(statement, (to_blob(each),)) for each in spellings(str(id)))
            row = next((row for found in rows for row in found.fetchall()), None)
        if row and row[1] not in self._by_name:
            raise StaleSnapshot(f"{id}: the index has changed meanwhile")
        return (row[0], self._by_name[row[1]]) if row else None

    def _listings(self, kind: str) -> list[Listing]:
        return [listing for listing in self.manifest.listings if listing.kind == kind]

    def _rows(self, kind: str, where: Where) -> list[Int64s | None]:
        if not is_filter(where):
            return [self._live_rows(listing) for listing in self._listings(kind)]
        keys = self._matching(where)
        return [self._rows_among(listing, keys) for listing in self._listings(kind)]

    def _live_rows(self, listing: Listing) -> Int64s | None:
        if listing.removed and listing.name not in self._live:
            live = np.ones(listing.rows, bool)
            live[self._by_name[listing.name].rows_of(listing.removed_keys)] = False
            self._live[listing.name] = np.flatnonzero(live)
        return self._live.get(listing.name)

    def _rows_among(self, listing: Listing, keys: Int64s) -> Int64s | None:
        first, stop = keys.searchsorted([listing.first_key, listing.last_key + 1])
        if first == stop:
            return _NO_ROWS
        keys = keys[first:stop]
        if listing.removed:
            keys = np.setdiff1d(keys, listing.removed_keys, assume_unique=True)
        rows = self._by_name[listing.name].rows_of(keys)
        return None if len(rows) == listing.rows else rows

    def _matching(self, where: Where) -> Int64s:
        with self._storage.catalogue.transaction() as connection:
            query = match_expression(connection, where)
            # One string is several times quicker to fetch than a row for each key.
            (text,) = connection.execute(
                "SELECT group_concat(rowid) FROM words WHERE words MATCH ?", (query,)
            ).fetchone()
            (removals,) = connection.execute("SELECT removals FROM state").fetchone()
        keys = np.sort(np.fromstring(text, np.int64, sep=",")) if text else _NO_ROWS
        if removals != self.manifest.removals and (keys >= self.manifest.next_key).any():
            raise StaleSnapshot("songs were replaced in the index during the search")
        return keys


def _melody(id: str, stored: Arrays) -> Line:
    for extractor in extractors.every():
        if extractor.notes and extractor.is_in(stored):
            if len((line := extractor.notes(extractor.select(stored))).onsets):
                return line
            raise QbtError(f"{id}: is a recording in which no melody was found")
    raise QbtError(f"{id}: is a recording whose melody is not indexed; add its file again")
