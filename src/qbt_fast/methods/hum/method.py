"""The method as the engine sees it."""

from dataclasses import dataclass, field, replace
from typing import ClassVar, TypeAlias

import numpy as np

from qbt_fast.arrays import Float64s
from qbt_fast.methods.base import MelodyMethod, Pass
from qbt_fast.methods.blocks import Encoding
from qbt_fast.methods.confidence import RIVALS, Calibration
from qbt_fast.methods.hum.costs import Costs
from qbt_fast.methods.hum.placement import Placer
from qbt_fast.methods.hum.readings import Reading, SungReading, WrittenReading
from qbt_fast.methods.hum.sieve import CHANGES, EVERY_NOTE
from qbt_fast.model.match import Placement
from qbt_fast.model.melodies import Melodies
from qbt_fast.queries.hum import Hum
from qbt_fast.queries.notes import Notes

# `python -m research.fitting.fit_hum_confidence` fits these.
SUNG = Calibration(-7.12, (2.09, 0.293, 0.728, 0.0443, 0.113, -3.68))
WRITTEN = Calibration(-1.65, (2.54, 0.429, 1.53, -1.21, 0.127, -2.19))
# They saw no longer queries, so a longer one is scaled down to this.
_FITTED_SECONDS, _FITTED_NOTES = 15.0, 24

_ENOUGH_SECONDS, _ENOUGH_NOTES = 7.0, 12

_Query: TypeAlias = Hum | Notes | Reading


@dataclass(frozen=True)
class KeyFollowing(MelodyMethod[_Query]):
    """Cut the query into each song's notes, following the singer's key and tempo along the way.

    Parameters
    ----------
    costs
        The constants of the recurrence. Confidences are calibrated for the defaults.
    """

    name: ClassVar[str] = "key-following"
    accepts: ClassVar[tuple[type, ...]] = (Hum, Notes)
    stored: ClassVar[tuple[Encoding, ...]] = (CHANGES, EVERY_NOTE)
    rivals: ClassVar[int] = RIVALS

    costs: Costs = field(default_factory=Costs)

    def prepare(self, query: _Query) -> Reading:
        if isinstance(query, Notes):
            return WrittenReading(query, self.costs)
        return SungReading(query, self.costs) if isinstance(query, Hum) else query

    def passes(self, query: _Query) -> list[Pass]:
        return self.prepare(query).passes()

    def explain(self, query: _Query, melodies: Melodies) -> list[Placement]:
        reading = self.prepare(query)
        paths = reading.follower.trace(reading.encoding.encode(melodies))
        placer = Placer(reading.spans)
        placements = [placer.place(path, melodies[row]) for row, path in enumerate(paths)]
        if isinstance(reading.query, Notes) and not reading.query.timed:
            return [replace(placement, tempo=None) for placement in placements]
        return placements

    def wants_more(self, query: _Query) -> bool:
        given = self.prepare(query).query
        if isinstance(given, Notes):
            return len(given) < _ENOUGH_NOTES
        return bool(np.ptp(np.flatnonzero(given.pitch)) * given.hop < _ENOUGH_SECONDS)

    def confidences(self, query: _Query, scores: Float64s, songs: int) -> Float64s:
        reading = self.prepare(query)
        written = isinstance(reading, WrittenReading)
        calibration, longest = (WRITTEN, _FITTED_NOTES) if written else (SUNG, _FITTED_SECONDS)
        share = min(longest / reading.length, 1)
        return calibration.confidences(scores * share, reading.length * share, songs)
