"""Recordings that a write has analysed but not yet committed.

A write takes effect whole or not at all, and a large library takes hours to analyse. These files
let the run after a stopped one take up its work. No search reads them.
"""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

import numpy as np

from qbt_fast.errors import QbtError
from qbt_fast.ingest.reading import FileContents, FileJob
from qbt_fast.ingest.versions import reader_version
from qbt_fast.store.arrayfile import ArrayFile, write_arrays
from qbt_fast.store.records import Details, Entry
from qbt_fast.store.segment import RecordingSegment

_FOLDER = "checkpoints"
_KIND = RecordingSegment.kind


class Checkpoints:
    """Those of the index at `path`. Trouble with one only costs the time to read its file again."""

    def __init__(self, path: Path | None) -> None:
        self._folder = path / _FOLDER if path else None
        self._resuming = bool(self._folder and self._folder.is_dir())
        self._used = False

    def save(self, job: FileJob, contents: FileContents) -> None:
        """Keep a recording's arrays. Melodies are quicker to read again."""
        if not self._folder or contents.kind != _KIND or not contents.entries:
            return
        songs = [(label, vars(details), list(own)) for label, details, own in contents.entries]
        about = json.dumps([contents.digest.hex(), songs, contents.warnings]).encode()
        arrays = {
            f"{number}:{name}": array
            for number, entry in enumerate(contents.entries)
            for name, array in entry.content.items()
        }
        path, self._used = self._folder / _name(job), True
        with suppress(OSError):
            self._folder.mkdir(exist_ok=True)
            path.unlink(missing_ok=True)
            write_arrays(path, {**arrays, "about": np.frombuffer(about, np.uint8)})

    def load(self, job: FileJob) -> FileContents | None:
        """What an earlier run made of the same job."""
        if not (self._folder and self._resuming):
            return None
        try:
            stored = ArrayFile(self._folder / _name(job))
            arrays = {name: array.copy() for name, array in stored.items()}
        except QbtError:
            return None
        digest, songs, warnings = json.loads(arrays["about"].tobytes())
        entries = [
            Entry(label, Details(**details), {name: arrays[f"{number}:{name}"] for name in names})
            for number, (label, details, names) in enumerate(songs)
        ]
        self._used = True
        return FileContents(bytes.fromhex(digest), _KIND, entries, warnings)

    def clear(self) -> None:
        """Delete them all, once a write that analysed recordings is committed."""
        if self._folder and self._used:
            with suppress(OSError):
                for path in self._folder.glob("*.part"):
                    path.unlink()
                self._folder.rmdir()


def _name(job: FileJob) -> str:
    state = ascii([reader_version(_KIND, job.path), *job]).encode()
    return f"{hashlib.sha256(state).hexdigest()[:32]}.part"
