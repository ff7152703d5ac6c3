"""The features by which the query classifier tells taps, singing, music and speech apart.

All are ratios over the non-silent part, so level, length and leading silence do not matter.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbt_fast.arrays import Bools, Float32s, Float64s
from qbt_fast.dsp.frames import quantile, running_max
from qbt_fast.features.onsets.rise import OnsetCandidates
from qbt_fast.features.pitch import PitchTrack

# Lengths are in the pitch tracker's frames of 16 ms, and frequencies in its bins.
_BAND_STARTS = (4, 12, 24, 40, 64, 96, 136, 184)
_TOP_BIN = 232
_HARMONIC_BINS = 128
_BIN_HZ = 15.625
_NEARBY = 30
_MOST_FRAMES = 250


def measure(spectra: Float32s, track: PitchTrack, candidates: OnsetCandidates) -> dict[str, float]:
    """Named scalars from the pitch tracker's (frames, 257) spectrogram and track, and onsets."""
    assert track.loudness is not None
    assert track.confidence is not None
    bands = np.add.reduceat(spectra[:, :_TOP_BIN], _BAND_STARTS, axis=1)
    power = bands.sum(axis=1) + 1e-30
    # The tracker's loudness has the background taken out, so it shows where something happens.
    ranked = np.sort(track.loudness)
    events = track.loudness > ranked[-min(12, len(ranked))] - 18
    active = running_max(events, _NEARBY // 2, _NEARBY // 3) & (power > 1e-9 * power.max())
    active |= events
    loud = events & (track.loudness > running_max(track.loudness, _NEARBY, _NEARBY) - 10)
    level = 10 * np.log10(power + 1e-5 * power.max())
    return {
        **_envelope_features(level, active, loud),
        **_onset_features(candidates),
        **_pitch_features(track.pitch, track.confidence, active, loud),
        "harmonicity": _harmonicity(spectra, track.pitch, loud),
        **_spectral_features(spectra, bands, active, loud),
    }


def _envelope_features(level: Float64s, active: Bools, loud: Bools) -> dict[str, float]:
    """From the level in dB: taps decay at once, and music varies little."""
    top = running_max(level, _NEARBY, _NEARBY)
    depth = top + running_max(-level, _NEARBY, _NEARBY)
    peaks = np.flatnonzero(loud & (level >= running_max(level, 6, 6)))
    return {
        "sustain": _mean((top - level)[active] < 0.3 * depth[active]),
        "attack": np.log1p(_mean((level[peaks] - level[np.maximum(peaks - 3, 0)]).clip(0, 30))),
        "decay": np.log1p(_mean((-_delta(level, 5)[peaks]).clip(0, 30))),
        "level flux": np.log(_mean(np.abs(_delta(level, 4))[active]) + 0.2),
    }


def _onset_features(candidates: OnsetCandidates) -> dict[str, float]:
    """From the strongest onsets: their strength, their decay, and the level between them."""
    peaks = candidates.peaks if len(candidates.peaks) else candidates.curve.argmax(0, keepdims=True)
    peaks = peaks[candidates.curve[peaks] >= 0.6 * np.sort(candidates.curve[peaks])[-3:][0]]
    level = candidates.levels.mean(axis=1)
    after = level[np.minimum(peaks[:, None] + np.arange(25), len(level) - 1)]
    height = after[:, :5].max(axis=1)
    between = level[max(peaks[0] - 25, 0) : peaks[-1] + 25]
    return {
        "onset strength": np.log(_mean(candidates.curve[peaks]) + 0.05),
        "onset tail": _mean(after[:, 12:].mean(axis=1) / (height + 0.1)),
        "background level": float(quantile(between, 0.5)) / (_mean(height) + 0.1),
    }


def _pitch_features(
    pitch: Float64s, confidence: Float64s, active: Bools, loud: Bools
) -> dict[str, float]:
    """From the pitch track: singing holds a pitch, speech glides, and polyphony jumps."""
    voiced = pitch > 0
    unbroken = ~running_max(~voiced, 0, 6)
    drift = _delta(pitch, 6)[unbroken & loud]
    steps = np.abs(_delta(pitch, 1))[unbroken]
    held = ~running_max(~voiced, 0, 12) & (
        running_max(pitch, 0, 12) + running_max(-pitch, 0, 12) < 1
    )
    unsettled = ~voiced | (np.abs(_delta(pitch, 3)) > 0.5)
    bends = np.abs(_delta(_delta(pitch, 1), 1))[unbroken]
    return {
        "periodicity": _mean(confidence[loud]),
        "periodic share": _mean(confidence[loud] > 0.85),
        "held pitch": np.sqrt(_mean(running_max(held, 12, 0)[loud])),
        "flat pitch": _mean(np.abs(drift) < 0.3),
        "jitter": np.log(_mean(bends.clip(max=1)) + 0.02),
        "long notes": np.sqrt(_mean(~running_max(unsettled, 0, 20)[active])),
        "pitch drift": _mean(np.abs(drift).clip(max=2)),
        "voicing": _mean(unbroken[active]),
        "pitch slope": _mean(drift.clip(-1, 1)),
        "pitch jumps": np.sqrt(_mean(steps > 2)),
        "bass": _mean(pitch[voiced & active] < 43),
    }


def _harmonicity(spectra: Float32s, pitch: Float64s, loud: Bools) -> float:
    """How much of the magnitude lies at multiples of the pitch: all for one voice, less for two."""
    frames = np.flatnonzero(loud & (pitch > 0))
    frames = frames[:: len(frames) // _MOST_FRAMES + 1]
    magnitudes = np.sqrt(spectra[frames, 3:_HARMONIC_BINS])
    hertz = 440 * 2 ** ((pitch[frames, None] - 69) / 12)
    comb = np.cos((2 * np.pi * _BIN_HZ * np.arange(3, _HARMONIC_BINS) / hertz).astype(np.float32))
    return _mean((magnitudes * comb).sum(axis=1) / (magnitudes.sum(axis=1) + 1e-20))


def _spectral_features(
    spectra: Float32s, bands: Float32s, active: Bools, loud: Bools
) -> dict[str, float]:
    """From the spectrogram: vowels change its envelope, and instruments sustain partials."""
    envelope = 10 * np.log10(bands + 1e-3 * bands.sum(axis=1, keepdims=True) + 1e-30)
    envelope -= envelope.mean(axis=1, keepdims=True)
    frames = np.flatnonzero(active)
    frames = frames[:: len(frames) // _MOST_FRAMES + 1]
    usual = np.sqrt(spectra[frames, :_TOP_BIN]).mean(axis=0)
    now, soon, later = (
        _partials(spectra[np.minimum(frames + ahead, len(spectra) - 1), :_TOP_BIN], usual)
        for ahead in (0, 4, 16)
    )
    return {
        "envelope flux": np.log(_mean(np.abs(_delta(envelope, 6))[loud & np.roll(loud, -6)]) + 1),
        "envelope spread": np.log(float(envelope[loud].std(axis=0).mean()) + 0.5),
        "partials after 64 ms": _mean((now * soon).sum(axis=1)),
        "partials after 256 ms": _mean((now * later).sum(axis=1)),
    }


def _partials(spectra: Float32s, usual: Float32s) -> Float32s:
    """Unit vectors of the peaks that stand out from each frame's envelope, less the steady ones."""
    levels = np.log(np.sqrt(spectra) / (usual + 1e-2 * usual.max() + 1e-20) + 0.2)
    peaks = 2 * levels[:, 6:-3] - levels[:, 3:-6] - levels[:, 9:]
    return np.asarray(peaks / (np.linalg.norm(peaks, axis=1, keepdims=True) + 1e-9))


def _delta(values: NDArray[Any], ahead: int) -> NDArray[Any]:
    return np.asarray(values[np.minimum(np.arange(len(values)) + ahead, len(values) - 1)] - values)


def _mean(values: NDArray[Any]) -> float:
    return float(values.mean()) if values.size else 0.0
