"""Pitch tracks written as text: semitones per frame, or times and frequencies."""

import numpy as np
from numpy.typing import NDArray

from qbt_fast.arrays import Float64s, as_vector
from qbt_fast.errors import QbtError
from qbt_fast.io.numbers import Column
from qbt_fast.limits import MAX_QUERY_SECONDS, in_words

PV_HOP = 0.032
_HOPS = (0.0005, 0.1)
_SUNG_SEMITONES = (24, 105)
_FEWEST_FRAMES = 30
_FEWEST_BLANKS = 5
_RISING_SHARE = 0.9
_SEMITONE_WORDS = ("midi", "semitone", "semitones", "note")
_HERTZ_WORDS = ("hz", "f0", "freq", "frequency", "frequencies", "hertz")
_VOICING_WORDS = (
    "voiced",
    "voicing",
    "vuv",
    "flag",
    "confidence",
    "conf",
    "periodicity",
    "prob",
    "probs",
    "probability",
    "clarity",
    "strength",
)


def is_pitch_track(columns: list[Column]) -> bool:
    """Whether these numbers come too thickly, or lie too close together, to be taps."""
    columns = _without_repeats(columns)
    first = columns[0].values
    if len(first) < _FEWEST_FRAMES or np.isinf(first).any():
        return False
    if _is_timed(columns):
        return _seconds(first) is not None and not (np.diff(columns[1].values) > 0).all()
    sung = first[first > 0]
    if columns[0].is_called(*_HERTZ_WORDS) or _is_contour(first):
        return True
    if not len(sung) or (np.diff(first) >= 0).all() and np.ptp(sung) > 60:  # noqa: RUF021
        return not len(sung)
    low, middle, high = _spread(sung)
    return bool(_SUNG_SEMITONES[0] <= middle <= _SUNG_SEMITONES[1] and high - low <= 36)


def pitch_frames(columns: list[Column], hop: float = 0) -> tuple[Float64s, float]:
    """MIDI semitones per frame, 0 where unvoiced, and the seconds from one frame to the next.

    `hop` is for a track without times. Left at 0, semitones are taken to be `PV_HOP` apart.
    """
    columns = _without_repeats(columns)
    if not _is_timed(columns):
        column, voiced = _pitch_and_voicing(columns)
        in_hertz = _is_in_hertz(column, timed=False)
        if in_hertz and not hop:
            raise QbtError(
                "has frequencies but no times; add a column of times, or give the hop in a first"
                " line such as '# hop = 10 ms'"
            )
        return semitones(column, in_hertz=in_hertz) * voiced, hop or PV_HOP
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
    column, voiced = _pitch_and_voicing(columns[1:])
    pitch = np.zeros(frames[-1] + 1)
    pitch[frames] = semitones(column, in_hertz=_is_in_hertz(column, timed=True)) * voiced
    return pitch, hop


def semitones(column: Column, *, in_hertz: bool) -> Float64s:
    """MIDI semitones, with 0 for each value that is not positive."""
    values = as_vector(column.values, "the pitch column", allow_nan=True)
    voiced = values > 0
    pitch = np.zeros(len(values))
    pitch[voiced] = 69 + 12 * np.log2(values[voiced] / 440) if in_hertz else values[voiced]
    return np.maximum(pitch, 0)


def _pitch_and_voicing(columns: list[Column]) -> tuple[Column, NDArray[np.bool_]]:
    """The column of pitches, and the frames in which the tracker was not merely guessing.

    A 0/1 column decides that. Failing one, a confidence does, unless the tracker has already
    blanked its unvoiced frames: pYIN gives low probabilities to many true ones.
    """
    others = [column for column in columns if not column.is_called(*_VOICING_WORDS)] or columns
    named = [c for c in others if c.is_called("pitch", *_HERTZ_WORDS, *_SEMITONE_WORDS)]
    pitch = (named or others)[0]
    sounding, measures = pitch.values > 0, []
    for column in columns:
        values = np.nan_to_num(column.values)
        if column is pitch or not values.any():
            continue
        if column.is_called(*_VOICING_WORDS):
            measures.append(values / (100 if values.max() > 2 else 1))
        elif not column.heading and 0 <= values.min() <= 0.5 < values.max() <= 1:
            measures.append(values)
    for values in measures:
        if np.isin(values, (0, 1)).all():
            return pitch, values > 0
    for values in measures[:1]:
        doubtful = values < min(0.5, 0.6 * np.sort(values)[-1 - len(values) // 20])
        if np.count_nonzero(~sounding) < max(np.count_nonzero(doubtful) / 10, _FEWEST_BLANKS):
            return pitch, ~doubtful
    return pitch, sounding


def _is_in_hertz(column: Column, *, timed: bool) -> bool:
    """By its heading, or else by its values: a tune spans few semitones, and no voice is 60 Hz."""
    if column.is_called(*_SEMITONE_WORDS, *_HERTZ_WORDS):
        return not column.is_called(*_SEMITONE_WORDS)
    sung = column.values[column.values > 0]
    if not len(sung) or np.isinf(sung).any():
        return False
    low, middle, high = _spread(sung)
    if high > _SUNG_SEMITONES[1] + 3 or (middle > 80 and high - low > 24):
        return True
    if timed and middle > 80:
        raise QbtError("the pitches could be Hz or semitones; head the column 'hz' or 'midi'")
    return False


def _is_contour(values: Float64s) -> bool:
    """Whether a list moves in small steps and rests at zero, as no list of intervals does."""
    before, after = values[:-1], values[1:]
    both = (before > 0) & (after > 0)
    falls, moves = np.count_nonzero(after < before), np.count_nonzero(after != before)
    if not both.any() or falls < max(2, moves / 50):
        return False
    smooth = (np.abs(np.log(after[both]) - np.log(before[both])) < 0.03).mean() > 0.8
    rests = np.count_nonzero(~(values > 0)) >= _FEWEST_BLANKS
    varied = len(values) >= 200 and len(set(values.tolist())) > 12
    return bool(smooth and (rests or varied) and _spread(after[both])[1] > _SUNG_SEMITONES[0])


def _spread(values: Float64s) -> Float64s:
    """The first decile, the median and the last decile."""
    return np.sort(values)[[len(values) // 10, len(values) // 2, -1 - len(values) // 10]]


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
