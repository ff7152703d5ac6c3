"""Recordings' melodies in memory, for running single passes without an index."""

import numpy as np

from qbt_fast.features.salience.extractor import COARSE_MODEL, coarse_map
from qbt_fast.methods.base import Recordings
from qbt_fast.methods.blocks import Sequences


class MemoryIndex:
    """Recordings in memory, as the passes see them."""

    def __init__(self, peaks, model=COARSE_MODEL):
        self.names, self.peaks = list(peaks), list(peaks.values())
        self._arrays = {
            "peaks": self.peaks,
            "coarse": [coarse_map(each, model) for each in self.peaks],
        }

    def __len__(self):
        return len(self.names)

    def take(self, rows=None):
        rows = np.arange(len(self)) if rows is None else rows

        def read(name):
            return Sequences.of(*(self._arrays[name][row] for row in rows))

        return Recordings(read, np.zeros(len(rows), np.float32), np.zeros(len(rows), np.int64))

    def versions_of(self, song):
        return np.array([name.partition("#")[0] == song for name in self.names])
