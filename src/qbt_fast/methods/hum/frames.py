"""A pitch track on a grid of 32 ms, with onset cues for each frame."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qbt_fast.arrays import Float64s, Int64s
from qbt_fast.queries.hum import Hum

HOP = 0.032
MOST_SECONDS = 30
_LONGEST_GAP = 30
_OCTAVE_CONTEXT = 15
_OCTAVE_ERROR = 10
_GLIDE_SEMITONES = 0.6


@dataclass(frozen=True, eq=False)
class HumFrames:
    """The voiced frames of a hum's first 30 seconds. Each array has one value a frame.

    Attributes
    ----------
    times, positions
        Seconds in the hum; and frames from the first, with long silences shortened.
    pitch, weight
        Semitones, with brief octave errors corrected; and their reliability, from 0 to 1.
    gap, jump, dip, valley
        Onset cues: the unvoiced frames before, a jump and a consonant's dip in pitch (both in
        semitones), and a dip in loudness (in decibels).
    """

    times: Float64s
    positions: Int64s
    pitch: Float64s
    weight: Float64s
    gap: Int64s
    jump: Float64s
    dip: Float64s
    valley: Float64s


def frames_of(hum: Hum) -> HumFrames:
    """Resample a hum of any hop to frames of `HOP` seconds."""
    voiced = np.flatnonzero(hum.pitch)
    ticks = np.arange(max(round((voiced[-1] + 1 - voiced[0]) * hum.hop / HOP), 1))
    grid = np.minimum(voiced[0] + (ticks * (HOP / hum.hop) + 0.25).astype(np.int64), voiced[-1])
    ticks = np.flatnonzero(hum.pitch[grid])
    gap = np.minimum(np.diff(ticks, prepend=-1) - 1, _LONGEST_GAP)
    positions = np.cumsum(gap + 1) - 1
    count = int(np.searchsorted(positions, MOST_SECONDS / HOP))
    ticks, gap, positions = ticks[:count], gap[:count], positions[:count]

    pitch = _fold_octaves(hum.pitch[grid[ticks]])
    weight = _steadiness(pitch, gap)
    if hum.confidence is not None:
        weight *= hum.confidence[grid[ticks]]
    valley = np.zeros(count) if hum.loudness is None else _valleys(hum.loudness[grid])[ticks]
    times = voiced[0] * hum.hop + ticks * HOP
    return HumFrames(times, positions, pitch, weight, gap, _jumps(pitch), _dips(pitch), valley)


def singing_cues(frames: HumFrames) -> tuple[float, float]:
    """The share of frames that hold their pitch for 128 ms, and the log of the pitch's deviation.

    Speech glides and a drone stands still, and either may fit some song by chance.
    """
    held = np.ptp(windows(frames.pitch, 2, 5), axis=1) < _GLIDE_SEMITONES
    return float(held.mean()), float(np.log(0.5 + min(frames.pitch.std(), 4)))


def windows(values: Float64s, margin: int, size: int) -> Float64s:
    """Every run of `size` values, after repeating each end `margin` times."""
    inside = np.clip(np.arange(-margin, len(values) + margin), 0, len(values) - 1)
    return sliding_window_view(values[inside], size)


def _fold_octaves(pitch: Float64s) -> Float64s:
    around = sliding_window_view(np.pad(pitch, _OCTAVE_CONTEXT, "reflect"), 2 * _OCTAVE_CONTEXT + 1)
    away = pitch - np.sort(around)[:, _OCTAVE_CONTEXT]
    return np.where(np.abs(away) > _OCTAVE_ERROR, pitch - 12 * np.round(away / 12), pitch)


def _steadiness(pitch: Float64s, gap: Int64s) -> Float64s:
    steps = np.ones(len(pitch) + 1)
    steps[1:-1] = np.where(gap[1:] > 0, 1, np.abs(np.diff(pitch)))
    slope = np.minimum(steps[:-1], steps[1:]) / 2 + (steps[:-1] + steps[1:]) / 4
    return 1 / (1 + (slope / _GLIDE_SEMITONES) ** 2)


def _jumps(pitch: Float64s) -> Float64s:
    medians = np.sort(windows(pitch, 3, 3))[:, 1]
    return np.abs(medians[3:-1] - medians[:-4])


def _dips(pitch: Float64s) -> Float64s:
    near = windows(pitch, 4, 7)[: len(pitch)]
    sides = np.minimum(np.maximum(near[:, 0], near[:, 1]), np.maximum(near[:, 5], near[:, 6]))
    return np.maximum(sides - near[:, 3], 0)


def _valleys(loudness: Float64s) -> Float64s:
    near = windows(loudness, 5, 9)[: len(loudness)]
    sides: Float64s = np.minimum(near[:, :4].max(axis=1), near[:, 5:].max(axis=1))
    return np.maximum(sides - near[:, 4], 0)
