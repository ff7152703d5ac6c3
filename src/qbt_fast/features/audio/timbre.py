"""What a window sounds like: the shape of its spectrum, and how that varies."""

import numpy as np

from qbt_fast.arrays import Float32s
from qbt_fast.dsp.spectra import change, cosines, pooled, skew, soft_log
from qbt_fast.features.audio.frames import MEL_BANDS, Frames

_PAIRS = np.triu_indices(8, 1)


def timbre(frames: Frames) -> dict[str, Float32s]:
    """Groups of statistics of the cepstrum, of eight wide bands, and of spectral peaks."""
    cepstrum = frames.bands @ cosines(MEL_BANDS, 20)
    wide = pooled(frames.bands, 8)
    return {
        "cepstrum mean": cepstrum.mean(axis=0)[1:],
        "cepstrum spread": soft_log(cepstrum.std(axis=0)),
        "quick change": soft_log(np.abs(change(cepstrum, 2)).mean(axis=0)),
        "slow change": soft_log(np.abs(change(cepstrum, 10)).mean(axis=0)),
        "cepstrum correlation": _correlations(cepstrum[:, :8]),
        "band skew": skew(wide),
        "band correlation": _correlations(change(wide, 3)),
        "peakiness mean": soft_log(frames.peakiness.mean(axis=0)),
        "peakiness spread": soft_log(frames.peakiness.std(axis=0)),
    }


def _correlations(frames: Float32s) -> Float32s:
    scores = (frames - frames.mean(axis=0)) / (frames.std(axis=0) + 0.001)
    return np.asarray((scores.T @ scores)[_PAIRS] / len(scores))
