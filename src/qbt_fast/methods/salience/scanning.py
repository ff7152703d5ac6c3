"""Find each recording's best passages for a contour, at any start, key and tempo."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qbt_fast import backends
from qbt_fast.arrays import Bytes, Float32s, Float64s, Int32s, Int64s, starts_of
from qbt_fast.features.salience.maps import PER_BIT, ZERO
from qbt_fast.features.salience.peaks import FRAME_SECONDS
from qbt_fast.kernels import _salience_scan
from qbt_fast.methods.blocks import Sequences
from qbt_fast.methods.salience.contour import PitchContour

BINS = 24
_SKIPPED_SECONDS = 5.0


class Hits(NamedTuple):
    """Passages that a scan found. Each array is (songs, passages), best first.

    Attributes
    ----------
    score
        Its mean gain; -inf where a song has no more passages.
    reading, key, end
        The number of the query's reading, its key, and the song's frame where it ends.
    typical
        The mean score of all the song's passages, which says how easily it fits anything.
    """

    score: Float64s
    reading: Int64s
    key: Int64s
    end: Int64s
    typical: Float64s


def each_of(arrays: Sequences) -> list[Bytes]:
    """A view of each recording's rows."""
    return [arrays.values[first:stop] for first, stop in pairwise(arrays.starts.tolist())]


def best_passages(found: Float32s, units: Float64s, priors: Float64s, apart: int = 0) -> Hits:
    """Merge the readings of what a scanning kernel found, whose sums are divided by `units`.

    Passages that end within `apart` frames of a better one are the same passage.
    """
    songs, readings, count, _ = found.shape
    scores = np.where(found[..., 0] > -32768, found[..., 0], -np.inf) / units[:, None]
    scores = (scores + priors[:, None]).reshape(songs, readings * count)
    flat, every = found.reshape(songs, readings * count, 4), np.arange(songs)
    chosen, best = np.empty((songs, count), np.int64), np.empty((songs, count))
    for passage in range(count):
        place = chosen[:, passage] = scores.argmax(axis=1)
        best[:, passage] = scores[every, place]
        scores[np.abs(flat[:, :, 2] - flat[every, place, 2, None]) <= apart] = -np.inf
    key, end, typical = flat[every[:, None], chosen, 1:].transpose(2, 0, 1)
    reading = chosen // count
    return Hits(best, reading, key.astype(np.int64), end.astype(np.int64), typical / units[reading])


def bins_of(reading: PitchContour) -> Int64s:
    """Each row's bin in a map of one octave, or -1 in a rest."""
    return np.where(reading.voiced, np.rint(reading.pitch * BINS / 12).astype(np.int64) % BINS, -1)


def paired_steps(rows: Int64s, penalties: Float64s, slack: Int64s | int = 1) -> Int32s:
    """The kernels' steps for an even number of `rows`: two to a step, over 2 ± `slack` frames."""
    steps = np.empty((len(rows) // 2, 7), np.int32)
    steps[:, 0], steps[:, 1], steps[:, 2] = rows[::2], rows[1::2], 1
    steps[:, 3], steps[:, 4], steps[:, 5] = 2 - slack, 2, 2 + slack
    steps[:, 6] = np.rint(penalties * PER_BIT)
    return steps


@dataclass(frozen=True)
class ScanModel:
    """The constants of a scan.

    Attributes
    ----------
    pool
        Frames of 32 ms to a frame of the map.
    stretches
        The recording's seconds to one of the query, in each reading.
    warp, rest_warp
        Bits that a step pays to be half as long again or half as short, in a note or in a rest.
    pause
        Bits that each leap costs, of the few that skip a rest after the end of a phrase.
    haste
        Bits for each frame that a reading gains per neper of its stretch: fewer frames fit more
        easily by chance.
    """

    pool: int
    stretches: tuple[float, ...]
    warp: float
    rest_warp: float
    pause: float
    haste: float


class MapScanner:
    """A contour's readings at several tempi, ready to scan maps of `BINS` bins."""

    def __init__(self, contour: PitchContour, model: ScanModel) -> None:
        self._model = model
        self.readings = [contour.resampled(model.pool / each) for each in model.stretches]
        steps = [self._steps(reading) for reading in self.readings]
        self._steps_of_all = np.concatenate(steps)
        self._starts = starts_of(np.array([len(each) for each in steps]))
        self._units = np.array([max(each.voiced.sum(), 1) * PER_BIT for each in self.readings])
        self._priors = model.haste * np.log(model.stretches)
        #: Half of the query, in frames: how far it may hang over a recording's end.
        self.overhang = len(self.readings[len(steps) // 2].pitch) // 2

    def __call__(self, maps: Sequences, keys: Int64s) -> Hits:
        """Each map's best passage in its row of `keys`, scored by the bits for a sung frame."""
        found = np.empty((len(keys), len(self.readings), 1, 4), np.float32)
        query = self._steps_of_all, self._starts, keys.astype(np.int32), self.overhang
        backends.compiled(_salience_scan.scan_map)(maps.values, maps.starts, ZERO, *query, found)
        return best_passages(found, self._units, self._priors, self.overhang)

    def _steps(self, reading: PitchContour) -> Int32s:
        model = self._model
        resting = ~(reading.voiced[::2] | reading.voiced[1::2])
        penalties = np.where(resting, model.rest_warp, model.warp)
        steps = paired_steps(bins_of(reading), penalties, 1 + resting)
        # Three leaps, each of 0, 1 or 2 times its size, make up any of 27 lengths.
        unit = max(round(_SKIPPED_SECONDS / FRAME_SECONDS / model.pool / 26), 1)
        cost = round(model.pause * PER_BIT)
        leaps = [(-1, -1, 0, size, 0, 2 * size, cost) for size in (unit, 3 * unit, 9 * unit)]
        before = np.unique(np.flatnonzero(reading.pauses) // 2)
        return np.insert(steps, before.repeat(3), np.tile(leaps, (len(before), 1)), axis=0)
