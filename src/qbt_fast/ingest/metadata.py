"""Metadata that a table supplies for the songs of an index."""

import math
import os
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self, TypeAlias

from qbt_fast.errors import QbtError, naming
from qbt_fast.ingest.files import Files
from qbt_fast.ingest.reading import kind_by_name
from qbt_fast.ingest.report import Remark
from qbt_fast.store.names import songs_called
from qbt_fast.store.words import folded
from qbt_fast.store.writer import Writer

Metadata: TypeAlias = str | os.PathLike[str] | Mapping[str, Mapping[str, object]]

_FILE_HEADINGS = ("path", "filepath", "file", "filename")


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
            str(id): {str(name): _text(text) for name, text in row.items()}
            for id, row in metadata.items()
        }
        return cls("metadata", rows)

    def supply(self, writer: Writer) -> list[Remark]:
        """Give the songs their fields. Returns a remark on each row that could not be used."""
        files = Files(writer)
        keys = {song: files.keys_named(song) for song in self.rows}
        namesakes = songs_called(writer, [song for song in keys if not keys[song]])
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


def _text(value: object) -> str:
    """A data frame marks an empty cell with NaN."""
    return "" if value is None or (isinstance(value, float) and math.isnan(value)) else str(value)


def _read_rows(path: str | os.PathLike[str]) -> dict[str, dict[str, str]]:
    from qbt_fast.io.table import read_table

    header, body = read_table(path)
    names = [folded(name) or f"column {place}" for place, name in enumerate(header, 1)]
    if len(names) < 2:
        raise QbtError("needs a column of ids or file names, and at least one other")
    if repeated := [name for name in names if names.count(name) > 1]:
        raise QbtError(f"has two columns named {repeated[0]!r}")
    if named := [name for name in header if _is_file_name(name)]:
        raise QbtError(f"its first row must name the columns, but holds {named[0]!r}")
    key = _key_column(names, body)
    rows: dict[str, dict[str, str]] = {}
    for cells in body:
        row = dict(zip(names, cells, strict=True))
        song = row.pop(key)
        if rows.setdefault(song, row) != row:
            raise QbtError(f"has two different rows whose {key} is {song!r}")
    return rows


def _key_column(names: list[str], body: list[list[str]]) -> str:
    """The column that names the songs. One headed "id" may be only a running number."""
    columns = {name: [row[place] for row in body] for place, name in enumerate(names)}
    headed = {"".join(filter(str.isalnum, name)): name for name in names}
    candidates = [headed[heading] for heading in _FILE_HEADINGS if heading in headed]
    ids = [headed["id"]] if "id" in headed else []
    candidates += [name for name in ids if not all(map(str.isdecimal, columns[name]))]
    candidates += [name for name in names if all(map(_is_file_name, columns[name]))]
    return [*candidates, *ids, *names][0]


def _is_file_name(cell: str) -> bool:
    return kind_by_name(cell) is not None
