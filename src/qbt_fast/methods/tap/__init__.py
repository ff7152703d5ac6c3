"""The default method for taps: align them with notes while tracking the tempo."""

from dataclasses import dataclass, field

import numpy as np

from qbt_fast.arrays import Float64s
from qbt_fast.errors import QbtError
from qbt_fast.limits import MIN_TAPS
from qbt_fast.methods.alignment import Path, place
from qbt_fast.methods.base import BasePass, MelodyMethod, Pass
from qbt_fast.methods.confidence import RIVALS, Calibration
from qbt_fast.methods.rescoring import Weights, check_weights
from qbt_fast.methods.tap.fitted import CALIBRATION, RESCORING
from qbt_fast.methods.tap.model import NOTES, TapModel
from qbt_fast.methods.tap.prefilter import LEVELS, passages_of, prefilter_pass
from qbt_fast.methods.tap.prepared import BOUNCE_SECONDS, PreparedTaps, debounced
from qbt_fast.model.match import Placement
from qbt_fast.model.melodies import Melodies
from qbt_fast.queries.taps import Taps

# Accuracy hardly grows past this many taps.
_ENOUGH_TAPS = 30
_REVISITED_LINES = 3


@dataclass(frozen=True)
class TempoFollowing(MelodyMethod[Taps]):
    """Finds a rhythm anywhere in a song, at any tempo, through missed notes and extra taps.

    `model` holds the constants of the recurrence, and `rescoring` the weights of the second stage,
    which None turns off. `calibration` gives the confidences, and is fitted for the defaults.
    """

    name = "tempo-following"
    accepts = (Taps,)
    stored = (LEVELS,)
    rivals = RIVALS
    exclusive = True

    model: TapModel = field(default_factory=TapModel)
    rescoring: Weights | None = field(default_factory=RESCORING.copy, repr=False, hash=False)
    calibration: Calibration = field(default=CALIBRATION, repr=False)

    def __post_init__(self) -> None:
        check_weights(self.rescoring, RESCORING)

    def check(self, query: Taps) -> None:
        if (count := len(debounced(query))) < MIN_TAPS:
            raise QbtError(
                f"too few taps: only {count} are {1000 * BOUNCE_SECONDS:.0f} ms or more apart,"
                f" and a search needs at least {MIN_TAPS}"
            )

    def prepare(self, query: Taps) -> PreparedTaps:
        return PreparedTaps(query, self.model)

    def passes(self, prepared: PreparedTaps) -> list[BasePass]:
        aligner = prepared.matcher
        work, reach = 2.5 * aligner.rows, aligner.reach
        full = Pass(NOTES, aligner.scan, work, reach, narrow=passages_of, revisit=_REVISITED_LINES)
        passes = [prefilter_pass(self.model, prepared.times), full]
        return prepared.rescorer.after(passes, self.rescoring, arranged=True)

    def explain(self, prepared: PreparedTaps, melodies: Melodies) -> list[Placement]:
        paths = prepared.rescorer.hits(melodies)
        return [
            _place(path, prepared.times, melodies[row].onsets) for row, path in enumerate(paths)
        ]

    def wants_more(self, prepared: PreparedTaps) -> bool:
        return len(prepared.query) < _ENOUGH_TAPS

    def confidences(self, prepared: PreparedTaps, scores: Float64s, songs: int) -> Float64s:
        return self.calibration.confidences(scores, prepared.length, songs, prepared.cues)


def _place(path: Path, times: Float64s, onsets: Float64s) -> Placement:
    """If the path runs into a repeat of the song, the repeat with more taps counts."""
    rounds, notes = np.divmod(path.columns, len(onsets))
    longer = rounds == np.bincount(rounds).argmax()
    return place(times[path.rows[longer]], onsets[notes[longer]])
