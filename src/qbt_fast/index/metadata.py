"""Metadata that a table supplies for the songs of an index."""

import os
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Self, TypeAlias

from qbt_fast.errors import QbtError, naming
from qbt_fast.index.files import Files
from qbt_fast.index.records import from_blob
from qbt_fast.index.report import Remark
from qbt_fast.index.words import folded
from qbt_fast.index.writer import Writer

Metadata: TypeAlias = str | os.PathLike[str] | Mapping[str, Mapping[str, object]]

# Headings of the column that names the songs, likeliest first.
_KEY_COLUMNS = ("path", "filepath", "file", "filename", "id")


@dataclass(frozen=True)
class MetadataTable:
    """Fields by song. An empty field takes back what an earlier table supplied."""

    name: str
    rows: dict[str, dict[str, str]]

    @classmethod
    def of(cls, metadata: Metadata) -> Self:
        """The table in a file, or in a mapping from ids to fields."""
        if isinstance(metadata, str | os.PathLike):
            with naming(os.fspath(metadata)):
                return cls(os.fspath(metadata), _read_rows(metadata))
        if not isinstance(metadata, Mapping) or not all(
            isinstance(row, Mapping) for row in metadata.values()
        ):
            raise QbtError("metadata must be a table's path, or map each id to a mapping of fields")
        rows = {
            str(id): {str(name): "" if text is None else str(text) for name, text in row.items()}
            for id, row in metadata.items()
        }
        return cls("metadata", rows)

    def supply(self, writer: Writer) -> list[Remark]:
        """Give the songs their fields. Returns a remark on each row that could not be used."""
        files = Files(writer)
        keys = {song: files.keys_named(song) for song in self.rows}
        namesakes = _namesakes(writer, [song for song in keys if not keys[song]])
        remarks = []
        for song, owners in namesakes.items():
            if len(owners) == 1:
                (keys[song],) = owners.values()
            else:
                fits = f"fits {len(owners)} songs; give its id" if owners else "fits no song"
                remarks.append(Remark(self.name, f"the row for {song!r} {fits}"))
        supplied = defaultdict[int, dict[str, str]](dict)
        # A tune's own row overrides the one for its whole book.
        for song in sorted(keys, key=lambda song: -len(keys[song])):
            for key in keys[song]:
                supplied[key] |= self.rows[song]
        for key, fields in sorted(supplied.items()):
            _, details = writer.details(key)
            # "Composer" in a spreadsheet is the "composer" that the file itself gave.
            names = {folded(name): name for name in ("title", *details.metadata, *details.supplied)}
            merged = details.supplied | {names.get(folded(k), k): v for k, v in fields.items()}
            merged = {name: text for name, text in merged.items() if text}
            if merged != details.supplied:
                details.supplied = merged
                writer.rewrite(key, details)
        return remarks


def _read_rows(path: str | os.PathLike[str]) -> dict[str, dict[str, str]]:
    from qbt_fast.io.table import read_table

    header, body = read_table(path)
    names = [folded(name) or f"column {place}" for place, name in enumerate(header, 1)]
    if len(names) < 2:
        raise QbtError("needs a column of ids or file names, and at least one other")
    if repeated := [name for name in names if names.count(name) > 1]:
        raise QbtError(f"has two columns named {repeated[0]!r}")
    plain = ["".join(filter(str.isalnum, name)) for name in names]
    key = names[next((plain.index(name) for name in _KEY_COLUMNS if name in plain), 0)]
    rows: dict[str, dict[str, str]] = {}
    for cells in body:
        row = dict(zip(names, cells, strict=True))
        song = row.pop(key)
        if rows.setdefault(song, row) != row:
            raise QbtError(f"has two different rows whose {key} is {song!r}")
    return rows


def _namesakes(writer: Writer, songs: list[str]) -> dict[str, dict[object, list[int]]]:
    """For names that are not ids, the keys of the songs that each could mean, by their file."""
    spelt = {song: _spelling(song) for song in songs}
    found: dict[str, dict[object, list[int]]] = {name: {} for name in spelt.values()}
    for key, id, source, folder, file in writer.connection.execute(
        "SELECT key, songs.id, source, path, file FROM songs"
        " LEFT JOIN sources ON source = sources.number LEFT JOIN folders ON folder = folders.number"
        + ("" if songs else " LIMIT 0")
    ):
        path = PurePosixPath(_spelling(from_blob(folder) + from_blob(file))) if source else None
        for name in {_spelling(from_blob(id)), *_endings(path)} & found.keys():
            found[name].setdefault(source or id, []).append(key)
    return {song: found[name] for song, name in spelt.items()}


def _endings(path: PurePosixPath | None) -> Iterator[str]:
    """A file's name with ever more of its folders, with and without its suffix."""
    for whole in (path, path.with_suffix("")) if path else ():
        for first in range(len(whole.parts)):
            yield "/".join(whole.parts[first:]).replace("//", "/")


def _spelling(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold().replace("\\", "/").removeprefix("./")
