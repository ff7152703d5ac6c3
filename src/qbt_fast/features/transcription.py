"""Turn a pitch track into notes."""

from dataclasses import dataclass

import numpy as np

from qbt_fast.arrays import Bools, Float64s
from qbt_fast.dsp.frames import running_max
from qbt_fast.features.constants import require_ranges
from qbt_fast.kernels import _notes
from qbt_fast.model.melodies import Line

_LEVEL_STEP = 0.25
_FARTHEST_SEMITONES = 2.0
_DIP_SECONDS = 0.1
_SLOPE_SECONDS = 0.032


@dataclass(frozen=True)
class Transcriber:
    """Fits constant-pitch segments to a pitch track, and takes those that last as notes.

    Attributes
    ----------
    change
        The penalty for a new segment, in semitones of misfit times seconds.
    shortest
        Seconds under which a segment is no note, but the glide into the next one.
    dip
        Decibels by which the loudness must fall and recover to part two notes of one pitch.
    glide
        The slope, in semitones a second, at which a frame's misfit counts half.
    """

    change: float = 0.07
    shortest: float = 0.08
    dip: float = 4.0
    glide: float = 10.0

    def __post_init__(self) -> None:
        require_ranges(
            self, change=(0, 10), shortest=(0.01, 10), dip=(0.1, np.inf), glide=(0.1, np.inf)
        )

    def __call__(self, pitch: Float64s, hop: float, loudness: Float64s | None = None) -> Line:
        """The notes, maybe none, of semitones (0: unvoiced, but not all) every `hop` seconds."""
        voiced = np.flatnonzero(pitch > 0)
        sung = pitch[voiced]
        breaks = np.diff(voiced, prepend=-2) > 1
        if loudness is not None:
            breaks |= _dips(loudness, hop, self.dip)[voiced]
        notes = []
        onset = 0
        for first, stop in self._segments(sung, breaks, hop):
            if breaks[first]:
                onset = first
            if (stop - first) * hop >= self.shortest:
                notes.append((voiced[onset], voiced[stop - 1] + 1, np.median(sung[first:stop])))
                onset = stop
        onsets, ends, pitches = np.array(notes).reshape(-1, 3).T
        durations = (ends - onsets) * hop
        return Line(onsets * hop, pitches.astype(np.float32), durations.astype(np.float32))

    def _segments(self, sung: Float64s, breaks: Bools, hop: float) -> list[tuple[int, int]]:
        """The first and one past the last frame of each segment. Every break starts one."""
        levels = np.arange(sung.min(), sung.max() + _LEVEL_STEP, _LEVEL_STEP)
        penalties = np.where(breaks, 0, self.change / hop)
        reach = max(round(_SLOPE_SECONDS / hop), 1)
        padded = np.pad(sung, reach, "edge")
        slopes = (padded[2 * reach :] - padded[: -2 * reach]) / (2 * reach * hop)
        weights = 1 / (1 + (slopes / self.glide) ** 2)
        scratch = np.empty(len(levels)), np.empty(len(levels), np.int64)
        firsts = np.empty(len(sung), np.int64)
        _notes.segment_pitch(
            sung, weights, penalties, levels, _FARTHEST_SEMITONES, *scratch, firsts
        )
        segments, stop = [], len(sung)
        while stop:
            segments.append((int(firsts[stop - 1]), stop))
            stop = segments[-1][0]
        return segments[::-1]


def _dips(values: Float64s, hop: float, depth: float) -> Bools:
    """The frames that are the lowest around, with one this much higher on either side."""
    reach = max(round(_DIP_SECONDS / hop), 1)
    rim = np.minimum(running_max(values, reach, 0), running_max(values, 0, reach))
    lowest = values <= -running_max(-values, reach, reach)
    return np.asarray(lowest & (rim - values >= depth))
