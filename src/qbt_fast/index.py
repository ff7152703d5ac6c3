"""A collection of songs that can be searched."""

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from qbt_fast.errors import QbtError, QbtWarning
from qbt_fast.ingest.report import Report
from qbt_fast.model.song import Song
from qbt_fast.store.catalogue import Catalogue
from qbt_fast.store.faults import DamagedSegment, until_fresh
from qbt_fast.store.records import Details, from_blob, spellings, to_blob
from qbt_fast.store.schema import Manifest
from qbt_fast.store.segment import Segment
from qbt_fast.store.snapshot import Snapshot
from qbt_fast.store.storage import Folder, Memory, Storage

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from qbt_fast.ingest.metadata import Metadata
    from qbt_fast.ingest.sources import Sources

# The modules that write are imported where they are used, so that a search starts sooner.


class Index:
    """Songs and recordings to search, in a folder or in memory. Make one with `build` or `open`.

    Any number of threads and processes may search an index while one writes to it. Each write
    takes effect whole or not at all, and every open `Index` sees it from its next search on.
    Pickling sends an index on disk as its path, and one in memory as its contents.
    """

    def __init__(self, storage: Storage) -> None:
        if not isinstance(storage, Storage):
            raise QbtError("make an index with Index.build(sources) or Index.open(path)")
        self._storage: Storage | None = storage
        self._path = storage.path
        self._snapshot: Snapshot | None = None
        self._shared = False

    @classmethod
    def build(
        cls,
        sources: "Sources",
        path: str | os.PathLike[str] | None = None,
        *,
        executor: "Executor | None" = None,
        metadata: "Metadata | None" = None,
        prune: bool = False,
        progress: bool = False,
    ) -> Self:
        """Index songs in the folder `path`, or in memory. An index at `path` is brought up to date.

        The other arguments are those of `add`. One `QbtWarning` tells of files that were skipped.

        Raises
        ------
        QbtError
            If a source does not exist, if every file was skipped, or if `path` holds something
            other than an index.
        """
        from qbt_fast.ingest.request import Addition

        request = Addition.checked(sources, executor, metadata, prune=prune, progress=progress)
        with nullcontext(Memory()) if path is None else Folder.creating(path) as storage:
            index, report = cls(storage), request.apply(storage)
            if report.skipped and not len(index):
                raise QbtError(f"{_first_of(report.skipped)}; nothing could be indexed")
        for verb, remarks in (("skipped", report.skipped), ("used in part", report.warnings)):
            if remarks:
                warnings.warn(f"{verb}: {_first_of(remarks)}", QbtWarning, stacklevel=2)
        return index

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> Self:
        """The index in a folder, which may be read-only. Its songs are read only when searched.

        Raises
        ------
        QbtError
            If there is no index at `path`, or its catalogue is damaged or of a newer format.
        """
        return cls(Folder.open(path))

    @staticmethod
    @cache
    def bundled() -> "Index":
        """The well-known tunes that come with the package. It is shared, and cannot be changed."""
        from qbt_fast.ingest.bundled import bundled_songs
        from qbt_fast.ingest.tunes import tune_of
        from qbt_fast.store.writer import writing

        # Straight to the writer: what `add` loads to follow files would slow every first search.
        storage = Memory()
        with writing(storage) as writer:
            for song in bundled_songs():
                tune = tune_of(song)
                writer.insert(song.id, Details.of(tune), Segment.kind, tune.lines)
        index = Index(storage)
        index._shared = True
        return index

    @property
    def path(self) -> Path | None:
        """The index's folder, or None if it is in memory."""
        return self._path

    def add(
        self,
        sources: "Sources",
        *,
        executor: "Executor | None" = None,
        metadata: "Metadata | None" = None,
        prune: bool = False,
        repair: bool = False,
        progress: bool = False,
    ) -> Report:
        """Add what is new, replace what has changed, and report what was done.

        Parameters
        ----------
        sources
            A path, or an iterable of files, folders and `Song`s. A file that ends in ``.list``
            names one song file on each line. A `Song` replaces the one that has its id. So does a
            `mido.MidiFile`, whose id is its file's name, or is made from its content.
        executor
            Reads the files, which its workers must see under the same paths. Left out, all of
            this machine's cores do.
        metadata
            Fields for any songs of the index: the path of a table with a column of ids or file
            names, or ``{id: {field: text}}``. They stay when a song's file changes.
        prune
            Also remove every song whose file is gone.
        repair
            First check every segment, and replace the damaged ones. Their songs are read again
            from their files; those that have none are lost, and listed as skipped.
        progress
            Show a progress bar if standard error is a terminal.

        Raises
        ------
        QbtError
            If a source does not exist or the index cannot be written. It is then unchanged. A
            file that cannot be read is not an error: the report lists it.
        """
        from qbt_fast.ingest.request import Addition

        flags = {"prune": prune, "repair": repair, "progress": progress}
        return Addition.checked(sources, executor, metadata, **flags).apply(self._writable())

    def remove(self, ids: str | Iterable[str], *, missing_ok: bool = False) -> int:
        """Remove songs by id, and return how many. The id of a tunebook stands for all its tunes.

        Raises
        ------
        QbtError
            If an id is not in the index, unless `missing_ok`. Nothing is removed then.
        """
        from qbt_fast.ingest.files import Files
        from qbt_fast.store.names import songs_called
        from qbt_fast.store.writer import writing

        names: list[Any] = (
            list(ids) if isinstance(ids, Iterable) and not isinstance(ids, str | bytes) else [ids]
        )
        if wrong := [id for id in names if not isinstance(id, str)]:
            raise QbtError(f"an id must be text, not {type(wrong[0]).__name__}")
        with writing(self._writable()) as writer:
            files = Files(writer)
            found = {id: files.keys_spelt(id) for id in names}
            unknown = [id for id, keys in found.items() if not keys]
            if unknown and not missing_ok:
                meant = [*songs_called(writer, unknown[:1])[unknown[0]]]
                hint = f"; did you mean {' or '.join(map(repr, meant[:3]))}?" if meant else ""
                cause = f"no song has the id {_first_of([*map(repr, unknown)])}"
                raise QbtError(f"{self._name}: {cause}, so nothing was removed{hint}")
            keys = sorted({key for keys in found.values() for key in keys})
            for key in keys:
                files.remove_song(key)
        return len(keys)

    def song(self, id: str, line: str | None = None) -> Song:
        """The notes that are indexed for a song: those of `line` (see `Match`), or its first.

        Drums come back with the pitch 0. A recording's notes are those of its extracted melody.

        Raises
        ------
        QbtError
            If there is no such song or line, or if it is a recording without a melody.
        """
        record, notes = until_fresh(lambda: self.snapshot().line(id, line))
        pitches = np.where(np.isnan(notes.pitches), 0, notes.pitches)
        return Song(id, notes.onsets, pitches, notes.durations, record.title, record.metadata)

    def describe(self) -> dict[str, Any]:
        """Counts, sizes and field names, as ``qbt-fast info --json`` prints them."""
        from qbt_fast.ingest.inspection import describe

        return describe(self._opened())

    def verify(self) -> None:
        """Check the whole index, and raise a `QbtError` that names any damage."""
        from qbt_fast.ingest.inspection import verify

        verify(self._opened())

    def snapshot(self) -> Snapshot:
        """The latest committed state, for the search engine. It is not a public interface."""
        storage = self._opened()
        with self._catalogue().reading() as connection:
            while not (self._snapshot and self._snapshot.manifest.is_latest(connection)):
                with storage.catalogue.transaction():
                    manifest = Manifest.read(connection)
                missing = storage.missing([listing.name for listing in manifest.listings])
                if not missing:
                    self._snapshot = Snapshot(storage, manifest, self._snapshot)
                    break
                if manifest.is_latest(connection):
                    raise DamagedSegment.at(Path(self._name, f"{missing[0]}.seg"), "it is missing")
            return self._snapshot

    def close(self) -> None:
        """Let go of the index's files and memory. It cannot be used afterwards."""
        if self._storage and not self._shared:
            self._storage.catalogue.disconnect()
            self._storage = self._snapshot = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __len__(self) -> int:
        """The number of songs, recordings included."""
        with self._catalogue().transaction() as connection:
            return sum(listing.live_songs for listing in Manifest.read(connection).listings)

    def __contains__(self, id: object) -> bool:
        if not isinstance(id, str):
            return False
        with self._catalogue().reading() as connection:
            statement = "SELECT 1 FROM songs WHERE id = ?"
            return any(
                connection.execute(statement, (to_blob(x),)).fetchall() for x in spellings(id)
            )

    def __iter__(self) -> Iterator[str]:
        """The ids that it holds now, in order."""
        with self._catalogue().reading() as connection:
            rows = connection.execute("SELECT id FROM songs ORDER BY id")
            return iter([from_blob(id) for (id,) in rows])

    def __reduce__(self) -> tuple[object, ...]:
        return (Index.bundled, ()) if self._shared else (type(self), (self._opened(),))

    def __repr__(self) -> str:
        return f"<Index at {str(self._path)!r}>" if self._path else "<Index in memory>"

    @property
    def _name(self) -> str:
        return str(self._path or "the index in memory")

    def _opened(self) -> Storage:
        if self._storage is None:
            raise QbtError(f"{self._name}: closed")
        return self._storage

    def _catalogue(self) -> Catalogue:
        catalogue = self._opened().catalogue
        catalogue.refresh()
        return catalogue

    def _writable(self) -> Storage:
        if self._shared:
            raise QbtError("the bundled tunes cannot be changed; make an index with Index.build")
        return self._opened()


def _first_of(items: Sequence[object]) -> str:
    return f"{items[0]} (and {len(items) - 1} more)" if len(items) > 1 else str(items[0])
