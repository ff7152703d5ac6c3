"""A query's melody as pitch against time, whichever kind of query it came from."""

from dataclasses import dataclass, replace

import numpy as np

from qbt_fast.arrays import Bools, Bytes, Float64s, Int64s
from qbt_fast.dsp.frames import running_max
from qbt_fast.features.salience import decoding
from qbt_fast.features.salience.peaks import FRAME_SECONDS, ONSET, PROBABILITY
from qbt_fast.methods.hum.frames import frames_of, windows
from qbt_fast.queries.hum import Hum
from qbt_fast.queries.notes import Notes

#: Only so much of a query is aligned, which also keeps scores within 16 bits.
MOST_SECONDS = 20
_MOST_FRAMES = round(MOST_SECONDS / FRAME_SECONDS)
_LONGEST_REST = 30
# A phrase ends on a note of at least so many frames, and only so often.
_PHRASE_END, _FRAMES_PER_PAUSE = 15, 80
# Notes without lengths get a short core, and then a rest that may stretch freely.
_UNTIMED_CORE, _UNTIMED_SPAN = 6, 15
_TYPED_NOTE_SECONDS = (0.25, 0.5)


@dataclass(frozen=True, eq=False)
class PitchContour:
    """Frames of 32 ms from the first note to the last, with long rests shortened.

    Attributes
    ----------
    times
        Each frame's seconds in the query.
    pitch
        MIDI semitones, or 0 in a rest.
    accents
        From 0 to 1: how surely a note starts.
    pauses
        Whether the frame follows the end of a phrase. People leave out the rest that comes there.
    timed
        False for notes that were typed without lengths.
    """

    times: Float64s
    pitch: Float64s
    accents: Float64s
    pauses: Bools
    timed: bool = True

    @property
    def voiced(self) -> Bools:
        return self.pitch > 0

    @property
    def seconds(self) -> float:
        """How long it has a pitch."""
        return float(np.count_nonzero(self.pitch) * FRAME_SECONDS)

    @property
    def steps(self) -> int:
        """How often it moves to another note."""
        if not self.voiced.any():
            return 0
        moving = _changes(self.pitch[self.voiced]) > 0.8
        return int(np.count_nonzero(moving[1:] & ~moving[:-1]))

    def resampled(self, frames_per_row: float) -> "PitchContour":
        """An even number of rows, each with the median pitch of the frames that it covers."""
        rows = max(2 * round(len(self.pitch) / frames_per_row / 2), 2)
        width = max(round(frames_per_row), 1)
        covered = (np.arange(rows)[:, None] * frames_per_row + np.arange(width)).astype(np.int64)
        covered = np.minimum(covered, len(self.pitch) - 1)
        ordered = np.sort(self.pitch[covered], axis=1)
        sung = np.count_nonzero(ordered, axis=1)
        pitch = ordered[np.arange(rows), width - 1 - sung // 2] * (2 * sung >= width)
        if not pitch.any():
            pitch = ordered[:, -1]
        pauses = np.zeros(rows, bool)
        nearest = np.rint(np.flatnonzero(self.pauses) / frames_per_row).astype(np.int64)
        pauses[nearest[(nearest > 1) & (nearest < rows)]] = True
        return PitchContour(
            self.times[covered[:, 0]], pitch, self.accents[covered].max(axis=1), pauses
        )


def of_hum(hum: Hum) -> PitchContour:
    frames = frames_of(hum)
    pitch, accents = np.zeros((2, frames.positions[-1] + 1))
    pitch[frames.positions] = frames.pitch
    starting = frames.jump / 2 + frames.valley / 8 + frames.dip / 2 + np.minimum(frames.gap, 2) / 2
    accents[frames.positions] = np.minimum(starting, 1) ** 2
    times = np.interp(np.arange(len(pitch)), frames.positions, frames.times)
    return _trimmed(times, pitch, accents)


def of_notes(notes: Notes) -> PitchContour:
    """Typed notes have whatever tempo was written, so a very fast or slow one is made ordinary."""
    if notes.timed:
        usual = float(np.median(np.diff(notes.onsets)))
        per_second = np.clip(usual, *_TYPED_NOTE_SECONDS) / usual / FRAME_SECONDS
        firsts, lengths = (
            (notes.onsets - notes.onsets[0]) * per_second,
            notes.durations * per_second,
        )
    else:
        firsts = np.arange(len(notes)) * float(_UNTIMED_SPAN)
        lengths = np.full(len(notes), _UNTIMED_CORE)
    lengths = np.maximum(lengths, 3)
    frames = np.arange(min(firsts[-1] + lengths[-1], 10 * _MOST_FRAMES))
    note = np.searchsorted(firsts, frames + 0.5) - 1
    age = frames - firsts[note]
    pitch = np.where(age < lengths[note], np.maximum(notes.pitches[note], 1), 0)
    knots = np.append(firsts, firsts[-1] + lengths[-1])
    times = np.interp(
        frames, knots, np.append(notes.onsets, notes.onsets[-1] + notes.durations[-1])
    )
    found = _trimmed(times, pitch, 1.0 * (age < 0.5))
    return replace(found, pauses=found.pauses & notes.timed, timed=notes.timed)


def of_peaks(peaks: Bytes) -> PitchContour:
    """The melody of music, from the stretch of it where that is clearest. It may be empty."""
    first = clearest_stretch(peaks, _MOST_FRAMES)
    peaks = peaks[first : first + _MOST_FRAMES]
    times = np.arange(first, first + len(peaks), dtype=np.float64) * FRAME_SECONDS
    return _trimmed(times, decoding.pitch_track(peaks), peaks[:, ONSET] / 255)


def clearest_stretch(peaks: Bytes, frames: int) -> int:
    """The first of the run of so many frames whose likeliest pitches are surest."""
    if len(peaks) <= frames:
        return 0
    totals = np.cumsum(peaks[:, PROBABILITY.start], dtype=np.int64)
    return int((totals[frames:] - totals[:-frames]).argmax()) + 1


def _trimmed(times: Float64s, pitch: Float64s, accents: Float64s) -> PitchContour:
    frames = np.arange(len(pitch))
    last_voiced = np.maximum.accumulate(np.where(pitch > 0, frames, -_LONGEST_REST - 1))
    kept: Int64s = np.flatnonzero(frames - last_voiced <= _LONGEST_REST)[:_MOST_FRAMES]
    kept = kept[: len(np.trim_zeros(pitch[kept], "b"))]
    return PitchContour(times[kept], pitch[kept], accents[kept], _pauses(pitch[kept]))


def _changes(pitch: Float64s) -> Float64s:
    """The semitones between the five frames before each one and the five from it on."""
    medians = np.sort(windows(pitch, 5, 5))[:, 2]
    return np.asarray(np.abs(medians[5:-1] - medians[:-6]))


def _pauses(pitch: Float64s) -> Bools:
    """Mark the notes that follow the longest ones, where a rest counts twice."""
    pauses, sung = np.zeros(len(pitch), bool), np.flatnonzero(pitch)
    if len(sung) < 2 * _PHRASE_END:
        return pauses
    change, gaps = _changes(pitch[sung]), np.diff(sung, prepend=-1) - 1
    steepest = change + np.abs(np.diff(pitch[sung], prepend=0)).clip(max=2) + 9 * (gaps > 1)
    starts = np.flatnonzero((steepest == running_max(steepest, 3, 3)) & (change + gaps // 2 >= 0.9))
    lengths = np.diff(sung[starts], prepend=0) + gaps[starts]
    longest = np.argsort(-lengths, kind="stable")[: 1 + len(pitch) // _FRAMES_PER_PAUSE]
    pauses[sung[starts[longest[lengths[longest] >= _PHRASE_END]]]] = True
    return pauses
