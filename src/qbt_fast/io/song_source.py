"""Where a song comes from: a path, an open file or a `mido.MidiFile`."""

import os
import sys
import warnings
from collections.abc import Callable
from io import BytesIO
from typing import TYPE_CHECKING, TypeAlias, TypeGuard

from qbt_fast.errors import QbtError, QbtWarning
from qbt_fast.io.files import Source, name_of, opened, read_within
from qbt_fast.limits import MAX_SONG_BYTES

if TYPE_CHECKING:
    from mido import MidiFile

SongSource: TypeAlias = "Source | MidiFile"
Warn: TypeAlias = Callable[[str], object]


def read_content(source: SongSource) -> bytes:
    """The bytes of a song file, unless it passes the limit."""
    if is_mido_file(source):
        return _saved(source)
    with opened(source) as file:
        return read_within(file, MAX_SONG_BYTES, "a song file")


def is_mido_file(value: object) -> "TypeGuard[MidiFile]":
    mido = sys.modules.get("mido")
    return mido is not None and isinstance(value, mido.MidiFile)


def song_name(source: SongSource) -> str:
    """What messages call a source."""
    return os.fsdecode(source.filename or "<MidiFile>") if is_mido_file(source) else name_of(source)


def warning_about(name: str) -> Warn:
    """Issues each message as a `QbtWarning` that names the source."""
    return lambda message: warnings.warn(f"{name}: {message}", QbtWarning, stacklevel=2)


def _saved(midi: "MidiFile") -> bytes:
    import mido

    # mido opens some files that it will not save: real-time messages, several tracks in format 0.
    tracks = [
        [mido.MetaMessage("marker", time=m.time) if m.is_realtime else m for m in track]
        for track in midi.tracks
    ]
    copy = mido.MidiFile(type=2 if midi.type == 2 else 1, ticks_per_beat=midi.ticks_per_beat)
    copy.tracks, copy.charset = tracks, midi.charset
    texts = "".join(getattr(m, "text", getattr(m, "name", "")) for track in tracks for m in track)
    if texts.encode(midi.charset, "replace").decode(midi.charset) != texts:
        copy.charset = "utf-8"
    file = BytesIO()
    try:
        copy.save(file=file)
    except ValueError as error:
        raise QbtError(f"is not valid MIDI: {error}") from error
    return read_within(file, MAX_SONG_BYTES, "a song file")
