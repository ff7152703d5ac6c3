"""Read files into songs. This is the work that goes to other processes and machines."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from qbt_fast.errors import QbtError
from qbt_fast.index.records import Details
from qbt_fast.index.segment import Segment
from qbt_fast.index.tunes import is_song_file, read_tunes
from qbt_fast.melodies import Tune

DIGEST_BYTES = 16

# Raise it when files would give other lines than before: indexes then read them again.
_MELODY_READER = "1"


class Job(NamedTuple):
    """A file to read, unless it still has this digest."""

    path: str
    size: int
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
    return Segment.kind if is_song_file(name) else None


def reader_version(kind: str) -> str:
    """A file that was read under another version is read again."""
    return _MELODY_READER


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


def piece_of(tune: Tune) -> Piece:
    names = [line.name for line in tune.lines]
    return Piece(tune.label, Details(tune.title, dict(tune.metadata), names), tune.lines)


def _read(job: Job) -> Reading:
    # The digest is taken first: if the file changes meanwhile, the next run reads it again.
    reading = Reading(digest_of(job.path), Segment.kind)
    if reading.digest != job.digest:
        reading.pieces = [*map(piece_of, read_tunes(job.path, warn=reading.warnings.append))]
        if not reading.pieces:
            raise QbtError("holds no notes")
    return reading
