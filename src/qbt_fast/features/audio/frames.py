"""The two spectrograms of a window from which the default method's features come."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from qbt_fast.arrays import Float32s
from qbt_fast.dsp import spectra

MEL_BANDS = 40
BAND_SIZE, BAND_HOP = 512, 160
NOTE_SIZE, NOTE_HOP = 2048, 1000
#: Semitones from E2 to G7, one for each bit of a word.
LOWEST_NOTE, NOTES = 40, 64

_NOTE_BINS = 448
_OCTAVE_EDGES = (5, 26, 51, 102, 205, 410, 700, 960)


@dataclass(frozen=True)
class Frames:
    """A window at unit variance, so that its loudness plays no part. Axis 0 is time.

    Attributes
    ----------
    bands
        Log power in mel bands, 100 times a second.
    peakiness
        In each of seven bands, how far the strongest tenth of the log spectrum lies above its
        mean. This and the rest come 16 times a second.
    notes
        For each semitone, the strength of the partials that stand out from their surroundings.
    relief
        For each semitone, the compressed ratio of the spectrum to its surroundings.
    """

    bands: Float32s
    peakiness: Float32s
    notes: Float32s
    relief: Float32s

    @classmethod
    def of(cls, samples: Float32s) -> "Frames":
        centred = samples - samples.mean()
        centred /= np.abs(centred).max()  # The squares of very quiet samples would underflow.
        centred /= centred.std()
        power = spectra.magnitudes(centred, BAND_SIZE, BAND_HOP)
        power *= power
        fine = spectra.magnitudes(centred, NOTE_SIZE, NOTE_HOP)
        fine /= np.float32(np.sqrt(NOTE_SIZE * spectra.white_power(NOTE_SIZE)))
        low = fine[:, :_NOTE_BINS]
        ratio = low / (spectra.local_mean(low, 31) + 0.02)
        semitones = _semitone_filters()
        widths = semitones.sum(axis=0)
        return cls(
            bands=np.log(power @ _mel_filters() + 1e-4),
            peakiness=_peakiness(np.log(fine + 0.003)),
            notes=np.maximum(ratio - 1, 0) @ (semitones / np.sqrt(widths)),
            relief=np.log1p(ratio) @ (semitones / widths),
        )

    def thirds(self) -> list["Frames"]:
        arrays = (self.bands, self.peakiness, self.notes, self.relief)
        return [Frames(*part) for part in zip(*(np.array_split(a, 3) for a in arrays), strict=True)]


def _peakiness(spectrum: Float32s) -> Float32s:
    heights = []
    for octave in np.split(spectrum, _OCTAVE_EDGES, axis=1)[1:-1]:
        strongest = np.sort(octave, axis=1)[:, -(octave.shape[1] // 10) :]
        heights.append(strongest.mean(axis=1) - octave.mean(axis=1))
    return np.stack(heights, axis=1)


@cache
def _mel_filters() -> Float32s:
    corners = np.geomspace(700 + 30, 700 + 7600, MEL_BANDS + 2) - 700
    filters = spectra.triangles(spectra.frequencies(BAND_SIZE), corners)
    return filters / np.float32(BAND_SIZE * spectra.white_power(BAND_SIZE))


@cache
def _semitone_filters() -> Float32s:
    corners = 440 * 2 ** ((LOWEST_NOTE + np.arange(-1, NOTES + 1) - 69) / 12)
    return spectra.triangles(spectra.frequencies(NOTE_SIZE)[:_NOTE_BINS], corners)
