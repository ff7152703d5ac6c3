"""The default onset detector: onset strength in six bands, and a classifier of its peaks.

One threshold cannot keep a soft tap and drop the rattle after a loud one, so a logistic model
judges each peak by ten features. `research.fitting.fit_onsets` fits it.
"""

from dataclasses import dataclass

import numpy as np

from qbt_fast.arrays import Float32s, Float64s, Int64s
from qbt_fast.dsp.frames import RATE, quantile, running_max
from qbt_fast.dsp.spectra import power_spectra
from qbt_fast.features.onsets.peaks import Detection, local_maxima

HOP = 32
_WINDOW = 128
_BAND_STARTS = (1, 4, 8, 14, 24, 40)  # In bins of 62.5 Hz.
_BANDS = np.add.reduceat(np.eye(_WINDOW // 2 + 1, dtype=np.float32), _BAND_STARTS, axis=1)
_FLOOR_FRAMES = 16
_APART = 10
_STRONG = 10
#: A level is the logarithm of one plus the power over the noise's, so noise itself has this.
_NOISE_LEVEL = 0.3
#: Steady noise has rises of the first size all the time, and next to none of the second.
_FAINT_RISE, _CLEAR_RISE = 0.1, 0.3
#: Above a half, because an extra tap misleads a search more than a missing one.
LIKELY = 0.6

#: For the columns of `OnsetCandidates.features`, in order.
WEIGHTS = (3.23, 5.56, 2.99, -3.26, -2.22, -0.72, -2.38, 1.1, -1.49, 0.9)
BIAS = -4.63


@dataclass(frozen=True, eq=False)
class OnsetCandidates:
    """The onset strength `curve`, a frame every 4 ms, and the frames `peaks` that may be taps.

    `levels` is (frames, bands), in bels above the noise. `features` is (peaks, weights).
    """

    levels: Float32s
    curve: Float64s
    peaks: Int64s
    features: Float64s


def detect(samples: Float32s) -> Detection:
    """Detect taps. The curve is the probability that one starts in each frame."""
    return select_onsets(find_candidates(samples))


def select_onsets(candidates: OnsetCandidates) -> Detection:
    """Keep the candidates whose probability of being a tap is over `LIKELY`."""
    probability = np.zeros(len(candidates.curve))
    probability[candidates.peaks] = 0.5 + 0.5 * np.tanh((candidates.features @ WEIGHTS + BIAS) / 2)
    frame_times = np.arange(len(probability), dtype=np.float64) * (HOP / RATE)
    return Detection(
        frame_times[probability > LIKELY],
        frame_times,
        probability,
        np.full(len(probability), LIKELY),
    )


def find_candidates(samples: Float32s) -> OnsetCandidates:
    """The candidates in samples at 8 kHz: none if nothing stands clear of the noise."""
    power = power_spectra(samples, _WINDOW, HOP) @ _BANDS
    power /= _noise_floor(power)
    levels = np.log10(power + 1)
    earlier = np.pad(levels, ((3, 0), (0, 0)), constant_values=_NOISE_LEVEL)[:-3]
    curve = np.maximum(levels - running_max(earlier, 7, 0), 0).mean(axis=1).astype(np.float64)
    peaks = local_maxima(curve, _APART)
    peaks = peaks[curve[peaks] > _FAINT_RISE]
    if curve.max() <= _CLEAR_RISE:
        return OnsetCandidates(levels, curve, peaks[:0], np.empty((0, len(WEIGHTS))))
    return OnsetCandidates(levels, curve, peaks, _features(power, levels, curve, peaks))


def _noise_floor(power: Float32s) -> Float32s:
    """Each band's power between taps, but at most 40 dB below the taps."""
    blocks = np.add.reduceat(power, np.arange(0, len(power), _FLOOR_FRAMES)) / _FLOOR_FRAMES
    totals = blocks.sum(axis=1)
    ranked = np.sort(blocks[totals >= 1e-8 * totals.max()], axis=0)
    loud = ranked[-min(4, len(ranked))]  # Not the very loudest, which may be a stray bang.
    lowest = np.maximum(1e-4 * loud, 1e-7 * loud.sum() + 1e-9 * totals.max() + 1e-30)
    return np.asarray(np.maximum(ranked[len(ranked) // 5], lowest))


def _features(power: Float32s, levels: Float32s, curve: Float64s, peaks: Int64s) -> Float64s:
    level = levels.mean(axis=1)
    rise = curve[peaks]
    bands = running_max(levels, 0, 4)[peaks]
    height = bands.mean(axis=1)
    # Unlike the height, this is large when just one band is loud.
    loudness = np.log10(running_max(power.mean(axis=1), 0, 4)[peaks] + 1)
    before = running_max(np.pad(level, (4, 0), constant_values=_NOISE_LEVEL), 28, 0)[peaks]
    after = running_max(level, 0, 27)[np.minimum(peaks + 5, len(level) - 1)]

    clear = np.flatnonzero(rise > _CLEAR_RISE)
    strong = clear[np.argsort((height + rise)[clear])[-_STRONG:]]
    usual_rise, usual_height, usual_loudness = (
        quantile(values[strong], 0.5) for values in (rise, height, loudness)
    )
    # Statistics of the background leave out any wait before the first tap and after the last.
    first, last = peaks[rise >= max(usual_rise / 2, _CLEAR_RISE)][[0, -1]]
    active = slice(max(first - 100, 0), last + 100)
    fluctuation = max(quantile(curve[active], 0.8), 0.02)
    sounding = np.mean(level[active] > (usual_height + _NOISE_LEVEL) / 2)
    difference = bands - quantile(bands[strong], 0.5)
    shape_distance = np.abs(difference - difference.mean(axis=1, keepdims=True)).mean(axis=1)
    fall = height - level[np.minimum(peaks + 8, len(level) - 1)]
    # Many recorders click as they start, but not as the taps sound.
    unlike = np.abs(difference).mean(axis=1) + np.abs(fall - quantile(fall[strong], 0.5))
    columns = (
        rise / usual_rise,
        np.minimum((loudness - _NOISE_LEVEL) / max(usual_loudness - _NOISE_LEVEL, 0.1), 1.2),
        np.log(rise / fluctuation),
        np.minimum(rise, 1),
        np.clip(before - height + 0.3, 0, 1),
        shape_distance,
        unlike * (peaks < 25),
        np.clip(after - height + 0.3, 0, 1),
        usual_height,
        np.log(sounding + 0.003),
    )
    return np.column_stack(np.broadcast_arrays(*columns))
