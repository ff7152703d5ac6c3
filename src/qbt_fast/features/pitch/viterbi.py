"""The default pitch tracker: Viterbi over the autocorrelation peaks of a denoised spectrum."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from qbt_fast.arrays import Float32s
from qbt_fast.dsp.frames import RATE, quantile, running_max, weighted_median
from qbt_fast.dsp.spectra import hann, power_spectra
from qbt_fast.features.pitch.track import PitchTrack, semitones
from qbt_fast.kernels import _pitch

_WINDOW = 384  # Three periods of the lowest pitch.
_PADDED = 512
_HOP = 128
_RANGE_HZ = (61, 3200)
_SLOTS = 6
_RUMBLE_SEMITONE = 43
_LOWEST_PEAK = 0.1
_NOISE_FRAMES = 200
_NEARBY_FRAMES = 30


@dataclass(frozen=True)
class Tracker:
    """The constants, in units of autocorrelation unless named otherwise.

    Attributes
    ----------
    corner_hz
        Frequencies above it are played down, since vibrato smears the high harmonics.
    noise_weight
        The share of the background noise that counts against a frame's strengths.
    octave_margin, octave_cost
        A peak loses up to `octave_cost` unless it tops those at shorter lags by `octave_margin`.
    unvoiced_strength
        The strength of the unvoiced state.
    quiet_db, quiet_cost
        It grows by `quiet_cost` a decibel in frames `quiet_db` below their neighbours.
    jump_cost, voicing_cost
        Of a semitone between frames, and of starting or stopping the voice.
    stray_semitones, stray_cost
        A candidate further than this from the singer's median pitch loses so much a semitone.
    rumble_cost
        Likewise below `_RUMBLE_SEMITONE`, where breath on the microphone can look periodic.
    """

    corner_hz: float = 1000.0
    noise_weight: float = 0.15
    octave_margin: float = 0.1
    octave_cost: float = 0.15
    unvoiced_strength: float = 0.35
    quiet_db: float = 20.0
    quiet_cost: float = 0.03
    jump_cost: float = 0.056
    voicing_cost: float = 0.25
    stray_semitones: float = 6.3
    stray_cost: float = 0.039
    rumble_cost: float = 0.02

    def __call__(self, samples: Float32s) -> PitchTrack:
        return self.follow(spectra_of(samples))

    def follow(self, spectra: Float32s) -> PitchTrack:
        """The pitch track of a (frames, 257) power spectrogram from `spectra_of`."""
        grid, weights, basis = _basis(self.corner_hz)
        power = spectra @ weights
        noise = _background(spectra, power, weights)
        clean = np.maximum(spectra - 2 * noise, 1e-12 * power.max() + 1e-30)
        signal = (clean @ weights)[:, None]
        loudness = 10 * np.log10(np.maximum(signal[:, 0], 1e-7 * power.max()))
        correlations = clean @ basis
        correlations /= signal

        pitches, heights, strengths = np.empty((3, len(spectra), _SLOTS), np.float32)
        _pitch.find_candidates(
            correlations, grid, _LOWEST_PEAK, self.octave_margin, self.octave_cost,
            pitches, heights, strengths,
        )  # fmt: skip
        heights *= signal / (signal + noise @ weights)
        strengths *= signal / (signal + self.noise_weight * (noise @ weights))
        strengths -= self.rumble_cost * np.maximum(_RUMBLE_SEMITONE - pitches, 0)
        below = running_max(loudness, _NEARBY_FRAMES, _NEARBY_FRAMES) - loudness
        unvoiced = self.unvoiced_strength + self.quiet_cost * np.maximum(below - self.quiet_db, 0)

        pitch, confidence = self._decode(pitches, heights, strengths, unvoiced)
        if pitch.any():
            middle = weighted_median(pitch, confidence * 10 ** (loudness / 40))
            strays = np.clip(np.abs(pitches - middle) - self.stray_semitones, 0, 12)
            # A clear high note is spared, or it would lose to its own octave below.
            strays *= np.where(pitches > middle, np.minimum(4 * (1 - heights), 1), 1)
            strengths -= self.stray_cost * strays
            pitch, confidence = self._decode(pitches, heights, strengths, unvoiced)
        return PitchTrack(
            pitch.astype(np.float64),
            _HOP / RATE,
            confidence.astype(np.float64),
            loudness.astype(np.float64),
        )

    def _decode(
        self, pitches: Float32s, heights: Float32s, strengths: Float32s, unvoiced: Float32s
    ) -> tuple[Float32s, Float32s]:
        path = np.empty(len(unvoiced), np.uint8)
        origins = np.empty((len(unvoiced), _SLOTS + 1), np.uint8)
        _pitch.best_path(
            pitches, strengths, unvoiced, self.jump_cost, self.voicing_cost, origins, path
        )
        chosen, voiced = (np.arange(len(path)), path % _SLOTS), path < _SLOTS
        return pitches[chosen] * voiced, heights[chosen] * voiced


def spectra_of(samples: Float32s) -> Float32s:
    """The (frames, 257) power spectrogram of samples at 8 kHz: 48 ms every 16 ms."""
    return power_spectra(samples, _WINDOW, _HOP, _PADDED)


def _background(spectra: Float32s, power: Float32s, weights: Float32s) -> Float32s:
    """An estimate of the noise spectrum: hiss, rumble and mains hum."""
    sounding = np.flatnonzero(power >= 1e-7 * power.max())
    by_power = sounding[np.argsort(power[sounding])]
    quietest = spectra[by_power[: len(by_power) // 10 + 1]].mean(axis=0)
    # With no pause, the quietest frames hold a note. In noise, a bin's mean is 6 times this.
    usual = 6 * quantile(spectra[sounding[:: len(sounding) // _NOISE_FRAMES + 1]], 0.15)
    noise = np.minimum(quietest, usual)
    # A steady note is not background: the loud frames must stand well above that.
    ceiling = 0.25 * power[by_power[len(by_power) * 9 // 10]]
    return np.asarray(noise * min(1, ceiling / (noise @ weights + 1e-30)), np.float32)


@cache
def _basis(corner_hz: float) -> tuple[Float32s, Float32s, Float32s]:
    """The pitch of each lag, the weight of each bin, and the matrix from spectra to correlations.

    A matrix, unlike an inverse FFT, allows lags that are fine enough for a whistle where they are
    short, and coarse where they are long.
    """
    lags = [RATE / _RANGE_HZ[1] / 1.03]
    while lags[-2:][0] < RATE / _RANGE_HZ[0]:
        lags.append(lags[-1] + min(0.03 * lags[-1], 0.5))
    hertz = np.fft.rfftfreq(_PADDED, 1 / RATE)
    weights = (1 - 1 / (1 + (hertz / 36) ** 8)) / np.sqrt(1 + (hertz / corner_hz) ** 2)
    waves = np.cos(2 * np.pi / RATE * np.outer(hertz, lags))
    # Dividing by the window's own correlation puts long lags on a par with short ones.
    lobe = np.abs(np.fft.rfft(hann(_WINDOW), _PADDED)) ** 2
    lobe[0] /= 2
    basis = weights[:, None] * waves / (lobe @ waves / lobe.sum())
    grid = semitones(RATE / np.array(lags))
    return grid.astype(np.float32), weights.astype(np.float32), basis.astype(np.float32)
