"""Replace damaged segments."""

from collections.abc import Iterator
from pathlib import Path

from qbt_fast.ingest.albums import Albums
from qbt_fast.ingest.files import Files
from qbt_fast.ingest.report import Remark, Report
from qbt_fast.ingest.sources import File, named_file
from qbt_fast.store.arrayfile import check_all
from qbt_fast.store.faults import DamagedSegment, StaleSnapshot
from qbt_fast.store.writer import Writer

_DAMAGE = (DamagedSegment, StaleSnapshot)


class Repairs:
    """Finds the damage, and mends what the notes in a segment suffice for."""

    def __init__(self, writer: Writer, report: Report) -> None:
        self._writer, self._report, self._files = writer, report, Files(writer)
        self._lost: list[int] = []
        for listing in list(writer.listings.values()):
            segment = writer.segment(listing)
            try:
                check_all(segment.arrays)
            except _DAMAGE:
                report.warnings.append(Remark(str(segment.path), "was damaged, and is replaced"))
                try:
                    writer.copy_songs(listing)
                except _DAMAGE:
                    self._lost.append(listing.number)
        writer.index_words_again()
        self._sources = [
            known
            for number in self._lost
            for known in self._files.select(
                "sources.number IN (SELECT source FROM songs WHERE segment = ?)", number
            )
        ]
        for known in self._sources:
            self._files.outdate(known.number)
        for key in self._lost_keys():  # A `Song` that is given again must not pass as unchanged.
            writer.connection.execute("UPDATE songs SET digest = NULL WHERE key = ?", (key,))

    def files(self) -> Iterator[File]:
        """The files to read again."""
        albums = Albums()
        for known in self._sources:
            if isinstance(file := named_file(Path(known.path), albums), File):
                yield file._replace(name=known.name)

    def drop_the_rest(self) -> None:
        """Remove the songs of damaged segments that have not been replaced by now."""
        for key in self._lost_keys():
            id, _ = self._writer.details(key)
            self._files.remove_song(key)
            self._report.removed += 1
            self._report.skipped.append(Remark(id, "lost with a damaged segment; add it again"))

    def _lost_keys(self) -> list[int]:
        statement = "SELECT key FROM songs WHERE segment = ?"
        return [key for number in self._lost for key in self._writer.column(statement, number)]
