"""From song files and `Song`s to the melody lines that an index stores."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path

from qbt_fast.analysis.melody import melody_lines
from qbt_fast.analysis.voices import top_line
from qbt_fast.errors import QbtError, QbtWarning, naming
from qbt_fast.io import midi
from qbt_fast.melodies import Tune
from qbt_fast.song import Song


def is_song_file(name: str) -> bool:
    """Whether a file of this name, met in a folder, is worth reading."""
    return name[name.rfind(".") :].lower() in midi.SUFFIXES


def read_tunes(
    path: str | os.PathLike[str],
    *,
    content: bytes | None = None,
    warn: Callable[[str], object] | None = None,
) -> list[Tune]:
    """The one or more tunes of a file, or a `QbtError` that names it and the cause.

    `content` is the file's bytes, if they have been read already. `warn` is given one line,
    without the file's name, for each loss in a file that could be read in part; left out, that
    is a `QbtWarning`.
    """
    path = Path(path)
    with naming(path):
        try:
            content = path.read_bytes() if content is None else content
        except OSError as error:
            raise QbtError(error.strerror) from error
        piece = midi.parse_midi(
            content, warn or (lambda m: warnings.warn(f"{path}: {m}", QbtWarning, 2))
        )
        return [Tune(piece.title or path.stem, melody_lines(piece), piece.metadata)]


def tune_of(song: Song) -> Tune:
    """A song as one line, with its chords reduced to their top notes."""
    return Tune(song.title, [top_line(song.onsets, song.pitches, song.durations)], song.metadata)
