"""The arguments of one `Index.add`."""

import sqlite3
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Self

from qbt_fast.errors import QbtError
from qbt_fast.ingest.checkpoints import Checkpoints
from qbt_fast.ingest.metadata import Metadata, MetadataTable
from qbt_fast.ingest.report import Report
from qbt_fast.ingest.sources import Source, Sources, checked_sources
from qbt_fast.ingest.update import Update
from qbt_fast.store.storage import Storage
from qbt_fast.store.writer import writing


@dataclass(frozen=True)
class Addition:
    """What to add. It is checked before anything is created or locked."""

    sources: Iterable[Source]
    executor: Executor | None
    table: MetadataTable | None
    prune: bool = False
    repair: bool = False
    progress: bool = False

    @classmethod
    def checked(
        cls, sources: Sources, executor: Executor | None, metadata: Metadata | None, **flags: bool
    ) -> Self:
        if executor is not None and not hasattr(executor, "submit"):
            raise QbtError(f"executor must be an Executor, not {type(executor).__name__}")
        table = None if metadata is None else MetadataTable.of(metadata)
        return cls(checked_sources(sources), executor, table, **flags)

    def apply(self, storage: Storage) -> Report:
        """Carry it out as one write."""
        checkpoints = Checkpoints(storage.path)
        try:
            with writing(storage) as writer:
                update = Update(writer, checkpoints, prune=self.prune)
                sources = self.sources
                if not isinstance(sources, list | tuple):
                    sources = _shielded(sources)
                update.run(sources, self.executor, repair=self.repair, progress=self.progress)
                if self.table:
                    update.report.warnings += self.table.supply(writer)
        except _CallersError as carrier:
            raise carrier.args[0] from carrier.args[0].__cause__
        checkpoints.clear()
        return update.report


class _CallersError(Exception):
    """Carries an error of the caller's own, which must not be taken for damage to the catalogue."""


def _shielded(sources: Iterable[Source]) -> Iterator[Source]:
    try:
        yield from sources
    except (sqlite3.Error, UnicodeDecodeError) as error:
        raise _CallersError(error) from None
