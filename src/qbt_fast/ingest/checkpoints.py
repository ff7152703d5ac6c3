"""Recordings that a write has analysed but not yet committed.

A write takes effect whole or not at all, and a large library takes hours to analyse. These files
let the run after a stopped one take up its work. No search reads them.
"""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import cast

import numpy as np

from qbt_fast.errors import QbtError
from qbt_fast.ingest.reading import Piece, Reading, reader_version
from qbt_fast.ingest.sources import File
from qbt_fast.store.arrayfile import ArrayFile, Arrays, write_arrays
from qbt_fast.store.records import Details, to_blob
from qbt_fast.store.segment import RecordingSegment

_FOLDER = "checkpoints"
_KIND = RecordingSegment.kind


class Checkpoints:
    """Those of the index at `path`. Trouble with one only costs the time to read its file again."""

    def __init__(self, path: Path | None) -> None:
        self._folder = path / _FOLDER if path else None
        self._resuming = bool(self._folder and self._folder.is_dir())
        self._used = False

    def save(self, file: File, reading: Reading) -> None:
        """Keep a recording's features. Melodies are quicker to read again."""
        if not self._folder or reading.kind != _KIND or not reading.pieces:
            return
        ((_, details, windows),) = reading.pieces
        about = json.dumps([reading.digest.hex(), details.title, details.metadata]).encode()
        arrays = {**cast(Arrays, windows), "about": np.frombuffer(about, np.uint8)}
        path, self._used = self._folder / _name(file), True
        with suppress(OSError):
            self._folder.mkdir(exist_ok=True)
            path.unlink(missing_ok=True)
            write_arrays(path, arrays)

    def load(self, file: File) -> Reading | None:
        """What an earlier run made of this file as it is now."""
        if not (self._folder and self._resuming):
            return None
        try:
            stored = ArrayFile(self._folder / _name(file))
            windows = {name: array.copy() for name, array in stored.items()}
        except QbtError:
            return None
        digest, title, metadata = json.loads(windows.pop("about").tobytes())
        self._used = True
        piece = Piece("", Details(title, metadata, []), windows)
        return Reading(bytes.fromhex(digest), _KIND, [piece])

    def clear(self) -> None:
        """Delete them all, once a write that analysed recordings is committed."""
        if self._folder and self._used:
            with suppress(OSError):
                for path in self._folder.glob("*.part"):
                    path.unlink()
                self._folder.rmdir()


def _name(file: File) -> str:
    state = to_blob(f"{reader_version(_KIND)} {file.path}") + file.stamp
    return f"{hashlib.sha256(state).hexdigest()[:32]}.part"
