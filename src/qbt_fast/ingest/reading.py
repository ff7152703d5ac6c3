"""Read files into songs. This is the work that goes to other processes and machines."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from qbt_fast.errors import QbtError
from qbt_fast.ingest.tunes import is_song_file, read_tunes
from qbt_fast.io.song_source import read_content
from qbt_fast.store.records import Details
from qbt_fast.store.segment import RecordingSegment, Segment

DIGEST_BYTES = 16

# Raise it when files would give other lines than before: indexes then read them again.
_MELODY_READER = "1"


class Job(NamedTuple):
    """A file to read, unless it still has this digest.

    The stamp keeps an executor that remembers results from giving one for an earlier state.
    """

    path: str
    size: int
    stamp: bytes
    digest: bytes


class Piece(NamedTuple):
    """One song of a file. `content` is what a segment of its kind holds."""

    label: str
    details: Details
    content: object


@dataclass
class Reading:
    """What a file holds: its `pieces`, none if it has not changed, or else the `failure`."""

    digest: bytes = b""
    kind: str = ""
    pieces: list[Piece] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failure: str | None = None


def kind_by_name(name: str) -> str | None:
    """The kind of song that a file of this name should hold, if any."""
    if is_song_file(name):
        return Segment.kind
    from qbt_fast.ingest.recordings import is_recording_file

    return RecordingSegment.kind if is_recording_file(name) else None


def reader_version(kind: str) -> str:
    """A file that was read under another version is read again."""
    if kind == Segment.kind:
        return _MELODY_READER
    from qbt_fast.ingest.recordings import WINDOW_ARRAYS

    return " ".join(sorted(WINDOW_ARRAYS))


def read_files(jobs: Sequence[Job]) -> list[Reading]:
    """Read some files. No file stops the others."""
    readings = []
    for job in jobs:
        try:
            readings.append(_read(job))
        except QbtError as error:
            readings.append(Reading(failure=str(error).removeprefix(f"{job.path}: ")))
        except OSError as error:
            readings.append(Reading(failure=(error.strerror or str(error)).lower()))
        except Exception as error:  # Parsers of others' making raise what they like.
            readings.append(Reading(failure=f"cannot be read: {error!r}"))
    return readings


def digest_of(path: str) -> bytes:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()[:DIGEST_BYTES]


def _read(job: Job) -> Reading:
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


def _read_melodies(job: Job) -> Reading:
    content = read_content(job.path)
    reading = Reading(hashlib.sha256(content).digest()[:DIGEST_BYTES], Segment.kind)
    if reading.digest != job.digest:
        tunes = read_tunes(job.path, content=content, warn=reading.warnings.append)
        reading.pieces = [Piece(tune.label, Details.of(tune), tune.lines) for tune in tunes]
    return reading


def _read_recording(job: Job) -> Reading:
    from qbt_fast.ingest.recordings import read_recording

    # The digest is taken first: if the file changes meanwhile, the next run reads it again.
    reading = Reading(digest_of(job.path), RecordingSegment.kind)
    if reading.digest != job.digest:
        recording = read_recording(Path(job.path))
        details = Details(recording.title, recording.metadata, [])
        reading.pieces = [Piece("", details, recording.windows)]
    return reading
