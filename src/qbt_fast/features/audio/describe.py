"""Everything that is kept of a recording: named arrays with one row per window."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbt_fast.arrays import Arrays, Float32s
from qbt_fast.dsp.spectra import RATE
from qbt_fast.features.audio.fingerprint import fingerprints
from qbt_fast.features.audio.harmony import harmony, key
from qbt_fast.features.audio.quebex import quebex_features
from qbt_fast.features.audio.rhythm import beat, rhythm
from qbt_fast.features.audio.spectrograms import Spectrograms
from qbt_fast.features.audio.timbre import timbre
from qbt_fast.features.audio.windows import Windower, audible
from qbt_fast.features.extractors import Extractor

# These cannot be derived again without the audio. Whoever changes what one holds must raise the
# number in its name: an index then knows which of its recordings to read again.
SPAN = "span-1"  # The window's start and end, in seconds.
PROFILE = "profile-1"  # Its 366 features.
VARIATION = "variation-1"  # (2, 366): how they vary between its thirds.
BEAT = "beat-1"
FINGERPRINT, GLOBAL_FINGERPRINT = "passage-2", "signature-1"
TRAJECTORY, SUMMARY = "trajectory-1", "summary-1"  # Quebex's.
WINDOW_ARRAYS = SPAN, PROFILE, VARIATION, BEAT, FINGERPRINT, GLOBAL_FINGERPRINT, TRAJECTORY, SUMMARY

# Two orthogonal contrasts hold all that three thirds say about their covariance.
_CONTRASTS = np.array([[1, 0, -1], [1, -2, 1]]) / np.sqrt([[2 * 1.5], [6 * 1.5]])


class Describer:
    """Gathers the `WINDOW_ARRAYS` of a stream of samples."""

    def __init__(self) -> None:
        self._windower = Windower()
        # Rows are gathered as bytes, so that a long recording costs only what is kept of it.
        self._gathered = {name: bytearray() for name in WINDOW_ARRAYS}
        self._levels: list[np.float32] = []
        self._row: Arrays = {}

    def feed(self, block: Float32s) -> None:
        self._gather(self._windower.feed(block))

    def finish(self) -> dict[str, NDArray[Any]]:
        """The arrays, or a `QbtError` if the sound was silent or too short."""
        self._gather(self._windower.finish())
        heard = audible(self._levels)
        return {
            name: np.frombuffer(self._gathered.pop(name), row.dtype).reshape(-1, *row.shape)[heard]
            for name, row in self._row.items()
        }

    def _gather(self, windows: Iterable[tuple[int, Float32s]]) -> None:
        for start, samples in windows:
            self._row = _describe_window(start, samples)
            self._levels.append(np.ptp(samples))
            for name, values in self._row.items():
                self._gathered[name] += values.tobytes()


EXTRACTOR = Extractor("audio", None, WINDOW_ARRAYS, Describer)


def describe(blocks: Iterable[Float32s]) -> dict[str, NDArray[Any]]:
    """The `WINDOW_ARRAYS` of a whole stream of samples."""
    describer = Describer()
    for block in blocks:
        describer.feed(block)
    return describer.finish()


def feature_groups(frames: Spectrograms) -> dict[str, Float32s]:
    """The groups of features that make up a profile, in order."""
    return timbre(frames) | rhythm(frames) | harmony(frames) | key(frames)


def _describe_window(start: int, samples: Float32s) -> Arrays:
    frames = Spectrograms.of(samples)
    whole, *thirds = (
        np.concatenate(list(feature_groups(part).values())) for part in (frames, *frames.thirds())
    )
    fingerprint, global_print = fingerprints(frames)
    trajectory, summary = quebex_features(samples)
    return {
        SPAN: np.array([start, start + len(samples)]) / RATE,
        PROFILE: whole.astype(np.float16),
        VARIATION: (_CONTRASTS @ thirds).astype(np.float16),
        BEAT: beat(frames),
        FINGERPRINT: fingerprint,
        GLOBAL_FINGERPRINT: global_print,
        TRAJECTORY: trajectory,
        SUMMARY: summary,
    }
