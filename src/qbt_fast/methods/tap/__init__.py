"""The default method for taps: align them with notes while tracking the tempo."""

from dataclasses import dataclass, field

import numpy as np

from qbt_fast.arrays import Float64s
from qbt_fast.errors import QbtError
from qbt_fast.limits import MIN_TAPS
from qbt_fast.methods.alignment import Path, place
from qbt_fast.methods.base import MelodyMethod, Pass
from qbt_fast.methods.confidence import RIVALS, Calibration
from qbt_fast.methods.tap.model import NOTES, TapModel, encode
from qbt_fast.methods.tap.prefilter import LEVELS, prefilter_pass
from qbt_fast.methods.tap.verses import first_verses
from qbt_fast.model.match import Placement
from qbt_fast.model.melodies import Melodies
from qbt_fast.queries.taps import Taps

# No hand taps twice this quickly: it is a key or a pad bouncing.
_BOUNCE_SECONDS = 0.03
# Accuracy hardly grows past this many taps.
_ENOUGH_TAPS = 30

# `python -m research.fitting.calibrate_taps` fits this.
CALIBRATION = Calibration(0.683, (1.67, 0.307, 1.15, -0.391, 0.0579, -5.83))


@dataclass(frozen=True)
class TempoFollowing(MelodyMethod[Taps]):
    """Finds a rhythm anywhere in a song, at any tempo, through missed notes and extra taps."""

    name = "tempo-following"
    accepts = (Taps,)
    stored = (LEVELS,)
    rivals = RIVALS
    exclusive = True

    model: TapModel = field(default_factory=TapModel)

    def check(self, query: Taps) -> None:
        if (count := len(debounced(query))) < MIN_TAPS:
            raise QbtError(
                f"too few taps: only {count} are {1000 * _BOUNCE_SECONDS:.0f} ms or more apart,"
                f" and a search needs at least {MIN_TAPS}"
            )

    def passes(self, query: Taps) -> list[Pass]:
        times = first_verses(debounced(query))
        aligner = self.model.aligner(times)
        full = Pass(NOTES, aligner.scan, work=2.5 * aligner.rows, reach=aligner.reach)
        return [prefilter_pass(self.model, times), full]

    def explain(self, query: Taps, melodies: Melodies) -> list[Placement]:
        times = first_verses(debounced(query))
        paths = self.model.aligner(times).trace(encode(melodies))
        return [_place(path, times, melodies[row].onsets) for row, path in enumerate(paths)]

    def wants_more(self, query: Taps) -> bool:
        return len(query) < _ENOUGH_TAPS

    def confidences(self, query: Taps, scores: Float64s, songs: int) -> Float64s:
        return CALIBRATION.confidences(scores, len(first_verses(debounced(query))), songs)


def debounced(query: Taps) -> Float64s:
    """The tap times without those that follow another at once."""
    return query.times[np.diff(query.times, prepend=-np.inf) >= _BOUNCE_SECONDS]


def _place(path: Path, times: Float64s, onsets: Float64s) -> Placement:
    """If the path runs into a repeat of the song, the repeat with more taps counts."""
    rounds, notes = np.divmod(path.columns, len(onsets))
    longer = rounds == np.bincount(rounds).argmax()
    return place(times[path.rows[longer]], onsets[notes[longer]])
