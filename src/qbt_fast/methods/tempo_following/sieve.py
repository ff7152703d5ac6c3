"""The cheap first pass of a tap search: the same idea as the full matcher, in bytes."""

import numpy as np
from numpy.typing import NDArray

from qbt_fast import _tap_sieve, backends
from qbt_fast.arrays import Bytes, Float32s, Float64s
from qbt_fast.melodies import Melodies
from qbt_fast.methods.base import Pass
from qbt_fast.methods.blocks import Blocks, Encoding, Sequences
from qbt_fast.methods.intervals import intervals_of
from qbt_fast.methods.tempo_following.model import FIXED, TapModel, spans

# These shape the stored levels, so they stay put when the model is fitted again.
_LEVELS_PER_NEPER = 20
_MIDDLE_LEVEL, _MIDDLE_SECONDS = 64, 0.4
_SONG_CONTRAST, _LONGEST_SECONDS = 0.9, 3.0

T = dict(
    taps=40,
    scale=2.5,
    var=0.006,
    miss=1.0,
    extra=1.0,
    entry=1.0,
    tempo=1.0,
    short=0.25,
    tv=0.01,
    tail=1.0,
)
_LENGTHS = np.arange(1, 1026)


def _levels(seconds: NDArray[np.floating], contrast: float = 1.0) -> Bytes:
    levels = np.log(seconds / _MIDDLE_SECONDS) * (contrast * _LEVELS_PER_NEPER)
    return (levels + (_MIDDLE_LEVEL + 0.5)).clip(0, 2 * _MIDDLE_LEVEL - 1).astype(np.uint8)


def _encode(melodies: Melodies) -> Sequences:
    intervals = intervals_of(melodies)
    one = np.minimum(intervals.values[:, 0], _LONGEST_SECONDS)
    two = one.copy()
    two[1:] += one[:-1]
    firsts = intervals.starts[:-1][intervals.starts[:-1] < len(one)]
    two[firsts] = one[firsts]
    planes = [_levels(seconds, _SONG_CONTRAST) for seconds in (one, two)]
    return Sequences(intervals.starts, np.stack(planes, axis=1))


LEVELS = Encoding("tap-levels-1", _encode, width=64)


def shortlist(songs: int) -> int:
    """How many of so many songs go on to the full matcher."""
    return 200 + round(2.5 * songs**0.5)


def sieve_arguments(
    model: TapModel, times: Float64s
) -> tuple[Bytes, Bytes, Bytes, Bytes, dict[str, int]]:
    """The model's costs for a query, rounded to bytes, in the order that the kernel takes them."""

    def _bytes(nats):
        return np.rint(np.multiply(nats, T["scale"])).clip(0, 255).astype(np.uint8)

    seconds = spans(times[: T["taps"]], 2)[1:]
    squares = (np.arange(16) / _LEVELS_PER_NEPER) ** 2
    variance = model.variance(seconds) * np.maximum(seconds / FIXED["long_interval"], 1)
    spread = FIXED["tail_freedom"] * (variance + T["var"])
    steps = FIXED["tail_weight"] * np.log1p(squares / spread[:, :, None])
    steps[:, 1] += model.extra_tap * T["extra"]
    tempo = T["tempo"] * model.tempo_weight * np.log1p(squares / T["tv"])
    entry = T["entry"] * (model.late_entry + model.entry_per_length * np.log(_LENGTHS))
    costs = {
        "missed_note": int(_bytes(model.missed_note * T["miss"])),
        "short_level": int(_levels(np.array(T["short"]), _SONG_CONTRAST)),
        "skipped_first_tap": int(_bytes(model.skipped_first_tap)),
        "skipped_last_tap": int(_bytes(model.skipped_last_tap * T["tail"])),
        "tap_past_the_end": int(_bytes(model.tap_past_the_end * T["tail"])),
    }
    return _levels(seconds), _bytes(steps), _bytes(tempo), _bytes(entry), costs


def sieve_pass(model: TapModel, times: Float64s) -> Pass:
    arguments = sieve_arguments(model, times)
    rows = len(arguments[0])

    def scan(blocks: Blocks) -> Float32s:
        scores = np.empty(len(blocks.lengths), np.float32)
        kernel = backends.compiled(_tap_sieve.sieve)
        kernel(*arguments, blocks.values, blocks.starts, blocks.lengths, scores)
        return scores

    return Pass(LEVELS, scan, 0.07 * rows, 2 * rows, shortlist, "estimate")
