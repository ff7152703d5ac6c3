"""How many songs each prefilter keeps."""

from dataclasses import dataclass

import numpy as np

from qbt_fast.methods.hum.spans import Spans

_SMALL_COLLECTION = 2500
_WIDEST_LEAP = 5.0
_NARROWEST, _WIDEST = 0.6, 4.0


@dataclass(frozen=True)
class Widening:
    """The coarse pass sees only changes of pitch, so it must keep more for a hum that has few.

    `python -m research.fitting.fit_hum_shortlist` fits the constants.
    """

    usual_movement: float = 12.5
    power: float = 4.0

    def kept(self, movement: float, songs: int) -> int:
        """The songs that go on from the coarse pass."""
        factor = (self.usual_movement / max(movement, 1.0)) ** self.power
        return max(_SMALL_COLLECTION, int(min(max(factor, _NARROWEST), _WIDEST) * 1.5 * songs**0.7))


def movement_of(spans: Spans) -> float:
    """The sum of the leaps between consecutive spans, in semitones weighted by duration."""
    single = spans.targets - spans.sources == 1
    pitch, weighted_duration = spans.pitch[single], spans.weighted_duration[single]
    leaps = np.minimum(np.abs(pitch[1:] - pitch[:-1]), _WIDEST_LEAP)
    return float((leaps * np.sqrt(np.minimum(weighted_duration[1:], weighted_duration[:-1]))).sum())


def finalists(songs: int) -> int:
    """How many go on from the fine pass, which ranks a rough hum's song far below its due."""
    return 300 if songs < _SMALL_COLLECTION else max(400, int(1.5 * songs**0.55))


def kept_for_notes(songs: int) -> int:
    return max(1000, int(0.3 * songs**0.8))
