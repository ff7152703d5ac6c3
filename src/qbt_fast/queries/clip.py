"""A piece of recorded music as a query."""

from typing import TYPE_CHECKING

from qbt_fast.arrays import Numbers
from qbt_fast.errors import QbtError
from qbt_fast.io.audio import samples_of
from qbt_fast.io.files import Source, naming_file
from qbt_fast.limits import MAX_QUERY_SECONDS

# The analysis is imported where it is used, so that other searches start sooner.
if TYPE_CHECKING:
    from qbt_fast.arrays import Arrays


class Clip:
    """A piece of recorded music, described for a search. Make one with `from_audio`.

    Attributes
    ----------
    windows
        The features of its 10 s windows. Their names and layout may change between releases.
    """

    __slots__ = ("windows",)

    def __init__(self, windows: "Arrays") -> None:
        from qbt_fast.features.audio.describe import SPAN

        if not hasattr(windows, "keys") or SPAN not in windows:
            raise QbtError("make a Clip with Clip.from_audio(source, rate)")
        self.windows = windows

    @classmethod
    def from_audio(cls, source: Source | Numbers, rate: float | None = None) -> "Clip":
        """Describe a path, an open file, or samples at `rate` per second.

        Raises
        ------
        QbtError
            If the sound cannot be read, is silence or steady noise, or lasts under 3 seconds or
            over 10 minutes.
        """
        from qbt_fast.dsp.spectra import RATE
        from qbt_fast.features.audio.describe import NEEDED, SPAN, describe
        from qbt_fast.features.audio.steady import is_steady_noise
        from qbt_fast.features.audio.windows import SHORTEST

        with naming_file(source):
            samples = samples_of(source, rate, RATE, max_seconds=MAX_QUERY_SECONDS)
            if len(samples) < SHORTEST:
                raise QbtError(f"heard only {len(samples) / RATE:.1f} s of sound; {NEEDED}")
            windows = describe([samples])
            spans = (windows[SPAN] * RATE).round().astype(int)
            if all(is_steady_noise(samples[start:end]) for start, end in spans):
                raise QbtError(f"heard only steady noise; {NEEDED}")
            return cls(windows)

    @property
    def seconds(self) -> float:
        """How long it sounds, from the start of its first window to the end of its last."""
        from qbt_fast.features.audio.describe import SPAN

        return float(self.windows[SPAN][-1, 1] - self.windows[SPAN][0, 0])

    def __repr__(self) -> str:
        return f"Clip({self.seconds:.1f} s)"
