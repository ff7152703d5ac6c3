"""A piece of recorded music as a query."""

from itertools import compress

import numpy as np

from qbt_fast.arrays import Arrays, Float32s, Numbers
from qbt_fast.errors import QbtError
from qbt_fast.features import extractors
from qbt_fast.io.audio import samples_of
from qbt_fast.io.files import Source, naming_file
from qbt_fast.limits import MAX_QUERY_SECONDS

# The analysis is imported where it is used, so that other searches start sooner.


class Clip:
    """A piece of recorded music, for a search. Make one with `from_audio`.

    Attributes
    ----------
    extent
        The seconds at which its sound starts and ends.
    samples
        Its sound, mono at 16 kHz; None if it came from an index.
    """

    __slots__ = ("_extracted", "extent", "samples")

    def __init__(self, windows: Arrays, others: dict[str, Arrays] | None = None) -> None:
        from qbt_fast.features.audio.describe import SPAN

        if not hasattr(windows, "keys") or SPAN not in windows:
            raise QbtError("make a Clip with Clip.from_audio(source, rate)")
        self.samples: Float32s | None = None
        self.extent = float(windows[SPAN][0, 0]), float(windows[SPAN][-1, 1])
        self._extracted = {**(others or {}), "audio": windows}

    @classmethod
    def from_audio(cls, source: Source | Numbers, rate: float | None = None) -> "Clip":
        """Read a path, an open file, or samples at `rate` per second.

        Its features are computed when a search first needs them.

        Raises
        ------
        QbtError
            If the sound cannot be read, is silence or steady noise, or lasts under 3 seconds or
            over 10 minutes.
        """
        from qbt_fast.dsp.spectra import RATE
        from qbt_fast.features.audio.steady import is_steady_noise
        from qbt_fast.features.audio.windows import NEEDED, SHORTEST, Windower, audible

        with naming_file(source):
            samples = samples_of(source, rate, RATE, max_seconds=MAX_QUERY_SECONDS)
            if len(samples) < SHORTEST:
                raise QbtError(f"heard only {len(samples) / RATE:.1f} s of sound; {NEEDED}")
            windower = Windower()
            found = [*windower.feed(samples), *windower.finish()]
            found = list(compress(found, audible([np.ptp(window) for _, window in found])))
            if all(is_steady_noise(window) for _, window in found):
                raise QbtError(f"heard only steady noise; {NEEDED}")
        clip = cls.__new__(cls)
        clip.samples, clip._extracted = samples, {}
        clip.extent = found[0][0] / RATE, (found[-1][0] + len(found[-1][1])) / RATE
        return clip

    def representation(self, name: str) -> Arrays:
        """What the named extractor makes of it, computed once. This is not a public interface."""
        if name not in self._extracted:
            if self.samples is None:
                raise QbtError("it was analysed by another release; add its file again")
            analyser = extractors.named(name).start()
            analyser.feed(self.samples)
            self._extracted[name] = analyser.finish()
        return self._extracted[name]

    @property
    def windows(self) -> Arrays:
        """The features of its 10 s windows. Their names and layout may change between releases."""
        return self.representation("audio")

    @property
    def seconds(self) -> float:
        """How long it sounds."""
        return self.extent[1] - self.extent[0]

    def __repr__(self) -> str:
        return f"Clip({self.seconds:.1f} s)"
