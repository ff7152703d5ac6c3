"""Reduce chords and overlapping notes to single lines."""

from dataclasses import dataclass

import numpy as np

from qbt_fast.arrays import Bytes, Float64s, Int32s
from qbt_fast.kernels import _voices
from qbt_fast.model.melodies import Line, Melodies
from qbt_fast.model.parts import Piece, single_part

# Bass drums, snares and claps in General MIDI: the beat that people tap, without the cymbals.
_BEAT_DRUMS = range(35, 41)
_MIN_BEATS = 8


@dataclass(frozen=True, eq=False)
class Voices:
    """The line of each part of a piece, and the velocity of each of their notes."""

    lines: Melodies
    velocities: Bytes

    def line(self, part: int, name: str = "") -> Line:
        lines = self.lines
        notes = slice(lines.starts[part], lines.starts[part + 1])
        return Line(lines.onsets[notes], lines.pitches[notes], lines.durations[notes], name)


def top_lines(piece: Piece) -> Voices:
    """The skyline of each part: its top voice, with near-simultaneous notes as one onset."""
    size = len(piece.onsets)
    starts, sources = np.empty(len(piece.parts) + 1, np.int64), np.empty(size, np.int64)
    onsets = np.empty(size)
    pitches, durations = np.empty(size, np.float32), np.empty(size, np.float32)
    notes = piece.onsets, piece.ends, piece.pitches
    _voices.top_lines(*notes, part_table(piece), starts, sources, onsets, pitches, durations)
    size = starts[-1]
    lines = Melodies(starts, onsets[:size], pitches[:size], durations[:size])
    return Voices(lines, piece.velocities.take(sources[:size]))


def top_line(onsets: Float64s, pitches: Float64s, durations: Float64s) -> Line:
    """One line from one or more notes that are in order of onset."""
    return top_lines(single_part(onsets, pitches, durations)).line(0)


def drum_lines(piece: Piece, parts: list[int]) -> list[Line]:
    """All strokes of these adjacent parts as one line and, if it differs, the beat as another."""
    first, stop = piece.parts["first"][parts[0]], piece.parts["stop"][parts[-1]]
    order = first + np.argsort(piece.onsets[first:stop], kind="stable")
    whole = _strokes(piece.onsets[order], "drums")
    beat = order[np.isin(piece.pitches[order], _BEAT_DRUMS)]
    if len(beat) < _MIN_BEATS:
        return [whole]
    line = _strokes(piece.onsets[beat], "bass drum and snare")
    return [whole, line] if len(line.onsets) < len(whole.onsets) else [whole]


def part_table(piece: Piece) -> Int32s:
    """The parts as the kernels take them: a row of integers each."""
    return piece.parts.view(np.int32).reshape(len(piece.parts), -1)


def _strokes(onsets: Float64s, name: str) -> Line:
    kit = single_part(onsets, np.full_like(onsets, np.nan), np.full_like(onsets, np.inf))
    kit.parts["drums"] = True
    return top_lines(kit).line(0, name)
