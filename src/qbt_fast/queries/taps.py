"""A tapped rhythm."""

from typing import Self

import numpy as np

from qbt_fast.arrays import Float64s, Numbers, as_vector
from qbt_fast.errors import QbtError
from qbt_fast.features.onsets import detect_onsets
from qbt_fast.io.files import Source
from qbt_fast.limits import MAX_QUERY_SECONDS, MAX_TAPS, MIN_TAPS, in_words
from qbt_fast.queries.recording import recording
from qbt_fast.queries.sizes import at_most

_SAME_TAP_SECONDS = 0.001


class Taps:
    """The moments at which someone tapped the notes of a tune.

    Parameters
    ----------
    times
        Seconds from any origin, in order. A time that is repeated is one tap.

    Attributes
    ----------
    times
        A read-only, strictly rising float64 array.

    Raises
    ------
    QbtError
        Unless there are 4 to 5,000 finite times, in order and within 10 minutes.
    """

    __slots__ = ("times",)

    def __init__(self, times: Numbers) -> None:
        self.times = _checked_times(times)

    @classmethod
    def from_audio(
        cls, source: Source | Numbers, rate: float | None = None, detector: str | None = None
    ) -> Self:
        """Find the taps in a recording.

        Parameters
        ----------
        source
            A path, an open file, or samples.
        rate
            Samples per second. Only samples need it.
        detector
            ``"kurtosis"``, ``"hfc"``, ``"complex"``, ``"specdiff"``, ``"mkl"`` or ``"energy"``
            in place of our own.
        """
        with recording(source, rate) as samples:
            return cls(detect_onsets(samples, detector).times)

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        return f"Taps({len(self)} taps in {self.times[-1] - self.times[0]:.1f} s)"


def _checked_times(given: Numbers) -> Float64s:
    given = at_most(MAX_TAPS, given, f"times pass the limit of {MAX_TAPS:,} taps")
    times = as_vector(given, "times")
    if len(times) and float(times.max()) - float(times.min()) > MAX_QUERY_SECONDS:
        raise QbtError(
            f"times pass the limit of {in_words(MAX_QUERY_SECONDS)} for a query;"
            " they must be in seconds"
        )
    steps = np.diff(times, prepend=-np.inf)
    if (steps <= -_SAME_TAP_SECONDS).any():
        position = int(np.argmax(steps <= -_SAME_TAP_SECONDS))
        raise QbtError(
            f"times must be in order, but {times[position]:g} follows {times[position - 1]:g}"
        )
    times = times[np.diff(np.maximum.accumulate(times), prepend=-np.inf) >= _SAME_TAP_SECONDS]
    if len(times) < MIN_TAPS:
        raise QbtError(
            f"too few taps: found {len(times)}, and a search needs at least {MIN_TAPS}"
            " (15 or more work best)"
        )
    times.flags.writeable = False
    return times
