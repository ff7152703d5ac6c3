"""Pitch trackers, and the table that lists them. Each takes mono samples at `frames.RATE`."""

from collections.abc import Callable

from qbt_fast.analysis.pitch import sift, viterbi
from qbt_fast.analysis.pitch.track import PitchTrack
from qbt_fast.arrays import Float32s
from qbt_fast.errors import QbtError

__all__ = ["TRACKERS", "PitchTrack", "track_pitch"]

#: The first is the default.
TRACKERS: dict[str, Callable[[Float32s], PitchTrack]] = {
    "viterbi": viterbi.Tracker(),
    "sift": sift.track,
}


def track_pitch(samples: Float32s, tracker: str | None = None) -> PitchTrack:
    """The pitch that the named tracker finds."""
    if tracker is None:
        return next(iter(TRACKERS.values()))(samples)
    if not isinstance(tracker, str) or tracker not in TRACKERS:
        raise QbtError(f"tracker must be one of {', '.join(TRACKERS)}, not {tracker!r}")
    return TRACKERS[tracker](samples)
