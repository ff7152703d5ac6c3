"""Find each recording's best passage for a contour, at any start, key and tempo."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from qbt_fast import backends
from qbt_fast.arrays import Bytes, Float32s, Float64s, Int32s, Int64s, starts_of
from qbt_fast.features.salience.maps import PER_BIT, ZERO
from qbt_fast.kernels import _salience_scan
from qbt_fast.methods.blocks import Sequences
from qbt_fast.methods.salience.contour import Contour

BINS = 24
_TYPICAL_UNIT = 1 / 4096


class Hits(NamedTuple):
    """For each song, its best passage.

    Attributes
    ----------
    reading, key, end
        The number of the query's reading, that of its key, and the song's frame where it ends.
    typical
        The mean score of all the song's passages, which says how easily it fits anything.
    """

    reading: Int64s
    key: Int64s
    end: Int64s
    typical: Float64s

    def packed(self) -> Int64s:
        """One integer for each song, for the engine to hand to the next pass."""
        typical = np.rint(np.clip(self.typical, -7, 7) / _TYPICAL_UNIT).astype(np.int64)
        return typical << 44 | self.end << 12 | self.key << 6 | self.reading

    @classmethod
    def unpacked(cls, hints: Int64s) -> Self:
        return cls(
            hints & 63, hints >> 6 & 63, hints >> 12 & 2**32 - 1, (hints >> 44) * _TYPICAL_UNIT
        )


def each_of(arrays: Sequences) -> list[Bytes]:
    """A view of each recording's rows."""
    return [arrays.values[first:stop] for first, stop in pairwise(arrays.starts.tolist())]


def best_readings(
    found: Float32s, units: Float64s, priors: Float64s, hubness: float
) -> tuple[Float32s, Int64s]:
    """Each song's score and packed `Hits`, from what a scanning kernel found.

    A reading's sums are divided by its entry of `units`. A song is charged the share `hubness` of
    its typical score, since a clear, slow melody fits any query fairly well.
    """
    typical = found[:, :, 3] / units
    scores = found[:, :, 0] / units - hubness * typical + priors
    songs, reading = np.arange(len(found)), scores.argmax(axis=1)
    key, end = found[songs, reading, 1:3].astype(np.int64).T
    hits = Hits(reading, key, end, typical[songs, reading])
    return scores[songs, reading].astype(np.float32), hits.packed()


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
    hubness
        See `best_readings`.
    haste
        Bits for each frame that a reading gains per neper of its stretch: fewer frames fit more
        easily by chance.
    key_step
        Half semitones from one key to the next.
    """

    pool: int
    stretches: tuple[float, ...]
    warp: float
    rest_warp: float
    hubness: float
    haste: float
    key_step: int = 1


class MapScanner:
    """A contour's readings at several tempi, ready to scan maps of `BINS` bins."""

    def __init__(self, contour: Contour, model: ScanModel) -> None:
        self._model = model
        self.readings = [contour.resampled(model.pool / each) for each in model.stretches]
        steps = [self._steps(reading) for reading in self.readings]
        self._steps_of_all = np.concatenate(steps)
        self._starts = starts_of(np.array([len(each) for each in steps]))
        self._units = np.array([max(each.voiced.sum(), 1) * PER_BIT for each in self.readings])
        self._overhang = len(self.readings[len(steps) // 2].pitch) // 2

    def __call__(self, maps: Sequences) -> tuple[Float32s, Int64s]:
        """Each recording's mean gain in bits for a sung frame, and its packed `Hits`."""
        model = self._model
        found = np.empty((len(maps.starts) - 1, len(self.readings), 4), np.float32)
        keys = np.arange(0, BINS, model.key_step, dtype=np.int32)
        query = self._steps_of_all, self._starts, keys, self._overhang
        backends.compiled(_salience_scan.scan_map)(maps.values, maps.starts, ZERO, *query, found)
        priors = model.haste * np.log(model.stretches)
        return best_readings(found, self._units, priors, model.hubness)

    def _steps(self, reading: Contour) -> Int32s:
        bins = np.where(reading.voiced, np.rint(reading.pitch * BINS / 12) % BINS, -1)
        resting = ~(reading.voiced[::2] | reading.voiced[1::2])
        penalties = np.where(resting, self._model.rest_warp, self._model.warp)
        return paired_steps(bins.astype(np.int64), penalties, 1 + resting)
