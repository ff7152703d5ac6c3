"""Read a hit's place, tempo and transposition off its path."""

from dataclasses import replace

import numpy as np

from qbt_fast.match import Placement
from qbt_fast.melodies import Line
from qbt_fast.methods.alignment import Path, place
from qbt_fast.methods.key_following.lattice import MISSED_NOTE
from qbt_fast.methods.key_following.spans import Spans

# Singers cut long notes and rests short, so those say little about the tempo.
_LONGEST_IN_TEMPO = 1.5


def placement_of(spans: Spans, path: Path, line: Line) -> Placement:
    """Of a path that goes round its song twice, the time with more notes sung is described."""
    onsets = np.append(line.onsets, line.onsets[-1] + line.durations[-1])
    sung = np.flatnonzero(path.steps > MISSED_NOTE)
    if not len(sung):
        return place(spans.times[path.rows[-1:]], onsets[path.columns[-1:] % len(line.onsets)])
    verses, notes = np.divmod(path.columns[sung - 1], len(line.onsets))
    fuller = verses == np.bincount(verses).argmax()
    sources, targets, notes = path.rows[sung - 1][fuller], path.rows[sung][fuller], notes[fuller]

    rows = len(spans.times)
    chosen = np.searchsorted(spans.targets * rows + spans.sources, targets * rows + sources)
    offsets = spans.pitch[chosen] - line.pitches[notes]
    order = np.argsort(offsets)
    mass = np.cumsum((spans.heard[targets] - spans.heard[sources])[order])
    transpose = float(offsets[order[np.searchsorted(mass, mass[-1] / 2)]])

    in_query = spans.times[np.append(sources, targets[-1])]
    in_song = onsets[np.append(notes, notes[-1] + 1)]
    placement = place(in_query, in_song, transpose)
    # The last note may have been cut off.
    written, taken = np.diff(in_song)[:-1], np.diff(in_query)[:-1]
    steady = np.maximum(written, taken) <= _LONGEST_IN_TEMPO
    if 2 * steady.sum() > len(steady):
        return replace(placement, tempo=float(written[steady].sum() / taken[steady].sum()))
    return placement
