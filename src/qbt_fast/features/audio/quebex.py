"""The features of Thoshkahna and Ramakrishnan's Quebex."""

from functools import cache

import numpy as np

from qbt_fast.arrays import Float32s, Float64s, Int64s
from qbt_fast.dsp import spectra
from qbt_fast.dsp.spectra import RATE
from qbt_fast.features.audio.percussion import ENVELOPE_RATE, percussion_hits
from qbt_fast.features.audio.windows import WINDOW

FRAME = RATE // 50
MEL_BANDS, COEFFICIENTS, KEPT = 40, 13, 8
FRAMES_PER_POINT = 25
POINTS = WINDOW // (FRAME * FRAMES_PER_POINT)
TEMPLATE_POINTS = 50

# The columns of a window's summary. A pair is a mean and a deviation.
LENGTH = 0
FLUX = slice(1, 3)
CROSSINGS = slice(3, 5)
LOW_ENERGY, ENERGY_MEAN, ENERGY_DEVIATION = slice(5, 6), slice(6, 7), slice(7, 8)
STRENGTH_MEAN, STRENGTH_DEVIATION, TEMPO = slice(8, 9), slice(9, 10), slice(10, 11)
TEMPLATE = slice(11, 11 + TEMPLATE_POINTS)

_LAGS_PER_POINT = 4


def quebex_features(samples: Float32s) -> tuple[Float32s, Float32s]:
    """A window's trajectory and its summary.

    The trajectory is (`POINTS`, 2, `KEPT`): the MFCCs' mean and deviation in each half second. The
    summary's `LENGTH` tells how many of its points a short window fills.
    """
    frames = samples[: len(samples) // FRAME * FRAME].reshape(-1, FRAME)
    spectrum = spectra.magnitudes(samples, FRAME, FRAME)
    length = len(frames) // FRAMES_PER_POINT
    groups = mfcc(spectrum)[: length * FRAMES_PER_POINT, :KEPT].reshape(length, -1, KEPT)
    trajectory = np.zeros((POINTS, 2, KEPT), np.float32)
    trajectory[:length] = np.stack([groups.mean(axis=1), groups.std(axis=1)], axis=1)

    shape = spectrum / (np.sqrt(_squares(spectrum))[:, None] + 1e-20)
    flux = _squares(np.diff(shape, axis=0))
    crossings = np.count_nonzero(np.diff(frames < samples.mean(), axis=1), axis=1)
    energy = _squares(frames).astype(np.float64) / FRAME
    # A hit's energy lies in the frame that holds its first 10 ms.
    hits = (percussion_hits(samples) + ENVELOPE_RATE // 100) * (RATE // ENVELOPE_RATE) // FRAME
    hits = np.minimum(hits, len(frames) - 1)
    strengths = energy[hits] if len(hits) else np.zeros(1)

    summary = np.empty(TEMPLATE.stop, np.float32)
    summary[LENGTH] = length
    summary[FLUX] = flux.mean(), flux.std()
    summary[CROSSINGS] = crossings.mean(), crossings.std()
    summary[LOW_ENERGY] = 100 * np.mean(energy < energy.mean())
    summary[ENERGY_MEAN], summary[ENERGY_DEVIATION] = energy.mean(), energy.std()
    summary[STRENGTH_MEAN], summary[STRENGTH_DEVIATION] = strengths.mean(), strengths.std()
    summary[TEMPO] = len(hits) * RATE / len(samples)
    summary[TEMPLATE] = _template(hits, energy)
    return trajectory, summary


def mfcc(spectrum: Float32s) -> Float32s:
    """The (frames, `COEFFICIENTS`) cepstrum, in decibels, of the frames' magnitude spectra."""
    power = np.maximum((spectrum * spectrum) @ _mel_filters(), 1e-10)
    return np.asarray(10 * np.log10(power) @ spectra.dct_matrix(MEL_BANDS, COEFFICIENTS))


def _template(hits: Int64s, energy: Float64s) -> Float32s:
    """The autocorrelation of the smoothed percussion track over 4 s, 1 at no lag."""
    track = np.zeros(len(energy))
    track[hits] = energy[hits]
    track = np.convolve(track, np.hanning(7), "same")
    lags = TEMPLATE_POINTS * _LAGS_PER_POINT
    autocorrelation = np.correlate(np.pad(track, (0, lags - 1)), track)
    points = autocorrelation.reshape(TEMPLATE_POINTS, -1).mean(axis=1)
    return np.asarray(points / points[0] if points[0] else points, np.float32)


def _squares(rows: Float32s) -> Float32s:
    return np.asarray(np.einsum("ij,ij->i", rows, rows))


@cache
def _mel_filters() -> Float32s:
    """Slaney's filters, of equal area: evenly spaced up to 1 kHz, then in equal ratios."""
    step = np.log(6.4) / 27
    mels = np.linspace(0, 15 + np.log(RATE / 2 / 1000) / step, MEL_BANDS + 2)
    corners = np.where(mels < 15, mels * 1000 / 15, 1000 * np.exp((mels - 15) * step))
    areas = ((corners[2:] - corners[:-2]) / 2).astype(np.float32)
    return np.asarray(spectra.triangular_filters(spectra.frequencies(FRAME), corners) / areas)
