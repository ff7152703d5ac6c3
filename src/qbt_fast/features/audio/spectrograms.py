"""The spectrograms of a window from which the features of `likeness` are computed."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from qbt_fast.arrays import Float32s
from qbt_fast.dsp import spectra
from qbt_fast.dsp.frames import running_mean

MEL_BANDS = 40
BAND_SIZE, BAND_HOP = 512, 160
NOTE_SIZE, NOTE_HOP = 2048, 1000
#: Semitones from E2 to G7, one for each bit of a word.
LOWEST_NOTE, NOTES = 40, 64

_NOTE_BINS = 448
_OCTAVE_EDGES = (5, 26, 51, 102, 205, 410, 700, 960)


@dataclass(frozen=True)
class Spectrograms:
    """Spectrograms of a window that is scaled to unit variance. Axis 0 is time.

    Attributes
    ----------
    bands
        Log mel power, (frames, 40), 100 frames a second. The others have 16 frames a second.
    contrast
        Spectral contrast, (frames, 7): an octave's strongest tenth over its mean, in log magnitude.
    notes, whitened
        (frames, 64 semitones): the peaks of the whitened spectrum, and all of it, log-compressed.
    """

    bands: Float32s
    contrast: Float32s
    notes: Float32s
    whitened: Float32s

    @classmethod
    def of(cls, samples: Float32s) -> "Spectrograms":
        centred = samples - samples.mean()
        centred /= np.abs(centred).max()  # The squares of very quiet samples would underflow.
        centred /= centred.std()
        power = spectra.magnitudes(centred, BAND_SIZE, BAND_HOP)
        power *= power
        fine = spectra.magnitudes(centred, NOTE_SIZE, NOTE_HOP)
        fine /= np.float32(np.sqrt(NOTE_SIZE * _white_power(NOTE_SIZE)))
        low = fine[:, :_NOTE_BINS]
        ratio = low / (running_mean(low, 31) + 0.02)
        semitones = _semitone_filters()
        widths = semitones.sum(axis=0)
        return cls(
            bands=np.log(power @ _mel_filters() + 1e-4),
            contrast=_spectral_contrast(np.log(fine + 0.003)),
            notes=np.maximum(ratio - 1, 0) @ (semitones / np.sqrt(widths)),
            whitened=np.log1p(ratio) @ (semitones / widths),
        )

    def thirds(self) -> list["Spectrograms"]:
        arrays = (self.bands, self.contrast, self.notes, self.whitened)
        return [
            Spectrograms(*part)
            for part in zip(*(np.array_split(a, 3) for a in arrays), strict=True)
        ]


def _white_power(size: int) -> float:
    """The power in each bin of a Hann-windowed FFT of white noise with unit variance."""
    return 3 * size / 8


def _spectral_contrast(spectrum: Float32s) -> Float32s:
    heights = []
    for octave in np.split(spectrum, _OCTAVE_EDGES, axis=1)[1:-1]:
        strongest = np.sort(octave, axis=1)[:, -(octave.shape[1] // 10) :]
        heights.append(strongest.mean(axis=1) - octave.mean(axis=1))
    return np.stack(heights, axis=1)


@cache
def _mel_filters() -> Float32s:
    corners = np.geomspace(700 + 30, 700 + 7600, MEL_BANDS + 2) - 700
    filters = spectra.triangular_filters(spectra.frequencies(BAND_SIZE), corners)
    return filters / np.float32(BAND_SIZE * _white_power(BAND_SIZE))


@cache
def _semitone_filters() -> Float32s:
    corners = 440 * 2 ** ((LOWEST_NOTE + np.arange(-1, NOTES + 1) - 69) / 12)
    return spectra.triangular_filters(spectra.frequencies(NOTE_SIZE)[:_NOTE_BINS], corners)
