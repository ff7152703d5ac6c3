"""The `key-following` method, and its calibration."""

from dataclasses import dataclass, field, replace

import numpy as np

from qbt_fast.arrays import Float64s
from qbt_fast.methods.base import MelodyMethod, Pass
from qbt_fast.methods.confidence import RIVALS, Calibration
from qbt_fast.methods.hum.costs import Costs
from qbt_fast.methods.hum.placement import Placer
from qbt_fast.methods.hum.prefilter import CHANGES, EVERY_NOTE
from qbt_fast.methods.hum.prepared import PreparedHum, PreparedNotes, PreparedQuery
from qbt_fast.model.match import Placement
from qbt_fast.model.melodies import Melodies
from qbt_fast.queries.hum import Hum
from qbt_fast.queries.notes import Notes

# `python -m research.fitting.fit_hum_confidence` fits these.
SUNG = Calibration(-7.12, (2.09, 0.293, 0.728, 0.0443, 0.113, -3.68))
WRITTEN = Calibration(-1.65, (2.54, 0.429, 1.53, -1.21, 0.127, -2.19))
# They were fitted on queries up to this long, so a longer one is scaled down.
_FITTED_SECONDS, _FITTED_NOTES = 15.0, 24

_ENOUGH_SECONDS, _ENOUGH_NOTES = 7.0, 12


@dataclass(frozen=True)
class KeyFollowing(MelodyMethod[Hum | Notes]):
    """Segment a hum into each song's notes, tracking the singer's key and tempo.

    `costs` holds the constants of the recurrence. Confidences are calibrated for the defaults.
    """

    name = "key-following"
    accepts = (Hum, Notes)
    stored = (CHANGES, EVERY_NOTE)
    rivals = RIVALS
    exclusive = True

    costs: Costs = field(default_factory=Costs)

    def prepare(self, query: Hum | Notes) -> PreparedQuery:
        if isinstance(query, Notes):
            return PreparedNotes(query, self.costs)
        return PreparedHum(query, self.costs)

    def passes(self, prepared: PreparedQuery) -> list[Pass]:
        return prepared.passes()

    def explain(self, prepared: PreparedQuery, melodies: Melodies) -> list[Placement]:
        paths = prepared.matcher.trace(prepared.encoding.encode(melodies))
        placer = Placer(prepared.spans)
        placements = [placer.place(path, melodies[row]) for row, path in enumerate(paths)]
        if isinstance(prepared.query, Notes) and not prepared.query.timed:
            return [replace(placement, tempo=None) for placement in placements]
        return placements

    def wants_more(self, prepared: PreparedQuery) -> bool:
        given = prepared.query
        if isinstance(given, Notes):
            return len(given) < _ENOUGH_NOTES
        return bool(np.ptp(np.flatnonzero(given.pitch)) * given.hop < _ENOUGH_SECONDS)

    def confidences(self, prepared: PreparedQuery, scores: Float64s, songs: int) -> Float64s:
        written = isinstance(prepared, PreparedNotes)
        calibration, longest = (WRITTEN, _FITTED_NOTES) if written else (SUNG, _FITTED_SECONDS)
        share = min(longest / prepared.length, 1)
        return calibration.confidences(scores * share, prepared.length * share, songs)
