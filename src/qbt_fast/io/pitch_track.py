"""Pitch tracks written as text: semitones per frame, or times and frequencies."""

import numpy as np

from qbt_fast.arrays import Float64s, as_vector
from qbt_fast.errors import QbtError
from qbt_fast.io.numbers import Column
from qbt_fast.limits import MAX_QUERY_SECONDS, in_words

PV_HOP = 0.032
_HOPS = (0.0005, 0.1)
_SUNG_SEMITONES = (24, 105)
_FEWEST_FRAMES = 30
_RISING_SHARE = 0.9
_SEMITONE_WORDS = ("midi", "semitone", "semitones", "note")
_HERTZ_WORDS = ("hz", "f0", "freq", "frequency")


def is_pitch_track(columns: list[Column]) -> bool:
    """Whether these numbers come too thickly, or lie too close together, to be taps."""
    columns = _without_repeats(columns)
    first = columns[0].values
    if len(first) < _FEWEST_FRAMES or np.isinf(first).any():
        return False
    if _is_timed(columns):
        return _seconds(first) is not None and not (np.diff(columns[1].values) > 0).all()
    sung = first[first > 0]
    if not len(sung) or (np.diff(first) >= 0).all() and np.ptp(sung) > 60:  # noqa: RUF021
        return not len(sung)
    low, middle, high = np.sort(sung)[[len(sung) // 10, len(sung) // 2, -1 - len(sung) // 10]]
    return bool(_SUNG_SEMITONES[0] <= middle <= _SUNG_SEMITONES[1] and high - low <= 36)


def pitch_frames(columns: list[Column]) -> tuple[Float64s, float]:
    """MIDI semitones per frame, 0 where unvoiced, and the seconds from one frame to the next."""
    columns = _without_repeats(columns)
    if not _is_timed(columns):
        return _semitones(columns[0], in_hertz=False), PV_HOP
    written = as_vector(columns[0].values, "the time column")
    if len(falls := np.flatnonzero(written[1:] < written[:-1])):
        before, after = written[falls[0] : falls[0] + 2]
        raise QbtError(f"the times must be in order, but {after:g} follows {before:g}")
    times = _seconds(written)
    if times is None:
        raise QbtError(f"a pitch track's times must rise in steps of at most {_HOPS[1]} s")
    if times[-1] - times[0] > MAX_QUERY_SECONDS:
        raise QbtError(f"passes the limit of {in_words(MAX_QUERY_SECONDS)} for a query")
    # Times are rounded when printed, and some trackers leave out the unvoiced frames.
    steps = np.diff(times)
    hop = float(steps[steps < 1.5 * np.sort(steps)[len(steps) // 2]].mean())
    lead = round(times[0] / hop) if times[0] > 0 and times[-1] <= MAX_QUERY_SECONDS else 0
    frames = lead + np.append(0, np.cumsum(np.maximum(np.rint(steps / hop), 1))).astype(np.int64)
    named = [c for c in columns[1:] if c.is_called("pitch", *_HERTZ_WORDS, *_SEMITONE_WORDS)]
    pitch = np.zeros(frames[-1] + 1)
    pitch[frames] = _semitones((named or columns[1:])[0], in_hertz=True)
    return pitch, hop


def _is_timed(columns: list[Column]) -> bool:
    """Whether the first of several columns is time. One that is out of order is no pitch."""
    times = columns[0].values
    rises = np.count_nonzero(times[1:] > times[:-1])
    return len(columns) > 1 and bool(rises > _RISING_SHARE * (len(times) - 1))


def _without_repeats(columns: list[Column]) -> list[Column]:
    """Of rows with one time, the first. Times that are rounded in print may repeat often."""
    times = columns[0].values
    kept = np.append(True, times[1:] != times[:-1])
    distinct = [Column(column.heading, column.values[kept]) for column in columns]
    many = np.count_nonzero(kept) >= max(_FEWEST_FRAMES, len(times) / 4)
    return distinct if many and _is_timed(distinct) else columns


def _seconds(times: Float64s) -> Float64s | None:
    """Frame times in seconds, or None if their step suits neither seconds nor milliseconds."""
    step = np.sort(np.diff(times))[(len(times) - 1) // 2]
    if _HOPS[0] <= step <= _HOPS[1] * 1.001:
        return times
    return times / 1000 if 2 <= step <= 1000 * _HOPS[1] else None


def _semitones(column: Column, *, in_hertz: bool) -> Float64s:
    values = as_vector(column.values, "the pitch column", allow_nan=True)
    voiced = values > 0
    if column.is_called(*_SEMITONE_WORDS, *_HERTZ_WORDS):
        in_hertz = not column.is_called(*_SEMITONE_WORDS)
    elif in_hertz and voiced.any() and np.median(values[voiced]) < 65:
        raise QbtError("the pitches are too low to be Hz; head the column 'midi' or 'hz'")
    pitch = np.zeros(len(values))
    pitch[voiced] = 69 + 12 * np.log2(values[voiced] / 440) if in_hertz else values[voiced]
    return np.maximum(pitch, 0)
