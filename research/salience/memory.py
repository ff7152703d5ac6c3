"""Recordings' melodies in memory, for running single passes without an index."""

import numpy as np

from qbt_fast.features.salience.extractor import coarse_map
from qbt_fast.methods.base import Recordings
from qbt_fast.methods.blocks import Sequences


class Collection:
    """Recordings in memory, as the passes see them."""

    def __init__(self, peaks):
        self.names, self.peaks = list(peaks), list(peaks.values())
        self._arrays = {"peaks": self.peaks, "coarse": [coarse_map(each) for each in self.peaks]}

    def __len__(self):
        return len(self.names)

    def take(self, rows=None, scores=None, hints=None):
        rows = np.arange(len(self)) if rows is None else rows
        scores = np.zeros(len(self), np.float32) if scores is None else scores
        hints = np.zeros(len(self), np.int64) if hints is None else hints

        def read(name):
            return Sequences.of(*(self._arrays[name][row] for row in rows))

        return Recordings(read, scores[rows], hints[rows])

    def versions_of(self, song):
        return np.array([name.partition("#")[0] == song for name in self.names])
