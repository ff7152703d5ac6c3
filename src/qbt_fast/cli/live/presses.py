"""Tell taps from the repeats of a held key.

A terminal reports no releases. A held key sends itself once, again after a delay, and from then on
faster than a finger can. So the first repeat passes for a tap until the next ones give it away.
"""

from typing import NamedTuple

#: After this long without a tap, the next one begins a new query.
PAUSE_SECONDS = 6.0

# Systems repeat a key every 30 to 90 ms, beginning after 225 ms to 1 s.
_SLOWEST_REPEAT = 0.1
_DELAYS = (0.2, 1.05)
# No finger strikes one key twice in this time; two fingers that land within it mean one tap.
_QUICKEST_FINGER = 0.055


class _Burst(NamedTuple):
    """Arrivals of one key in quick succession."""

    key: str
    times: list[float]

    @property
    def is_repeat(self) -> bool:
        count = len(self.times)
        return count > 2 or (count == 2 and self.times[1] - self.times[0] < _QUICKEST_FINGER)


class Presses:
    """The keys that have arrived since the query began."""

    def __init__(self) -> None:
        self._bursts: list[_Burst] = []

    def add(self, key: str, time: float) -> None:
        last = self._bursts[-1] if self._bursts else None
        if last and time - last.times[-1] > PAUSE_SECONDS:
            self.clear()
        if last and last.key == key and time - last.times[-1] < _SLOWEST_REPEAT:
            last.times.append(time)
        else:
            self._bursts.append(_Burst(key, [time]))

    def clear(self) -> None:
        self._bursts = []

    def taps(self) -> list[float]:
        """Seconds from the first tap."""
        times: list[float] = []
        for before, burst in zip([None, *self._bursts], self._bursts, strict=False):
            if not burst.is_repeat:
                times += burst.times
            elif not (before and _continues(before, burst)):
                times.append(burst.times[0])
        return distinct(times)


def _continues(before: _Burst, repeats: _Burst) -> bool:
    """Whether the key that repeats has been down since the burst before."""
    gap = repeats.times[0] - before.times[-1]
    shortest = 0 if before.is_repeat else _DELAYS[0]
    return before.key == repeats.key and shortest <= gap <= _DELAYS[1]


def distinct(times: list[float]) -> list[float]:
    """Seconds from the first of these, with those that fall together counted once."""
    kept = times[:1]
    for time in times[1:]:
        if time - kept[-1] >= _QUICKEST_FINGER:
            kept.append(time)
    return [time - times[0] for time in kept]
