"""Scan recordings' stored maps for a contour in 8 bits, in every key at once."""

import numpy as np

from qbt_fast import backends
from qbt_fast.arrays import Int32s, starts_of
from qbt_fast.features.salience.maps import PER_BIT, ZERO
from qbt_fast.kernels import _salience_prefilter
from qbt_fast.methods.blocks import Sequences
from qbt_fast.methods.salience import byte_sums
from qbt_fast.methods.salience.contour import PitchContour
from qbt_fast.methods.salience.scanning import Hits, ScanModel, best_passages, bins_of

_NOTE, _REST, _LEAP = range(3)


class KeyScanner:
    """A contour's readings at several tempi. It answers like a `MapScanner`, but roughly."""

    def __init__(self, contour: PitchContour, model: ScanModel) -> None:
        readings = [contour.resampled(model.pool / each) for each in model.stretches]
        sung = np.array([max(each.voiced.sum(), 1) for each in readings])
        # A multiple of 4 scales `ZERO` to a whole number.
        wanted = 256 / PER_BIT * byte_sums.units_per_bit(sung)
        self._scales = 4 * np.rint(wanted / 4).clip(1, 31).astype(np.int32)
        per_bit = self._scales * PER_BIT / 256
        steps = [_steps(*each, model) for each in zip(readings, per_bit, strict=True)]
        self._steps = np.concatenate(steps)
        self._starts = starts_of(np.array([len(each) for each in steps]))
        self._units, self._priors = sung * per_bit, model.haste * np.log(model.stretches)
        self._paid = byte_sums.paid(self._units).astype(np.float32)[:, None]
        self.overhang = len(readings[len(steps) // 2].pitch) // 2

    def __call__(self, maps: Sequences, passages: int = 1) -> Hits:
        found = np.empty((len(maps.starts) - 1, len(self._scales), passages, 4), np.float32)
        query = self._steps, self._starts, self._scales, byte_sums.START, self.overhang
        kernel = backends.compiled(_salience_prefilter.scan_keys)
        kernel(maps.values, maps.starts, ZERO, *query, found)
        found[..., 0] += self._paid * (found[..., 0] >= 0)
        found[..., 3] += self._paid
        return best_passages(found, self._units, self._priors, self.overhang)


def _steps(reading: PitchContour, per_bit: float, model: ScanModel) -> Int32s:
    sung = reading.voiced.reshape(-1, 2).sum(axis=1)
    steps = np.empty((len(sung), 5), np.int32)
    steps[:, :2], steps[:, 2] = bins_of(reading).reshape(-1, 2), np.where(sung, _NOTE, _REST)
    steps[:, 3] = np.rint(per_bit * np.where(sung, model.warp, model.rest_warp))
    steps[:, 4] = byte_sums.tolls(sung, per_bit, round(ZERO * per_bit / PER_BIT))
    leap = -1, -1, _LEAP, round(model.pause * per_bit), 0
    return np.insert(steps, np.unique(np.flatnonzero(reading.pauses) // 2), leap, axis=0)
