"""Pitch trackers, and the table that lists them. Each takes mono samples at `frames.RATE`."""

from collections.abc import Callable

from qbt_fast.arrays import Float32s
from qbt_fast.features.constants import require_choice
from qbt_fast.features.pitch import sift, viterbi
from qbt_fast.features.pitch.track import PitchTrack

__all__ = ["TRACKERS", "PitchTrack", "track_pitch"]

#: The first is the default.
TRACKERS: dict[str, Callable[[Float32s], PitchTrack]] = {
    "viterbi": viterbi.Tracker(),
    "sift": sift.track,
}


def track_pitch(samples: Float32s, tracker: str | None = None) -> PitchTrack:
    """The pitch that the named tracker finds."""
    require_choice("tracker", tracker, TRACKERS)
    return TRACKERS[tracker or next(iter(TRACKERS))](samples)
