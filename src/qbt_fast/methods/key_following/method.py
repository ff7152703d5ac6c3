"""The method as the engine sees it."""

from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from qbt_fast.arrays import Float64s
from qbt_fast.match import Placement
from qbt_fast.melodies import Melodies
from qbt_fast.methods.base import MelodyMethod, Pass
from qbt_fast.methods.blocks import Encoding
from qbt_fast.methods.confidence import RIVALS, Calibration
from qbt_fast.methods.key_following.costs import Costs
from qbt_fast.methods.key_following.frames import HOP, frames_of
from qbt_fast.methods.key_following.placement import placement_of
from qbt_fast.methods.key_following.readings import MOST_NOTES, read
from qbt_fast.methods.key_following.sieve import CHANGES
from qbt_fast.queries.hum import Hum
from qbt_fast.queries.notes import Notes

# `python -m scripts.fit_hum_confidence` fits these.
SUNG = Calibration(-7.12, (2.09, 0.293, 0.728, 0.0443, 0.113, -3.68))
WRITTEN = Calibration(-1.65, (2.54, 0.429, 1.53, -1.21, 0.127, -2.19))
# They saw no longer queries, so a longer one is scaled down to this.
_FITTED_SECONDS, _FITTED_NOTES = 15.0, 24

_ENOUGH_SECONDS, _ENOUGH_NOTES = 7.0, 12


@dataclass(frozen=True)
class KeyFollowing(MelodyMethod[Hum | Notes]):
    """Cut the query into each song's notes, following the singer's key and tempo along the way.

    Parameters
    ----------
    costs
        The constants of the recurrence. Confidences are calibrated for the defaults.
    """

    name: ClassVar[str] = "key-following"
    accepts: ClassVar[tuple[type, ...]] = (Hum, Notes)
    stored: ClassVar[tuple[Encoding, ...]] = (CHANGES,)
    rivals: ClassVar[int] = RIVALS

    costs: Costs = field(default_factory=Costs)

    def passes(self, query: Hum | Notes) -> list[Pass]:
        return read(query, self.costs).passes()

    def explain(self, query: Hum | Notes, melodies: Melodies) -> list[Placement]:
        reading = read(query, self.costs)
        paths = reading.follower.trace(reading.encoding.encode(melodies))
        placements = [
            placement_of(reading.spans, path, melodies[k]) for k, path in enumerate(paths)
        ]
        if isinstance(query, Notes) and not query.timed:
            return [replace(placement, tempo=None) for placement in placements]
        return placements

    def wants_more(self, query: Hum | Notes) -> bool:
        if isinstance(query, Notes):
            return len(query) < _ENOUGH_NOTES
        return bool(np.ptp(np.flatnonzero(query.pitch)) * query.hop < _ENOUGH_SECONDS)

    def confidences(self, query: Hum | Notes, scores: Float64s, songs: int) -> Float64s:
        written = isinstance(query, Notes)
        calibration, longest = (WRITTEN, _FITTED_NOTES) if written else (SUNG, _FITTED_SECONDS)
        length = length_of(query)
        share = min(longest / length, 1)
        return calibration.confidences(scores * share, length * share, songs)


def length_of(query: Hum | Notes) -> float:
    """What a score adds up over: notes, or seconds of pitch."""
    if isinstance(query, Notes):
        return min(len(query), MOST_NOTES)
    return len(frames_of(query).pitch) * HOP
