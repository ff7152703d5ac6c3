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
from qbt_fast.io.cue_sheets import Track
from qbt_fast.io.decoders import formats
from qbt_fast.io.song_files import looks_like_song, suffix_of
from qbt_fast.io.song_source import read_content
from qbt_fast.io.text import looks_like_text
from qbt_fast.store.records import Details, Entry
from qbt_fast.store.segment import RecordingSegment, Segment

DIGEST_BYTES = 16

_HEAD_BYTES = 2**16
# So much sound may follow the last window of a recording that was read whole.
_UNANALYSED_SECONDS = 1.1


class FileJob(NamedTuple):
    """A file to read.

    If it still has this `digest`, the index holds all that it gives or, for a recording, what the
    extractors in `done` give. The stamp keeps an executor that remembers results from giving one
    for an earlier state. `tracks` are those of a recording's cue sheet. `analysed` is set if the
    recording may have been cut short: it is the seconds that the index covers.
    """

    path: str
    size: int
    stamp: bytes
    digest: bytes = b""
    done: tuple[str, ...] = ()
    tracks: tuple[Track, ...] = ()
    analysed: float | None = None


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
    return RecordingSegment.kind if suffix_of(name) in formats.SUFFIXES else None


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


def digest_of(path: str, tracks: tuple[Track, ...] = ()) -> bytes:
    """A hash of a file's content, and of the tracks into which a cue sheet divides it."""
    with Path(path).open("rb") as file:
        digest = hashlib.file_digest(file, "sha256")
    digest.update(ascii(tracks).encode() if tracks else b"")
    return digest.digest()[:DIGEST_BYTES]


def _read(job: FileJob) -> FileContents:
    """Try the kind that the file's name suggests; without one, go by its content."""
    kind = kind_by_name(job.path)
    if kind == RecordingSegment.kind:
        return _read_recording(job)
    if kind:
        return _read_melodies(job)
    with Path(job.path).open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if looks_like_song(head):
        try:
            return _read_melodies(job)
        except QbtError:
            with suppress(QbtError):  # The mark may be an accident among the bytes of sound.
                return _read_recording(job)
            raise
    if formats.format_of(head) or not looks_like_text(head):
        with suppress(formats.UnknownFormat):
            return _read_recording(job)
    raise QbtError("is neither a song file nor sound in a known format")


def _read_melodies(job: FileJob) -> FileContents:
    content = read_content(job.path)
    contents = FileContents(hashlib.sha256(content).digest()[:DIGEST_BYTES], Segment.kind)
    if contents.digest != job.digest:
        tunes = read_tunes(job.path, content=content, warn=contents.warnings.append)
        contents.entries = [Entry(tune.label, Details.of(tune), tune.lines) for tune in tunes]
    return contents


def _read_recording(job: FileJob) -> FileContents:
    from qbt_fast.ingest.recordings import SoundEnd, read_recording

    # The digest is taken first: if the file changes meanwhile, the next run reads it again.
    contents = FileContents(digest_of(job.path, job.tracks), RecordingSegment.kind)
    done = job.done if contents.digest == job.digest else ()
    missing = [name for name in extractors.TABLE if name not in done]
    path, warn = Path(job.path), contents.warnings.append
    if done and job.analysed is not None:
        end = SoundEnd()
        contents.entries = read_recording(path, missing, job.tracks, warn, end.feed)
        is_album = bool(contents.entries[0].label)
        if not (end.seconds > job.analysed + _UNANALYSED_SECONDS or contents.warnings or is_album):
            return contents
        contents.warnings.clear()
        missing = list(extractors.TABLE)
    if missing:
        contents.entries = read_recording(path, missing, job.tracks, warn)
    return contents
