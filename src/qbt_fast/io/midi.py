"""Standard MIDI Files, also inside RIFF, as karaoke files, or damaged."""

from dataclasses import replace

import numpy as np

from qbt_fast.arrays import starts_of
from qbt_fast.errors import QbtError, naming
from qbt_fast.io.midi_words import read_words
from qbt_fast.io.song_source import (
    SongSource,
    Warn,
    read_content,
    song_name,
    warning_about,
)
from qbt_fast.kernels import _midi
from qbt_fast.limits import MAX_SONG_SECONDS, in_words
from qbt_fast.model.parts import PART, Piece

SUFFIXES = frozenset({".mid", ".midi", ".kar", ".rmi", ".smf"})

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
    damage = ", ".join([text for flag, text in _midi.DAMAGE.items() if flags & flag])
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
            raise QbtError(f"longer than the limit of {in_words(MAX_SONG_SECONDS)}")
        piece = _without_late_notes(piece)
    if damage:
        warn(f"{damage}; {len(piece.onsets)} notes were read")
    return piece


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
