"""Describe an index, and check all of it."""

import os
import sqlite3
from collections import defaultdict
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from qbt_fast.features import extractors
from qbt_fast.ingest.sources import is_gone
from qbt_fast.store import words
from qbt_fast.store.arrayfile import check_all
from qbt_fast.store.catalogue import CATALOGUE, Catalogue
from qbt_fast.store.faults import StaleSnapshot
from qbt_fast.store.folder import absolute
from qbt_fast.store.records import from_blob, read_records
from qbt_fast.store.schema import Manifest, field_numbers
from qbt_fast.store.segment import Segment
from qbt_fast.store.storage import Storage, check_headers


def describe(storage: Storage) -> dict[str, Any]:
    """Counts, sizes and field names. Removed lines and notes count until they are merged away."""
    with storage.catalogue.transaction() as connection:
        manifest = Manifest.read(connection)
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        fields = sorted(map(from_blob, field_numbers(connection)))
    with suppress(StaleSnapshot):  # A writer has merged it since.
        check_headers(storage, manifest)
    melodies = [each for each in manifest.listings if each.kind == Segment.kind]
    others = [each for each in manifest.listings if each.kind != Segment.kind]
    return {
        "format": version,
        "songs": sum(each.live_songs for each in manifest.listings),
        "melodies": sum(each.live_songs for each in melodies),
        "lines": sum(each.rows for each in melodies),
        "notes": sum(each.notes for each in melodies),
        "recordings": sum(each.live_songs for each in others),
        "without_melody": sum(
            each.live_songs
            for each in others
            if not any(e.notes and e.is_in(each.layout.split()) for e in extractors.every())
        ),
        "windows": sum(each.rows for each in others),
        "segments": len(manifest.listings),
        "bytes": sum(map(_size, storage.path.iterdir())) if storage.path else 0,
        "encodings": sorted({name for each in melodies for name in each.layout.split()}),
        "fields": fields,
    }


def count_gone(storage: Storage, folders: list[str]) -> int:
    """How many of the indexed files in and below these folders no longer exist."""
    roots = tuple(os.path.join(absolute(folder), "") for folder in folders)  # noqa: PTH118
    with storage.catalogue.reading() as connection:
        rows = connection.execute(
            "SELECT path, file FROM sources JOIN folders ON folder = folders.number"
        )
        paths = (from_blob(folder) + from_blob(file) for folder, file in rows)
        return sum(path.startswith(roots) and is_gone(path) for path in paths)


def verify(storage: Storage) -> None:
    """Raise a `QbtError` that names the first damage in the catalogue or any segment."""
    # A connection of its own keeps this index's searches from waiting.
    catalogue = Catalogue(storage.path / CATALOGUE) if storage.path else storage.catalogue
    try:
        while True:
            manifest = None
            try:
                with catalogue.transaction() as connection:
                    manifest = Manifest.read(connection)
                    _verify_segments(storage, connection, manifest)
                    _verify_catalogue(connection, manifest)
                return
            except StaleSnapshot:
                with catalogue.reading() as connection:
                    if manifest and manifest.is_latest(connection):
                        raise
    finally:
        catalogue.disconnect()


def _verify_segments(storage: Storage, connection: sqlite3.Connection, manifest: Manifest) -> None:
    listed = defaultdict(list)
    for key, number in connection.execute("SELECT key, segment FROM songs ORDER BY key"):
        listed[number].append(key)
    for listing in manifest.listings:
        arrays = storage.get(listing.name)
        check_all(arrays)
        live = np.setdiff1d(arrays["keys"], listing.removed_keys)
        if live.tolist() != listed.pop(listing.number, []):
            raise sqlite3.DatabaseError(f"its songs are not those of segment {listing.name}")
    if listed:
        raise sqlite3.DatabaseError("some of its songs are in no segment")


def _verify_catalogue(connection: sqlite3.Connection, manifest: Manifest) -> None:
    (verdict,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
    if verdict != "ok":
        raise sqlite3.DatabaseError(verdict)
    keys = [key for (key,) in connection.execute("SELECT key FROM songs")]
    fields, balance = field_numbers(connection), 0
    for key, record in read_records(connection, keys):
        terms = " ".join(
            words.stored_terms(fields.get(words.field_name(name), -1), text)
            for name, text in record.texts()
        )
        balance += sum(hash((term, key, place)) for place, term in enumerate(terms.split()))
    connection.execute("CREATE VIRTUAL TABLE temp.terms USING fts5vocab(main, words, instance)")
    balance -= sum(map(hash, connection.execute("SELECT term, doc, offset FROM temp.terms")))
    if (balance and manifest.words_version == words.VERSION) or not _can_seek_words(connection):
        raise sqlite3.DatabaseError("its words are not those of its songs")


def _can_seek_words(connection: sqlite3.Connection) -> bool:
    """A filter seeks its words through a directory of pages, which a scan does not use."""
    connection.execute("CREATE VIRTUAL TABLE temp.counts USING fts5vocab(main, words, row)")
    count = "SELECT count(*) FROM words WHERE words MATCH ?"
    return all(
        connection.execute(count, (f'"{term}"',)).fetchone()[0] == songs
        for term, songs in islice(
            connection.execute("SELECT term, doc FROM temp.counts"), 0, None, 16
        )
    )


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0
