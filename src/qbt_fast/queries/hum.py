"""A hummed, sung or whistled tune."""

from numbers import Real
from typing import Self

import numpy as np

from qbt_fast.arrays import Float64s, Numbers, as_vector
from qbt_fast.errors import QbtError
from qbt_fast.features.pitch import track_pitch
from qbt_fast.io.files import Source
from qbt_fast.limits import MAX_QUERY_SECONDS, in_words
from qbt_fast.queries.recording import recording
from qbt_fast.queries.sizes import at_most

_HOPS = (0.0005, 1.0)
_MOST_FRAMES = int(MAX_QUERY_SECONDS / _HOPS[0]) + 1
_TOO_LONG = f"passes the limit of {in_words(MAX_QUERY_SECONDS)} for a query"
_HIGHEST_SEMITONE = 140
_FEWEST_SECONDS = 0.75
_NARROWEST_SEMITONES = 0.7


class Hum:
    """A pitch track.

    Parameters
    ----------
    pitch
        MIDI semitones per frame; 0 or NaN where nothing is sung.
    hop
        Seconds from one frame to the next.
    confidence
        How far each frame's pitch can be trusted, from 0 to 1.
    loudness
        Decibels per frame, from any reference. Dips in it tell repeated notes apart.

    Attributes
    ----------
    pitch
        A read-only float64 array, with 0 for every unvoiced frame.
    confidence, loudness
        Likewise, or None if the track came without.

    Raises
    ------
    QbtError
        If no frame is voiced, the values are not semitones, or the track lasts over 10 minutes.
    """

    __slots__ = ("confidence", "hop", "loudness", "pitch")

    def __init__(
        self,
        pitch: Numbers,
        hop: float,
        confidence: Numbers | None = None,
        loudness: Numbers | None = None,
    ) -> None:
        if not isinstance(hop, Real) or not _HOPS[0] <= float(hop) <= _HOPS[1]:
            raise QbtError(f"hop must be from {_HOPS[0]} to {_HOPS[1]:g} seconds, not {hop!r}")
        self.hop: float = float(hop)
        self.pitch: Float64s = _checked_pitch(pitch, int(MAX_QUERY_SECONDS / self.hop) + 1)
        self.confidence: Float64s | None = _per_frame(confidence, "confidence", len(self.pitch))
        self.loudness: Float64s | None = _per_frame(loudness, "loudness", len(self.pitch))
        if self.confidence is not None and (np.abs(self.confidence - 0.5) > 0.5).any():
            raise QbtError("confidence must be from 0 to 1")

    @classmethod
    def from_audio(
        cls, source: Source | Numbers, rate: float | None = None, tracker: str | None = None
    ) -> Self:
        """Track the pitch of a recording.

        Parameters
        ----------
        source
            A path, an open file, or samples.
        rate
            Samples per second. Only samples need it.
        tracker
            ``"sift"`` in place of our own.
        """
        with recording(source, rate, allow_tone=True) as samples:
            return cls(*track_pitch(samples, tracker))

    def __len__(self) -> int:
        return len(self.pitch)

    def __repr__(self) -> str:
        return f"Hum({len(self)} frames of {1000 * self.hop:g} ms)"


def require_tune(hum: Hum) -> Hum:
    """The hum, if it has enough notes to search for."""
    sung = np.sort(hum.pitch[hum.pitch > 0])
    needed = "a search needs a few seconds of a tune"
    if len(sung) * hum.hop < _FEWEST_SECONDS:
        raise QbtError(f"too few notes: found {len(sung) * hum.hop:.1f} s of pitch, and {needed}")
    if sung[-1 - len(sung) // 20] - sung[len(sung) // 20] < _NARROWEST_SEMITONES:
        raise QbtError(f"too few notes: found one steady pitch, and {needed}")
    return hum


def _per_frame(given: Numbers | None, name: str, frames: int) -> Float64s | None:
    if given is None:
        return None
    values = as_vector(at_most(_MOST_FRAMES, given, f"{name} {_TOO_LONG}"), name)
    if len(values) != frames:
        raise QbtError(f"pitch has {frames} frames but {name} has {len(values)}")
    return values


def _checked_pitch(given: Numbers, most: int) -> Float64s:
    given = at_most(most, given, f"pitch {_TOO_LONG}")
    pitch = np.nan_to_num(as_vector(given, "pitch", allow_nan=True))
    if not pitch.any():
        raise QbtError("pitch has no voiced frame: a search needs a few seconds of a tune")
    if pitch.min() < 0 or pitch.max() > _HIGHEST_SEMITONE:
        odd = pitch.min() if pitch.min() < 0 else pitch.max()
        raise QbtError(f"pitch must be MIDI semitones (69 is 440 Hz), but it holds {odd:g}")
    pitch.flags.writeable = False
    return pitch
