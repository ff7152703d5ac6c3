"""Reduce chords and overlapping notes to single lines."""

import numpy as np

from qbt_fast import _voices
from qbt_fast.arrays import Float64s, Int32s, Int64s
from qbt_fast.melodies import Line, Melodies
from qbt_fast.parts import Piece, single_part


def top_lines(piece: Piece) -> tuple[Melodies, Int64s]:
    """The line of each part, and the note of the piece that each of their notes came from."""
    size = len(piece.onsets)
    starts, sources = np.empty(len(piece.parts) + 1, np.int64), np.empty(size, np.int64)
    onsets = np.empty(size)
    pitches, durations = np.empty(size, np.float32), np.empty(size, np.float32)
    notes = piece.onsets, piece.ends, piece.pitches
    _voices.top_lines(*notes, part_table(piece), starts, sources, onsets, pitches, durations)
    size = starts[-1]
    return Melodies(starts, onsets[:size], pitches[:size], durations[:size]), sources[:size]


def top_line(onsets: Float64s, pitches: Float64s, durations: Float64s) -> Line:
    """One line from one or more notes that are in order of onset."""
    line, _ = top_lines(single_part(onsets, pitches, durations))
    return Line(line.onsets, line.pitches, line.durations)


def part_table(piece: Piece) -> Int32s:
    """The parts as the kernels take them: a row of integers each."""
    return piece.parts.view(np.int32).reshape(len(piece.parts), -1)
