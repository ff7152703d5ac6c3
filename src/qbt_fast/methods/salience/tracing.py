"""Align a query with one passage closely, following its key, and measure how well they agree."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from qbt_fast import backends
from qbt_fast.arrays import Bools, Float32s, Float64s, Int64s
from qbt_fast.kernels import _path_cues, _salience_trace

#: Bins of the maps that are traced: quarters of a semitone.
FINE_BINS = 48
#: The key may drift over this many bins, and starts from the middle one.
KEYS = 16
_ROW = FINE_BINS + 2 * KEYS
_SILENT = FINE_BINS + KEYS
# Even a silent frame costs this share of a sure one to skip, so that short leaps are preferred.
_LEAST_SKIP = 0.1


@dataclass(frozen=True)
class TraceModel:
    """In bits: the cost of holding or skipping a frame, in a note and in a rest; that of moving
    the key by a quarter of a semitone; the gain where both sides surely have an onset; and the
    cost of a leap after a phrase, and of each frame of sure melody that it skips."""

    warp: float
    rest_warp: float
    drift: float
    accent: float
    pause: float = 0
    skip: float = 0


@dataclass(frozen=True, eq=False)
class Trace:
    """An alignment of a melody with a map, with one entry for each row of the query.

    Attributes
    ----------
    score
        Its bits.
    columns, keys
        The frame of the passage, and the bins by which the key has moved.
    frames, bins, sounding
        The cell of the map that was read, and whether the melody has a pitch there.
    accents
        The product of the two sides' accents.
    """

    score: float
    columns: Int64s
    keys: Int64s
    frames: Int64s
    bins: Int64s
    sounding: Bools
    accents: Float64s

    @property
    def leaps(self) -> Int64s:
        """The columns that each row leapt over."""
        advances = np.append(0, self.columns[1:] - self.columns[:-1])
        return np.where(advances > 2, advances - 1, 0)


def band_for(rows: int) -> int:
    """How many columns each row may lie on. A passage has ``rows + band - 1`` frames."""
    return 25 + rows // 2


def trace(
    gains: Float32s,
    pitch: Float64s,
    accents: tuple[Float64s, Float64s],
    model: TraceModel,
    *,
    melody_is_query: bool,
    pauses: tuple[Bools, Float32s] | None = None,
) -> Trace:
    """Align semitones (0: a rest) with (frames, FINE_BINS) gains, whichever is the query.

    `accents` are those of the query and of the passage. `pauses` are the rows that may leap, and
    how surely each column has a melody.
    """
    rows = len(accents[0])
    wrapped = np.zeros((len(gains), _ROW), np.float32)
    wrapped[:, :FINE_BINS], wrapped[:, FINE_BINS:_SILENT] = gains, gains[:, :KEYS]
    bins, sounding = np.rint(pitch * FINE_BINS / 12).astype(np.int64), pitch > 0
    of_melody = np.where(sounding, (bins - KEYS // 2) % FINE_BINS, _SILENT)
    of_map = np.arange(len(gains), dtype=np.int64) * _ROW
    offsets = (of_melody, of_map) if melody_is_query else (of_map, of_melody)
    warps = np.where(sounding if melody_is_query else np.ones(rows), model.warp, model.rest_warp)
    table = np.empty((rows, len(accents[1]) - rows + 3, KEYS + 2), np.float32)
    path = np.empty((rows, 2), np.int64)
    may_leap, voicing = pauses or (np.zeros(rows, bool), np.zeros(len(accents[1])))
    leaps = np.where(may_leap, model.pause, np.inf), model.skip * (voicing + _LEAST_SKIP)
    weights = model.accent * accents[0], accents[1], warps, *leaps
    arguments: list[Any] = [wrapped.ravel(), *offsets, *(w.astype(np.float32) for w in weights)]
    arguments += [model.drift, table, path]
    score = backends.compiled(_salience_trace.trace)(*arguments)
    columns, keys, every = path[:, 0].copy(), path[:, 1] - KEYS // 2, np.arange(rows)
    notes, frames = (every, columns) if melody_is_query else (columns, every)
    cells = frames, (bins[notes] + keys) % FINE_BINS, sounding[notes]
    return Trace(score, columns, keys, *cells, accents[0] * accents[1][columns])


#: What `cues` measures.
CUES = (
    "trace",  # Bits for each row, costs included.
    "gain",  # The same without them.
    "chance",  # What the same pitches would gain if they came in any order.
    "agreement",  # The share of the map's melody that lies on the path.
    "rare",  # The gain with every pitch class weighing alike, however short its notes.
    "weakest",  # The gain of the worst quarter of the path.
    "accents",
    "unsteadiness",  # How far the path strays from one tempo.
    "drift",
)


def cues(path: Trace, gains: Float32s, density: Float32s) -> list[float]:
    """The `CUES` of an alignment with these gains, and with the density that they came from."""
    frames, bins = path.frames[path.sounding], path.bins[path.sounding]
    if len(frames) < 4:
        return [0.0] * len(CUES)
    *agreement, unsteadiness = _path_cues.measure(gains, density, frames, bins, path.columns)
    count, keys = len(frames), path.keys - path.keys.sum() / len(path.keys)
    drift = (keys @ keys / len(keys)) ** 0.5 / 4
    return [path.score / count, *agreement, float(path.accents.sum()) / count, unsteadiness, drift]
