"""Look closely at the passage of a recording that a scan found for taps."""

from dataclasses import dataclass

import numpy as np

from qbt_fast import backends
from qbt_fast.arrays import Bytes, Float64s
from qbt_fast.features.salience.peaks import (
    COLUMNS,
    FRAME_SECONDS,
    ONSET,
    PROBABILITY,
    SEMITONES,
)
from qbt_fast.kernels import _onset_trace

#: What `TapMatcher.at` measures.
CUES = (
    "trace",  # Bits for each tap, costs included.
    "struck",  # The mean onset probability at the taps,
    "weakest",  # and that of the worst quarter of them.
    "untapped",  # The onsets between taps, for each tap.
    "timing",  # How far the intervals are from one tempo.
    "rhythm",  # The correlation of the two sides' log intervals.
    "tempo",
    "tempo squared",
    "clarity",  # How much melody follows each tap.
    "steps",  # The changes of pitch between taps, for each tap.
    "opening",  # How few onsets come just before the first tap: people start with a phrase.
)
# Each interval is tried at so many lengths.
_LENGTHS = np.arange(-7, 8)
# An onset's probability spreads over so many frames to either side.
_SPREAD = 2
_BEFORE = 16


@dataclass(frozen=True)
class TapTraceModel:
    """The constants of the close alignment.

    Attributes
    ----------
    floor
        The likelihood ratio of a tap where the melody has no onset.
    untapped
        Bits lost for each unit of onset probability between two taps.
    jitter, looseness
        The spread of an interval's error: in frames, and as a share of its length.
    """

    floor: float
    untapped: float
    jitter: float
    looseness: float


class TapMatcher:
    """Aligns taps, read at one tempo, with passages."""

    def __init__(self, intervals: Float64s, stretch: float, model: TapTraceModel) -> None:
        self._stretch, self._model = stretch, model
        self._expected = expected = intervals[:, None] * stretch / FRAME_SECONDS
        spread = np.hypot(model.jitter, model.looseness * expected)
        # The longer an interval, the wider its spread, and the coarser its longest lengths.
        steps = np.maximum(np.abs(_LENGTHS), spread * _LENGTHS**2 / 12) * np.sign(_LENGTHS)
        self._lengths = np.maximum(np.rint(expected + steps), _SPREAD + 1).astype(np.int64)
        errors = (self._lengths - expected) / spread
        self._costs = (2.5 * np.log2(1 + errors**2 / 4)).astype(np.float32)

    def at(self, peaks: Bytes, end: int) -> tuple[Float64s, Float64s]:
        """The `CUES` of the alignment that ends near the frame `end`, and each tap's seconds."""
        model, taps = self._model, len(self._lengths) + 1
        span = int(self._lengths[:, len(_LENGTHS) // 2].sum())
        first = end - span - span // 5 - 3 * _BEFORE
        excerpt = np.zeros((end + span // 10 + _BEFORE - first, COLUMNS), np.uint8)
        inside = peaks[max(first, 0) : first + len(excerpt)]
        excerpt[max(-first, 0) :][: len(inside)] = inside
        onset = excerpt[:, ONSET] / 255
        totals = np.cumsum(onset)
        frames = np.arange(len(onset))
        until = totals[np.maximum(frames - _SPREAD - 1, 0)]
        since = totals[np.minimum(frames + _SPREAD, len(onset) - 1)]
        struck = np.log2(model.floor + (1 - model.floor) * 8 * onset)
        gains = struck / 2 - model.untapped * until, struck / 2 + model.untapped * since
        table, path = np.empty((taps, len(onset)), np.float32), np.empty(taps, np.int64)
        score = backends.compiled(_onset_trace.trace)(
            gains[0].astype("f4"), gains[1].astype("f4"), self._lengths, self._costs, table, path
        )

        heard, tapped = np.log(np.diff(path) + 2), np.log(self._expected[:, 0] + 2)
        errors = heard - tapped
        bias = errors.sum() / (taps - 1)
        pace = np.log(self._stretch) + bias
        heard, tapped = heard - heard.mean(), tapped - tapped.mean()
        floor = 0.01 * taps
        sure = excerpt[:, PROBABILITY.start] / 255
        pitch = SEMITONES[excerpt[:, 0]]
        moving = (np.abs(pitch[2:] - pitch[:-2]) > 0.9) * sure[2:] * sure[:-2]
        moves = np.cumsum(np.append([0, 0], moving))
        after = np.minimum(path + 3, len(onset) - 1)
        cues = [
            score / taps,
            onset[path].mean(),
            np.sort(onset[path])[: taps // 4 + 1].mean(),
            np.maximum(until[path[1:]] - since[path[:-1]], 0).mean(),
            np.minimum(np.abs(errors - bias), 0.3).mean(),
            heard @ tapped / np.sqrt((heard @ heard + floor) * (tapped @ tapped + floor)),
            pace,
            pace * pace,
            sure[after].mean(),
            np.maximum(moves[path[1:] - _SPREAD] - moves[after[:-1]], 0).mean(),
            -min(until[path[0]] - totals[max(path[0] - _BEFORE, 0)], 1.5),
        ]
        return np.array(cues), np.clip(first + path, 0, len(peaks)).astype(float) * FRAME_SECONDS
