"""Standard MIDI Files, also inside RIFF, as karaoke files, or damaged."""

from collections.abc import Callable

import numpy as np

from qbt_fast import _midi
from qbt_fast.errors import QbtError
from qbt_fast.limits import MAX_MIDI_BYTES, MAX_SONG_SECONDS
from qbt_fast.parts import PART, Piece

SUFFIXES = frozenset({".mid", ".midi", ".kar", ".rmi", ".smf"})

_DAMAGE = {
    _midi.CUT_SHORT: "a track is cut short",
    _midi.BAD_EVENTS: "a track has unreadable events",
    _midi.NO_END: "a track has no end marker",
    _midi.STRAY_BYTES: "some bytes belong to no track",
    _midi.NO_DIVISION: "the header gives no time unit",
}


def parse_midi(content: bytes, warn: Callable[[str], object]) -> Piece:
    """The notes and words of a MIDI file. `warn` is told of damage that was stepped over."""
    if len(content) > MAX_MIDI_BYTES:
        raise QbtError(f"larger than the limit of {MAX_MIDI_BYTES >> 20} MB")
    scanned = _midi.scan(content)
    if scanned is None:
        raise QbtError("not a MIDI file: it has no MThd header" if content else "the file is empty")
    (onsets, ends, pitches, velocities), parts, _, flags = scanned
    damage = ", ".join(message for flag, message in _DAMAGE.items() if flags & flag)
    if not parts:
        raise QbtError(f"holds no notes ({damage})" if damage else "holds no notes")
    piece = Piece(
        np.frombuffer(onsets),
        np.frombuffer(ends),
        np.frombuffer(pitches, np.float32),
        np.frombuffer(velocities, np.uint8),
        np.frombuffer(parts, PART),
    )
    if piece.onsets.max() > MAX_SONG_SECONDS:
        raise QbtError(f"longer than the limit of {MAX_SONG_SECONDS // 3600} hours")
    if damage:
        warn(f"{damage}; {len(piece.onsets)} notes were read")
    return piece
