"""Taps, analysed once for the prefilter, the matcher and the second stage."""

import math

import numpy as np

from qbt_fast.arrays import Float64s
from qbt_fast.methods.passage_terms import arrangement_terms
from qbt_fast.methods.rescoring import Rescorer
from qbt_fast.methods.tap.model import NOTES, TapModel
from qbt_fast.methods.tap.verses import first_verses
from qbt_fast.queries.taps import Taps

#: No hand taps twice this quickly: it is a key or a pad bouncing.
BOUNCE_SECONDS = 0.03


def debounced(query: Taps) -> Float64s:
    """The tap times without those that follow another at once."""
    return query.times[np.diff(query.times, prepend=-np.inf) >= BOUNCE_SECONDS]


class PreparedTaps:
    """The tap times that are matched, and the two stages for them."""

    def __init__(self, query: Taps, model: TapModel) -> None:
        self.query, self.times = query, first_verses(debounced(query))
        #: What a score adds up over.
        self.length = len(self.times)
        #: For the confidence: many songs share an even rhythm.
        self.cues = (math.log(0.1 + np.log(np.diff(self.times).clip(max=2.5)).std()),)
        self.matcher = model.aligner(self.times)
        self.rescorer = Rescorer(self.matcher, NOTES, arrangement_terms)
