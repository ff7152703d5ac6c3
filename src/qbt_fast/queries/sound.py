"""A sound file given as a query: decoded once, and classified once."""

from collections.abc import Callable
from typing import IO

import numpy as np

from qbt_fast.arrays import Float32s
from qbt_fast.dsp.samples import resampled
from qbt_fast.errors import QbtError
from qbt_fast.features.classifier import analyse, classify, odds_against_music
from qbt_fast.features.onsets import detect_onsets, rise
from qbt_fast.features.pitch import track_pitch
from qbt_fast.io.audio import stream_audio
from qbt_fast.limits import MAX_QUERY_SECONDS, MIN_TAPS
from qbt_fast.queries.clip import Clip
from qbt_fast.queries.hum import Hum, require_tune
from qbt_fast.queries.recording import NEEDED, recording
from qbt_fast.queries.taps import Taps

# Bounds the memory that a file of a very high rate takes.
_HIGHEST_RATE = 48_000


def decode_query(
    file: IO[bytes], warn: Callable[[str], object] | None = None
) -> tuple[Float32s, int]:
    """A query's mono samples, and their rate in Hz. `warn` is as for `stream_audio`."""
    with stream_audio(file, max_seconds=MAX_QUERY_SECONDS, warn=warn) as (blocks, rate):
        kept = min(rate, _HIGHEST_RATE)
        return np.concatenate(list(resampled(blocks, rate, kept))), kept


class Sound:
    """Taps, a hum or music. A `kind` of None is detected; `detector` and `tracker` may be None too.

    Attributes
    ----------
    against_music
        The classifier's log odds against its being music; None if the kind was given.
    """

    def __init__(
        self, file: IO[bytes], kind: str | None, detector: str | None, tracker: str | None
    ) -> None:
        self._detector, self._tracker = detector, tracker
        self._decoded, self._rate = decode_query(file)
        if kind != "clip":
            with recording(self._decoded, self._rate) as samples:
                self._samples = samples
        self._heard = None if kind else analyse(self._samples)
        self._kind = classify(self._heard.features) if self._heard else kind
        self.against_music = odds_against_music(self._heard.features) if self._heard else None

    def clip(self) -> Clip:
        """It as music, whatever it was classified as."""
        return Clip.from_audio(self._decoded, self._rate)

    def query(self, kind: str | None = None) -> Taps | Hum | Clip:
        """It as this kind, or as what it was classified as; a `QbtError` if that is no query."""
        kind, heard, tracker = kind or self._kind, self._heard, self._tracker
        if kind == "speech":
            raise QbtError(f"heard speech; {NEEDED} (if this is singing, give the kind as hum)")
        if kind == "clip":
            return self.clip()
        if kind == "hum":
            track = heard.track if heard and not tracker else track_pitch(self._samples, tracker)
            return require_tune(Hum(*track))
        if heard and not self._detector:
            found = rise.select_onsets(heard.candidates)
        else:
            found = detect_onsets(self._samples, self._detector)
        # A note or two, each of which starts like a tap, are a hum.
        if heard and len(found.times) < MIN_TAPS and heard.features["held pitch"] > 0.5:
            return require_tune(Hum(*heard.track))
        return Taps(found.times)
