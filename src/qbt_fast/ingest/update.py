"""Bring an index up to date with its sources, reading only what is new or changed."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import closing
from itertools import chain
from typing import TypeAlias

from qbt_fast.ingest.checkpoints import Checkpoints
from qbt_fast.ingest.files import Files, Known
from qbt_fast.ingest.moves import Moves
from qbt_fast.ingest.progress import progress_bar
from qbt_fast.ingest.reading import DIGEST_BYTES, FileContents, FileJob
from qbt_fast.ingest.repair import Repairs
from qbt_fast.ingest.report import Remark, Report
from qbt_fast.ingest.sources import (
    File,
    Found,
    Given,
    PassedOver,
    Source,
    expand,
    is_gone,
    once_each,
)
from qbt_fast.ingest.versions import current_extractors, may_be_cut
from qbt_fast.ingest.workers import read_all
from qbt_fast.model.melodies import Tune
from qbt_fast.store.records import Details, to_blob
from qbt_fast.store.segment import Segment
from qbt_fast.store.writer import Writer

_Task: TypeAlias = tuple[tuple[File, Known | None, FileJob], FileJob]


class Update:
    """One call of `Index.add`."""

    def __init__(self, writer: Writer, checkpoints: Checkpoints, *, prune: bool) -> None:
        self.report = Report()
        self._writer = writer
        self._files = Files(writer)
        self._checkpoints = checkpoints
        self._prune = prune
        self._advance: Callable[[str], object] = lambda path: None
        self._moves = Moves(self._files, pruning=prune)

    def run(
        self,
        sources: Iterable[Source],
        executor: Executor | None,
        *,
        repair: bool,
        progress: bool,
    ) -> None:
        repairs = Repairs(self._writer, self.report) if repair else None
        if not repairs:
            self._writer.check_headers()
        with progress_bar(sources, self._is_unchanged, wanted=progress) as self._advance:
            found = chain(expand(sources), repairs.files() if repairs else ())
            tasks = self._tasks(once_each(found))
            with closing(read_all(tasks, executor)) as results:
                for (file, known, job), contents in results:
                    self._checkpoints.save(job, contents)
                    self._store(file, known, job, contents)
        if repairs:
            repairs.drop_the_rest()
        self.report.removed += self._moves.drop_old_names()
        if self._prune:
            gone = [known for known in self._files.select("1") if is_gone(known.path)]
            self.report.removed += sum(map(self._files.remove, gone))

    def _tasks(self, found: Iterable[Found]) -> Iterator[_Task]:
        """Deal with everything that needs no reading, and yield the rest."""
        doubtful: list[tuple[File, list[Known]]] = []
        for item in found:
            if isinstance(item, Given):
                self._add_song(*item)
                self._advance("")
            elif isinstance(item, Remark):
                self.report.skipped.append(item)
                self._advance("")
            elif isinstance(item, PassedOver):
                self.report.removed += sum(map(self._files.remove, self._files.under(item)))
                self._advance("")
            else:
                known = self._files.at(item.path)
                lost = [] if known else self._moves.lost_namesakes(item)
                if lost and not (known := self._moves.same_content(item, lost)):
                    doubtful.append((item, lost))
                else:
                    yield from self._task(item, known)
        for file, lost in doubtful:
            yield from self._task(file, self._moves.earlier_form(file, lost))

    def _is_unchanged(self, file: File) -> bool:
        known = self._files.at(file.path)
        return bool(known and known.is_current and known.stamp == file.stamp)

    def _task(self, file: File, known: Known | None) -> Iterator[_Task]:
        job = FileJob(file.path, file.size, file.stamp, tracks=file.tracks)
        if known and known.is_current and known.stamp == file.stamp:
            self.report.unchanged += len(self._files.keys(known))
            self._advance(file.path)
            return
        if known and ((done := current_extractors(known.reader, file.path)) or known.is_current):
            job = job._replace(digest=known.digest, done=done)
            if done and may_be_cut(known.reader):
                job = job._replace(analysed=self._files.analysed_seconds(known))
        if contents := self._checkpoints.load(job):
            self._store(file, known, job, contents)
        else:
            yield (file, known, job), job

    def _store(self, file: File, known: Known | None, job: FileJob, contents: FileContents) -> None:
        self._advance(file.path)
        known = known and self._files.at(file.path)  # A `Song` may have replaced it meanwhile.
        if contents.failure is not None:
            kept = "; the index keeps what it held before" if known else ""
            self.report.skipped.append(Remark(file.path, " ".join(contents.failure.split()) + kept))
        elif contents.entries and (known or contents.digest != job.digest):
            if known and contents.digest == job.digest:
                contents = self._files.completed(contents, known, job.done)
            self.report.removed += self._files.store(file, contents, known)
            self.report.added += len(contents.entries)
            self.report.warnings += [Remark(file.path, warning) for warning in contents.warnings]
        elif known:
            self._files.restamp(known, file)
            self.report.unchanged += len(self._files.keys(known))

    def _add_song(self, id: str, tune: Tune) -> None:
        details = Details.of(tune)
        notes = [
            a.tobytes() for one in tune.lines for a in (one.onsets, one.pitches, one.durations)
        ]
        digest = hashlib.sha256(b"".join([details.packed(), *notes])).digest()[: DIGEST_BYTES // 2]
        if row := self._writer.first("SELECT key, digest FROM songs WHERE id = ?", to_blob(id)):
            key, before = row
            if before == digest:
                self.report.unchanged += 1
                return
            if key >= self._writer.first_key:
                self.report.skipped.append(Remark(id, "another song was given the same id"))
                return
            details.supplied = self._writer.details(key)[1].supplied
            self._files.remove_song(key)
        self._writer.insert(id, details, Segment.kind, tune.lines, digest=digest)
        self.report.added += 1
