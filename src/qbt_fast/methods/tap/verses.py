"""Shorten a query that taps one verse several times over."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qbt_fast.arrays import Float64s
from qbt_fast.methods.tap.model import playable_notes

# Half a verse can pass for a verse, so enough is kept to tell what follows it.
_FEWEST_TAPS, _FEWEST_KEPT = 48, 36
_VERSE_TAPS = range(12, 64)
_WINDOW, _PROBES = 8, 24
# A missed or extra tap shifts all that follows by one.
_SLIPS = np.array([0, -1, 1])
# The mean difference of log intervals below which two windows are one rhythm tapped twice.
_ALIKE = 0.2
# The share of windows that must recur exactly a verse later, and of intervals nearly so.
_SHARE_EXACT, _SHARE_REPEATED = 0.3, 0.9


def first_verses(times: Float64s) -> Float64s:
    """Tap times, cut to what a song of one verse can match if the rest only repeats that verse.

    The recurrence goes round a song at most once, so longer songs would win over the right one.
    """
    if len(times) < _FEWEST_TAPS:
        return times
    windows = sliding_window_view(np.log(np.diff(times)), _WINDOW)
    windows = windows - windows.mean(axis=1, keepdims=True)
    for verse in _VERSE_TAPS:
        kept = max(playable_notes(verse) - 2, _FEWEST_KEPT)
        if kept + _WINDOW > len(times):
            break
        if _repeats(windows, verse):
            return times[:kept]
    return times


def _repeats(windows: Float64s, verse: int) -> bool:
    later = np.arange(verse, len(windows))
    probes = later[:: 1 + len(later) // _PROBES]
    exact = np.abs(windows[probes] - windows[probes - verse]).mean(axis=1) < _ALIKE
    if exact.mean() < _SHARE_EXACT:
        return False
    earlier = (later[:, None] - verse + _SLIPS).clip(min=0)
    alike = np.abs(windows[earlier] - windows[later, None]).mean(axis=2) < _ALIKE
    # A slip spoils every window that holds it, but leaves the intervals on both sides covered.
    covered = np.convolve(alike.any(axis=1), np.ones(_WINDOW)) > 0
    return bool(covered.mean() >= _SHARE_REPEATED)
