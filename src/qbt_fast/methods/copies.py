"""Tell when two hits are copies or versions of one tune."""

import numpy as np

from qbt_fast.model.match import Placement
from qbt_fast.model.melodies import Line

# Many tunes share a few notes, so a short passage is compared together with its neighbours.
_FEWEST_NOTES, _FEWEST_STEPS = 16, 4
_SLACK_SECONDS = 1e-6


def tune_key(line: Line, placement: Placement) -> object:
    """A value that is equal for passages with the same pitches, in any key and rhythm.

    Drums and monotones say too little, so each of those equals no other.
    """
    bounds = placement.start - _SLACK_SECONDS, placement.end + _SLACK_SECONDS
    first, stop = line.onsets.searchsorted(bounds).tolist()
    stop = min(max(stop, first + _FEWEST_NOTES), len(line.onsets))
    pitches = line.pitches[max(min(first, stop - _FEWEST_NOTES), 0) : stop]
    steps = np.rint(pitches[1:] - pitches[:-1]) + 0  # Adding 0 turns -0.0 into 0.0.
    return steps.tobytes() if np.count_nonzero(np.abs(steps) > 0) >= _FEWEST_STEPS else object()
