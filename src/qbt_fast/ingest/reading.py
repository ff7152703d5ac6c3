"""Read files into songs. This is the work that goes to other processes and machines."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from qbt_fast.errors import QbtError
from qbt_fast.features import extractors
from qbt_fast.ingest.tunes import is_song_file, read_tunes
from qbt_fast.io.song_source import read_content
from qbt_fast.store.records import Details, Entry
from qbt_fast.store.segment import RecordingSegment, Segment

DIGEST_BYTES = 16


class FileJob(NamedTuple):
    """A file to read.

    If it still has this `digest`, the index holds all that it gives or, for a recording, what the
    extractors in `done` give. The stamp keeps an executor that remembers results from giving one
    for an earlier state.
    """

    path: str
    size: int
    stamp: bytes
    digest: bytes = b""
    done: tuple[str, ...] = ()


@dataclass
class FileContents:
    """What a file holds: its `entries`, none if it has not changed, or else the `failure`."""

    digest: bytes = b""
    kind: str = ""
    entries: list[Entry] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failure: str | None = None


def kind_by_name(name: str) -> str | None:
    """The kind of song that a file of this name should hold, if any."""
    if is_song_file(name):
        return Segment.kind
    from qbt_fast.ingest.recordings import is_recording_file

    return RecordingSegment.kind if is_recording_file(name) else None


def read_files(jobs: Sequence[FileJob]) -> list[FileContents]:
    """Read some files. No file stops the others."""
    results = []
    for job in jobs:
        try:
            results.append(_read(job))
        except QbtError as error:
            results.append(FileContents(failure=str(error).removeprefix(f"{job.path}: ")))
        except OSError as error:
            results.append(FileContents(failure=(error.strerror or str(error)).lower()))
        except Exception as error:  # Parsers of others' making raise what they like.
            results.append(FileContents(failure=f"cannot be read: {error!r}"))
    return results


def digest_of(path: str) -> bytes:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()[:DIGEST_BYTES]


def _read(job: FileJob) -> FileContents:
    """Try the kind that the file's name suggests; without one, go by its content."""
    kind = kind_by_name(job.path)
    if kind == RecordingSegment.kind:
        return _read_recording(job)
    try:
        return _read_melodies(job)
    except QbtError:
        if kind is None:
            with suppress(QbtError):
                return _read_recording(job)
        raise


def _read_melodies(job: FileJob) -> FileContents:
    content = read_content(job.path)
    contents = FileContents(hashlib.sha256(content).digest()[:DIGEST_BYTES], Segment.kind)
    if contents.digest != job.digest:
        tunes = read_tunes(job.path, content=content, warn=contents.warnings.append)
        contents.entries = [Entry(tune.label, Details.of(tune), tune.lines) for tune in tunes]
    return contents


def _read_recording(job: FileJob) -> FileContents:
    from qbt_fast.ingest.recordings import read_recording

    # The digest is taken first: if the file changes meanwhile, the next run reads it again.
    contents = FileContents(digest_of(job.path), RecordingSegment.kind)
    done = job.done if contents.digest == job.digest else ()
    if missing := [name for name in extractors.TABLE if name not in done]:
        contents.entries = read_recording(Path(job.path), missing)
    return contents
