"""Standard MIDI Files, also inside RIFF, as karaoke files, or damaged."""

import os
import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from io import BytesIO
from typing import IO, TYPE_CHECKING, TypeAlias, TypeGuard

import numpy as np

from qbt_fast import _midi
from qbt_fast.arrays import starts_of
from qbt_fast.errors import QbtError, QbtWarning, naming
from qbt_fast.io.files import Source, name_of, opened
from qbt_fast.io.midi_words import read_words
from qbt_fast.limits import MAX_MIDI_BYTES, MAX_SONG_SECONDS
from qbt_fast.parts import PART, Piece

if TYPE_CHECKING:
    from mido import MidiFile

SongSource: TypeAlias = "Source | MidiFile"
Warn: TypeAlias = Callable[[str], object]

SUFFIXES = frozenset({".mid", ".midi", ".kar", ".rmi", ".smf"})

_DAMAGE = {
    _midi.CUT_SHORT: "a track is cut short",
    _midi.BAD_EVENTS: "a track has unreadable events",
    _midi.NO_END: "a track has no end marker",
    _midi.WRONG_LENGTH: "a track's length is wrong",
    _midi.STRAY_BYTES: "some bytes belong to no track",
    _midi.NO_DIVISION: "the header gives no time unit",
}
APPLE_DOUBLE = b"\x00\x05\x16\x07"


def read_midi(source: SongSource) -> Piece:
    """The piece in a path, an open file or a `mido.MidiFile`. Damage is a `QbtWarning`."""
    name = song_name(source)
    with naming(name):
        return parse_midi(read_content(source), warning_about(name))


def parse_midi(content: bytes, warn: Warn) -> Piece:
    """The notes and words of a MIDI file. `warn` is told of damage that was stepped over."""
    scanned = _midi.scan(content)
    if scanned is None:
        raise QbtError(_why_not_midi(content))
    if scanned[-1] and b"\r\n" in content:
        # A transfer in text mode puts a carriage return before every byte of value 10.
        mended = content.replace(b"\r\n", b"\n")
        if (again := _midi.scan(mended)) and not again[-1]:
            content, scanned = mended, again
    (onsets, ends, pitches, velocities), part_rows, texts, seconds, flags = scanned
    damage = ", ".join([text for flag, text in _DAMAGE.items() if flags & flag]) if flags else ""
    if not part_rows:
        raise QbtError(f"holds no notes ({damage})" if damage else "holds no notes")
    parts = np.frombuffer(part_rows, PART)
    words = read_words(content, texts, set(parts["track"].tolist()))
    piece = Piece(
        onsets=np.frombuffer(onsets),
        ends=np.frombuffer(ends),
        pitches=np.frombuffer(pitches, np.float32),
        velocities=np.frombuffer(velocities, np.uint8),
        parts=parts,
        names=words.names,
        syllables=np.array(words.syllables, np.float64),
        title=words.title,
        metadata=words.metadata,
    )
    if seconds > MAX_SONG_SECONDS:
        if not damage or piece.onsets.min() > MAX_SONG_SECONDS:
            raise QbtError(f"longer than the limit of {MAX_SONG_SECONDS // 3600} hours")
        piece = _without_late_notes(piece)
    if damage:
        warn(f"{damage}; {len(piece.onsets)} notes were read")
    return piece


def read_content(source: SongSource) -> bytes:
    """The bytes of a song file, unless it passes the limit."""
    if is_mido_file(source):
        return _saved(source)
    with opened(source) as file:
        return _within_limit(file)


def is_mido_file(value: object) -> "TypeGuard[MidiFile]":
    mido = sys.modules.get("mido")
    return mido is not None and isinstance(value, mido.MidiFile)


def song_name(source: SongSource) -> str:
    """What messages call a source."""
    return os.fsdecode(source.filename or "<MidiFile>") if is_mido_file(source) else name_of(source)


def warning_about(name: str) -> Warn:
    return lambda message: warnings.warn(f"{name}: {message}", QbtWarning, stacklevel=2)


def _within_limit(file: IO[bytes]) -> bytes:
    size = file.seek(0, os.SEEK_END)
    if size > MAX_MIDI_BYTES:
        raise QbtError(f"larger than the limit of {MAX_MIDI_BYTES >> 20} MB for a song file")
    file.seek(0)
    return file.read(size)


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
    return _within_limit(file)


def _why_not_midi(content: bytes) -> str:
    if not content:
        return "the file is empty"
    if content.startswith(APPLE_DOUBLE):
        return "not a song: macOS keeps another file's attributes in it"
    return "not a MIDI file: it has no MThd header"


def _without_late_notes(piece: Piece) -> Piece:
    """Drop what damage has thrown past the longest time that a song may last."""
    kept = piece.onsets <= MAX_SONG_SECONDS
    before = starts_of(kept.astype(np.int64))
    parts = piece.parts.copy()
    parts["first"], parts["stop"] = before[parts["first"]], before[parts["stop"]]
    return replace(
        piece,
        onsets=piece.onsets[kept],
        ends=np.where(piece.ends > MAX_SONG_SECONDS, np.inf, piece.ends)[kept],
        pitches=piece.pitches[kept],
        velocities=piece.velocities[kept],
        parts=parts[parts["first"] < parts["stop"]],
    )
