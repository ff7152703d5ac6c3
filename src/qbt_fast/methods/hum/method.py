"""The `key-following` method, and its calibration."""

from dataclasses import dataclass, field, replace

import numpy as np

from qbt_fast.arrays import Float64s
from qbt_fast.methods.base import BasePass, MelodyMethod
from qbt_fast.methods.confidence import RIVALS, Calibration
from qbt_fast.methods.hum.costs import Costs
from qbt_fast.methods.hum.fitted import RESCORING, SUNG, WRITTEN
from qbt_fast.methods.hum.placement import Placer
from qbt_fast.methods.hum.prefilter import CHANGES, EVERY_NOTE
from qbt_fast.methods.hum.prepared import PreparedHum, PreparedNotes, PreparedQuery
from qbt_fast.methods.rescoring import Weights, check_weights
from qbt_fast.model.match import Placement
from qbt_fast.model.melodies import Melodies
from qbt_fast.queries.hum import Hum
from qbt_fast.queries.notes import Notes

# The calibrations were fitted on queries up to this long, so a longer one is scaled down.
_FITTED_SECONDS, _FITTED_NOTES = 15.0, 24

_ENOUGH_SECONDS, _ENOUGH_NOTES = 7.0, 12


@dataclass(frozen=True)
class KeyFollowing(MelodyMethod[Hum | Notes]):
    """Segment a hum into each song's notes, tracking the singer's key and tempo.

    `costs` holds the constants of the recurrence, and `rescoring` the weights of the second stage,
    which None turns off. `calibration` gives a hum's confidences, and is fitted for the defaults.
    """

    name = "key-following"
    accepts = (Hum, Notes)
    stored = (CHANGES, EVERY_NOTE)
    rivals = RIVALS
    exclusive = True

    costs: Costs = field(default_factory=Costs)
    rescoring: Weights | None = field(default_factory=RESCORING.copy, repr=False, hash=False)
    calibration: Calibration = field(default=SUNG, repr=False)

    def __post_init__(self) -> None:
        check_weights(self.rescoring, RESCORING)

    def prepare(self, query: Hum | Notes) -> PreparedQuery:
        if isinstance(query, Notes):
            return PreparedNotes(query, self.costs)
        return PreparedHum(query, self.costs)

    def passes(self, prepared: PreparedQuery) -> list[BasePass]:
        # Written notes are ranked by exactness alone.
        weights = self.rescoring if isinstance(prepared, PreparedHum) else None
        return prepared.rescorer.after(prepared.passes(), weights)

    def explain(self, prepared: PreparedQuery, melodies: Melodies) -> list[Placement]:
        paths = prepared.rescorer.hits(melodies)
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
        calibration, longest = (
            (WRITTEN, _FITTED_NOTES) if written else (self.calibration, _FITTED_SECONDS)
        )
        share = min(longest / prepared.length, 1)
        return calibration.confidences(
            scores * share, prepared.length * share, songs, prepared.cues
        )
