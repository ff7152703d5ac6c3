"""An 8-bit upper bound on `dtw` and `ladtw` scores, which prunes songs that cannot reach the top.

Every distance and reward is rounded in the song's favour.
"""

import math

import numpy as np

from qbt_fast.arrays import Float32s
from qbt_fast.kernels import _warp_bound
from qbt_fast.methods.blocks import Sequences
from qbt_fast.methods.scanner import Scanner

# With these limits every key's codes fit in a byte.
_MIDDLE, _HIGHEST_KEY, _WIDEST_MARGIN = 128, 64, 32
#: In place of the highest key, for a song that has no bound.
UNBOUNDED = 255
# A byte spans 255 steps below the best path. Finer steps round less, but let a path that has
# fallen that far behind start again too cheaply.
_STEPS_PER_REWARD, _STEP_PER_ROOT_FRAME = 5, 0.012
_MOST_STEPS_PER_SKIP = 16
# Times the step and the squared rows, this covers the rounding of the exact pass's float32 sums.
_SLACK = 2e-5


def to_codes(keyed: Sequences) -> Sequences:
    """Songs `with_keys`, in bytes. One that is not in whole semitones gets no bound."""
    pitches, highest = keyed.values.T
    values = np.empty((len(pitches), 2), np.uint8)
    values[:, 0], values[:, 1] = (pitches + _MIDDLE).clip(0, 255), highest.clip(0, 255)
    odd = np.flatnonzero((values[:, 0] != pitches + np.float64(_MIDDLE)) | (highest > _HIGHEST_KEY))
    for song in np.unique(keyed.starts.searchsorted(odd, "right") - 1):
        values[keyed.starts[song] : keyed.starts[song + 1], 1] = UNBOUNDED
    return Sequences(keyed.starts, values)


def warping_bound(pitches: Float32s, costs: dict[str, float]) -> Scanner | None:
    """The bound for the arguments of `_dtw.warp_pitches`, unless bytes do not suit them."""
    local, margin, rows = costs["local"], costs["key_margin"], len(pitches)
    unit = costs["reward"] / _STEPS_PER_REWARD if local else _STEP_PER_ROOT_FRAME * math.sqrt(rows)
    reward = _STEPS_PER_REWARD if local else 0
    skip = math.ceil(costs["skip_reward"] / unit - 1e-9)
    if costs["key_step"] != 1 or margin % 1 or margin > _WIDEST_MARGIN:
        return None
    if skip > _MOST_STEPS_PER_SKIP or rows < _warp_bound.BAND:
        return None

    exact = pitches.astype(np.float64)
    middle = np.sort(exact)[[rows // 20, -1 - rows // 20]].mean().clip(-24, 24)
    lowest = round(middle - 7.5)
    distances = np.abs(lowest + np.arange(16) - exact[:, None])
    distances[:, 0], distances[:, -1] = exact - lowest, lowest + 15 - exact
    steps = np.full((rows + _warp_bound.BAND - 1, 16), 255, np.uint8)
    steps[:rows] = (distances / unit).clip(0, 255)
    # To fill whole bands, a local path gains rows that earn nothing; any other loses its last.
    steps = steps if local else steps[:rows]
    arguments = {
        "local": local,
        "reward": reward,
        "skip_bonus": max(skip - reward, 0),
        "unit": unit,
        "slack": _SLACK * unit * (rows + 8) ** 2,
        "margin": int(margin),
        "lowest": _MIDDLE + lowest,
    }
    return Scanner(_warp_bound.bound_warping, (steps, arguments))
