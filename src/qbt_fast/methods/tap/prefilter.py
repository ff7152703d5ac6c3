"""The prefilter of `tempo-following`: a simpler recurrence in 8 bits."""

import math

import numpy as np
from numpy.typing import NDArray

from qbt_fast.arrays import Bytes, Float64s, Int64s
from qbt_fast.kernels import _tap_prefilter
from qbt_fast.methods.base import Pass
from qbt_fast.methods.blocks import BYTE_LANES, Encoding, Sequences
from qbt_fast.methods.intervals import intervals_of
from qbt_fast.methods.passages import Around, ranges
from qbt_fast.methods.scanner import Scanner, deferred
from qbt_fast.methods.tap.model import FIXED, ROUND_POSITIONS, TapModel, spans
from qbt_fast.model.melodies import Melodies

# These shape the stored levels, so they stay put when the model is fitted again.
_LEVELS_PER_NEPER = 20
_MIDDLE_LEVEL, _MIDDLE_SECONDS = 64, 0.4
_SONG_CONTRAST, _LONGEST_SECONDS = 0.9, 3.0

_MOST_TAPS = 40
# At this scale only a hopeless path reaches 255.
_STEPS_PER_NAT = 3
# The prefilter tracks the tempo crudely, and always weighs the priors as for a poor fit.
_TRACKING_VARIANCE, _TEMPO_VARIANCE, _PRIOR_WEIGHT = 0.008, 0.01, 1.3
# It does not repeat a song, so taps past the end cost little.
_TAP_PAST_THE_END = 2.0
# A passage leaves room for the notes that taps miss.
_NOTES_PER_TAP, _SPARE_NOTES = 1.25, 6
_LENGTHS = np.arange(1, 1026)


def _levels(seconds: NDArray[np.floating], contrast: float = 1.0) -> Bytes:
    levels = np.log(seconds / _MIDDLE_SECONDS) * (contrast * _LEVELS_PER_NEPER)
    return (levels + (_MIDDLE_LEVEL + 0.5)).clip(0, 2 * _MIDDLE_LEVEL - 1).astype(np.uint8)


def _bytes(nats: float | Float64s) -> Bytes:
    steps: Float64s = np.rint(np.multiply(nats, _STEPS_PER_NAT))
    return steps.clip(0, 255).astype(np.uint8)


def _encode(melodies: Melodies) -> Sequences:
    intervals = intervals_of(melodies)
    one = np.minimum(intervals.values[:, 0], _LONGEST_SECONDS)
    two = one.copy()
    two[1:] += one[:-1]
    firsts = intervals.starts[:-1][intervals.starts[:-1] < len(one)]
    two[firsts] = one[firsts]
    planes = [_levels(seconds, _SONG_CONTRAST) for seconds in (one, two)]
    return Sequences(intervals.starts, np.stack(planes, axis=1))


LEVELS = Encoding("tap-levels-1", _encode, width=BYTE_LANES)


def shortlist(songs: int) -> int:
    """How many of so many songs go on to the full matcher."""
    return 150 + round(1.3 * math.sqrt(songs))


def prefilter_arguments(
    model: TapModel, times: Float64s
) -> tuple[Bytes, Bytes, Bytes, Bytes, dict[str, int]]:
    """The model's costs for a query, rounded to bytes, in the order that the kernel takes them."""
    seconds = spans(times[:_MOST_TAPS], 2)[1:]
    squares = (np.arange(16) / _LEVELS_PER_NEPER) ** 2
    single = seconds[:, :1]
    variance = model.variance(single) * np.maximum(single / FIXED["long_interval"], 1)
    spread = FIXED["tail_freedom"] * (variance + _TRACKING_VARIANCE)
    errors = FIXED["tail_weight"] * np.log1p(squares / spread)
    tempo = _PRIOR_WEIGHT * model.tempo_weight * np.log1p(squares / _TEMPO_VARIANCE)
    entry = _PRIOR_WEIGHT * (model.late_entry + model.entry_per_length * np.log(_LENGTHS))
    costs = {
        "extra_tap": int(_bytes(model.extra_tap)),
        "missed_note": int(_bytes(model.missed_note)),
        "short_level": int(_levels(np.array(FIXED["short_interval"]), _SONG_CONTRAST)),
        "skipped_first_tap": int(_bytes(model.skipped_first_tap)),
        "skipped_last_tap": int(_bytes(model.skipped_last_tap)),
        "tap_past_the_end": int(_bytes(_TAP_PAST_THE_END)),
    }
    return _levels(seconds), _bytes(errors), _bytes(tempo), _bytes(entry), costs


def prefilter_pass(model: TapModel, times: Float64s) -> Pass:
    scan = deferred(lambda: Scanner(_tap_prefilter.prefilter, prefilter_arguments(model, times)))
    rows = min(len(times), _MOST_TAPS) - 1
    unseen = len(times) - 1 - rows
    around = Around(round(_NOTES_PER_TAP * rows) + _SPARE_NOTES, 2 * unseen + _SPARE_NOTES)
    return Pass(LEVELS, scan, 0.07 * rows, 2 * rows, around, keep=shortlist, prefilter="estimate")


def passages_of(notes: Sequences, hints: Int64s) -> tuple[Int64s, Int64s]:
    """The `Narrowing` for the full matcher. A path may go round a short song, so that is whole."""
    return ranges(notes, np.where(np.diff(notes.starts) < ROUND_POSITIONS, 0, hints))
