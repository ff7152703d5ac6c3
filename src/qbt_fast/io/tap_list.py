"""Tap times or intervals written as text, in seconds or milliseconds."""

import numpy as np

from qbt_fast.arrays import Float64s, as_vector
from qbt_fast.errors import QbtError
from qbt_fast.io.frame_times import HOW_TO_GIVE_RATE
from qbt_fast.io.numbers import Column
from qbt_fast.limits import MAX_TAPS, MIN_TAPS

# Nobody taps a tune at one tap in ten seconds, nor at 25 in one.
_SHORTEST_TYPICAL_SECONDS = 0.04
_LONGEST_TYPICAL_SECONDS = 10
# Longer typical intervals are more likely counted in samples.
_SLOWEST_UNLABELLED_MS = 2000
_TIME_WORDS = ("time", "times", "timestamp", "onset", "onsets", "start", "seconds", "ms", "s")
_INTERVAL_WORDS = ("interval", "intervals", "ioi", "iois", "duration", "durations", "gap", "gaps")


def tap_times(columns: list[Column]) -> Float64s:
    """Seconds from a list of times, if it rises, or else of intervals."""
    column = _tap_column(columns)
    values = as_vector(column.values, "the list")
    if np.abs(values).max() > 1e18:
        raise QbtError("holds numbers too large to be times")
    times = values if _are_times(values, column) else np.append(0, np.cumsum(values))
    steps = np.diff(np.sort(times))
    steps = steps[steps > 0]
    typical = float(np.sort(steps)[len(steps) // 2]) if len(steps) else 0.0
    slowest = 1000 * _LONGEST_TYPICAL_SECONDS if column.is_called("ms") else _SLOWEST_UNLABELLED_MS
    if typical > slowest:
        raise QbtError(
            f"taps lie {typical:g} apart, which is neither seconds nor milliseconds;"
            f" if they count samples, {HOW_TO_GIVE_RATE}"
        )
    unit = 1000 if typical > _LONGEST_TYPICAL_SECONDS else 1
    if 0 < typical / unit < _SHORTEST_TYPICAL_SECONDS and len(times) <= MAX_TAPS:
        raise QbtError(f"the times lie {1000 * typical / unit:.3g} ms apart, too close for taps")
    return times / unit


def _tap_column(columns: list[Column]) -> Column:
    named = [column for column in columns if column.is_called(*_TIME_WORDS, *_INTERVAL_WORDS)]
    varied = [column for column in named or columns if (column.values != column.values[0]).any()]
    rising = [column for column in varied if (column.values[1:] >= column.values[:-1]).all()]
    if len(varied) > 1 and not rising and not named:
        raise QbtError(
            "has several columns and none rises; head the right one 'time' or 'interval'"
        )
    return (rising or varied or named or columns)[0]


def _are_times(values: Float64s, column: Column) -> bool:
    steps = np.diff(values)
    falls = np.flatnonzero(steps < 0)
    if column.is_called(*_INTERVAL_WORDS) and values.min() >= 0 and not (steps > 0).all():
        return False
    if not len(falls):
        # "250 250 500 500" never falls either, but as times it would be just two taps.
        distinct = 1 + np.count_nonzero(steps)
        return bool(distinct >= min(MIN_TAPS, len(values)) or values[0] <= 0)
    nearly_rising = np.count_nonzero(steps > 0) >= max(8, 0.85 * len(steps))
    if nearly_rising:
        before, after = values[falls[0] : falls[0] + 2]
        raise QbtError(f"{after:g} follows {before:g} in a list that otherwise rises; sort it")
    if values.min() < 0:
        raise QbtError(f"the list does not rise as times do, and {values.min():g} is no interval")
    return False
