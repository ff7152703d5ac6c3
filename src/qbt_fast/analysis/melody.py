"""Find the lines of a piece that may carry its tune."""

import numpy as np

from qbt_fast.analysis.voices import top_lines
from qbt_fast.melodies import Line
from qbt_fast.parts import Piece


def melody_lines(piece: Piece) -> list[Line]:
    """The few lines most like a tune, likeliest first. Drums count only if nothing else plays."""
    lines, _ = top_lines(piece)
    drums = piece.parts["drums"] > 0
    pitched = np.flatnonzero(~drums) if not drums.all() else np.arange(len(drums))
    chosen = []
    for k in pitched[np.argsort(-lines.lengths[pitched], kind="stable")][:4]:
        notes = slice(lines.starts[k], lines.starts[k + 1])
        pitches = lines.pitches[notes] * (np.nan if drums[k] else 1)
        name = f"track {piece.parts['track'][k] + 1}" if len(drums) > 1 else ""
        chosen.append(Line(lines.onsets[notes], pitches, lines.durations[notes], name))
    return chosen
