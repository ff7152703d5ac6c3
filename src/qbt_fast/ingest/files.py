"""The files that an index was made from, and the ids of their songs."""

import itertools
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from qbt_fast.errors import extra_named_in
from qbt_fast.features import extractors
from qbt_fast.ingest.reading import FileContents
from qbt_fast.ingest.sources import File, PassedOver
from qbt_fast.ingest.versions import reader_version
from qbt_fast.store.records import Entry, checked_path, checksum, from_blob, spellings, to_blob
from qbt_fast.store.writer import Writer


class Known(NamedTuple):
    """A row of the table of sources. `id` is its song's, or the stem of its tunes' ids."""

    number: int
    path: str
    name: str
    id: str
    stamp: bytes
    digest: bytes
    kind: str
    reader: str

    @property
    def is_current(self) -> bool:
        """Whether all of its songs are in the index, as this release would read them."""
        return self.reader == reader_version(self.kind, self.path)


class Files:
    """The table of sources, during a write."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._execute = writer.connection.execute

    def select(self, condition: str, *values: object) -> Iterator[Known]:
        for number, *names, expected, stamp, digest, kind, reader in self._execute(
            "SELECT sources.number, path, file, name, id, checksum, stamp, digest, kind, reader"
            f" FROM sources JOIN folders ON folder = folders.number WHERE {condition}",
            values,
        ):
            folder, file, name, id = names
            path = checked_path(folder, file, name, id, expected)
            yield Known(number, path, from_blob(name), from_blob(id), stamp, digest, kind, reader)

    def at(self, path: str) -> Known | None:
        return next(self.select("path = ? AND file = ?", *_split(path)), None)

    def under(self, folder: PassedOver) -> list[Known]:
        """The files that were found inside a folder, rather than added from it on purpose."""
        first = to_blob(folder.path + os.sep)
        inside = self.select("path >= ? AND path < ?", first, first + b"\xff")
        return [known for known in inside if known.name.startswith(f"{folder.name}/")]

    def last_number(self) -> int:
        return int(self._writer.first("SELECT coalesce(max(number), 0) FROM sources")[0])

    def keys(self, known: Known) -> list[int]:
        return self._writer.column("SELECT key FROM songs WHERE source = ?", known.number)

    def store(self, file: File, contents: FileContents, known: Known | None) -> int:
        """Put a file's songs in place of those that it had; return how many of them are no more."""
        old = dict(map(self._writer.delete, self.keys(known))) if known else {}
        if known:
            self._execute("DELETE FROM sources WHERE number = ?", (known.number,))
            file = file._replace(name=known.name)
        suffixes = _suffixes(contents.entries)
        stems = itertools.chain([known.id] if known else [], _stems(file))
        stem = next(stem for stem in stems if self._is_free(stem, suffixes))
        # A file that waits for an extra is read again, in case that has been installed.
        waiting = any(map(extra_named_in, contents.warnings))
        version = "" if waiting else reader_version(contents.kind, file.path)
        source = self._put(
            Known(
                0, file.path, file.name, stem, file.stamp, contents.digest, contents.kind, version
            )
        )
        for suffix, (_, details, content) in zip(suffixes, contents.entries, strict=True):
            details.metadata.setdefault("folder", file.folder)
            if before := old.pop(stem + suffix, None):
                details.supplied = before.supplied
            self._writer.insert(stem + suffix, details, contents.kind, content, source=source)
        return len(old)

    def completed(self, contents: FileContents, known: Known, done: Iterable[str]) -> FileContents:
        """A recording's new arrays, with those that the index holds from the extractors `done`."""
        names = [name for each in done for name in extractors.named(each).stored_names]
        entries = []
        for suffix, entry in zip(_suffixes(contents.entries), contents.entries, strict=True):
            if entry.content.keys() >= set(names):  # It had to be analysed afresh.
                entries.append(entry)
                continue
            # A part that is new to the index has nothing to add to.
            for key in self.keys_named(known.id + suffix)[:1]:
                stored = self._writer.recording(key)
                kept = {name: stored[name] for name in sorted(names)}
                entries.append(entry._replace(content=kept | entry.content))
        return replace(contents, entries=entries)

    def analysed_seconds(self, known: Known) -> float:
        """Where the last stored window of a recording ends."""
        from qbt_fast.features.audio.describe import SPAN

        spans = (self._writer.recording(key).get(SPAN) for key in self.keys(known))
        return max((float(span[-1, 1]) for span in spans if span is not None), default=0.0)

    def restamp(self, known: Known, file: File) -> None:
        """Note that a file was touched but not changed."""
        self._execute("UPDATE sources SET stamp = ? WHERE number = ?", (file.stamp, known.number))

    def move(self, known: Known, file: File) -> Known:
        """Note where a file lies now. Its songs keep their ids."""
        moved = known._replace(path=file.path)
        self._put(moved)
        before = file._replace(path=known.path).folder
        for key in self.keys(known) if before != file.folder else ():
            _, details = self._writer.details(key)
            if details.metadata.get("folder") == before:
                details.metadata["folder"] = file.folder
                self._writer.rewrite(key, details)
        return moved

    def hand_over(self, known: Known, heir: Known) -> None:
        """Give the fields that tables supplied for a file's songs to the same songs of its copy."""
        for id, old in map(self._writer.details, self.keys(known)):
            twin = heir.id + id.removeprefix(known.id)
            for heirs_key in self.keys_named(twin) if old.supplied else ():
                _, new = self._writer.details(heirs_key)
                new.supplied = old.supplied | new.supplied
                self._writer.rewrite(heirs_key, new)

    def remove(self, known: Known) -> int:
        """Delete a file's songs, and return how many they were."""
        keys = self.keys(known)
        for key in keys:
            self.remove_song(key)
        return len(keys)

    def remove_song(self, key: int) -> None:
        """Delete a song such that, if its file is added again, it comes back."""
        (source,) = self._writer.first("SELECT source FROM songs WHERE key = ?", key)
        self._writer.delete(key)
        if source is None:
            return
        if self._writer.first("SELECT 1 FROM songs WHERE source = ?", source):
            self.outdate(source)
        else:
            self._execute("DELETE FROM sources WHERE number = ?", (source,))

    def outdate(self, number: int) -> None:
        """Have a file read again when it is next added, changed or not."""
        self._execute("UPDATE sources SET reader = '' WHERE number = ?", (number,))

    def keys_named(self, id: str) -> list[int]:
        """The song with this id, or else every tune of the file that has it."""
        column, blob = self._writer.column, to_blob(id)
        return column("SELECT key FROM songs WHERE id = ?", blob) or column(
            "SELECT key FROM songs CROSS JOIN sources ON source = number"
            " WHERE songs.id > ? AND songs.id < ? AND sources.id = ?",
            *(blob + b"#", blob + b"$", blob),
        )

    def keys_spelt(self, id: str) -> list[int]:
        """Like `keys_named`, for an id as typed: a file's name may encode accents otherwise."""
        return next(filter(None, map(self.keys_named, spellings(id))), [])

    def _is_free(self, stem: str, suffixes: list[str]) -> bool:
        return not any(self.keys_named(stem + suffix) for suffix in {"", *suffixes})

    def _put(self, known: Known) -> int | None:
        """Write a row, as a new one if its number is 0, and return its number."""
        folder, file = _split(known.path)
        self._execute("INSERT OR IGNORE INTO folders (path) VALUES (?)", (folder,))
        (place,) = self._writer.first("SELECT number FROM folders WHERE path = ?", folder)
        names = file, to_blob(known.name), to_blob(known.id)
        state = known.stamp, known.digest, known.kind, known.reader
        return self._execute(
            "INSERT OR REPLACE INTO sources VALUES (?,?,?,?,?,?,?,?,?,?)",
            (known.number or None, place, *names, *state, checksum(folder, *names)),
        ).lastrowid


def _split(path: str) -> tuple[bytes, bytes]:
    folder, separator, name = path.rpartition(os.sep)
    return to_blob(folder + separator), to_blob(name)


def _stems(file: File) -> Iterator[str]:
    """Ids for a file, best first: its name, then with ever more of its folders, then numbered."""
    yield file.name
    stem = file.name
    for folder in reversed(Path(file.path).parts[1 : -1 - file.name.count("/")]):
        stem = f"{folder}/{stem}"
        yield stem
    yield from (f"{stem}~{number}" for number in itertools.count(2))


def _suffixes(entries: list[Entry]) -> list[str]:
    """What tells a file's tunes apart: their labels, numbered where those repeat."""
    if len(entries) == 1 and not entries[0].label:
        return [""]
    suffixes: dict[str, None] = {}
    repeats: dict[str, int] = {}
    for position, entry in enumerate(entries, 1):
        suffix = plain = f"#{entry.label or position}"
        while suffix in suffixes:
            repeats[plain] = repeats.get(plain, 1) + 1
            suffix = f"{plain}~{repeats[plain]}"
        suffixes[suffix] = None
    return list(suffixes)
