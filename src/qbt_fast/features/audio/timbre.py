"""Timbre features of a window: statistics of MFCCs, wide bands and spectral contrast."""

import numpy as np

from qbt_fast.arrays import Float32s
from qbt_fast.dsp.spectra import dct_matrix
from qbt_fast.features.audio.spectrograms import MEL_BANDS, Spectrograms
from qbt_fast.features.audio.statistics import delta, pooled, skew, soft_log

_PAIRS = np.triu_indices(8, 1)


def timbre(frames: Spectrograms) -> dict[str, Float32s]:
    """Named groups of features, each a vector."""
    cepstrum = frames.bands @ dct_matrix(MEL_BANDS, 20)
    wide = pooled(frames.bands, 8)
    return {
        "cepstrum mean": cepstrum.mean(axis=0)[1:],
        "cepstrum spread": soft_log(cepstrum.std(axis=0)),
        "quick change": soft_log(np.abs(delta(cepstrum, 2)).mean(axis=0)),
        "slow change": soft_log(np.abs(delta(cepstrum, 10)).mean(axis=0)),
        "cepstrum correlation": _correlations(cepstrum[:, :8]),
        "band skew": skew(wide),
        "band correlation": _correlations(delta(wide, 3)),
        "contrast mean": soft_log(frames.contrast.mean(axis=0)),
        "contrast spread": soft_log(frames.contrast.std(axis=0)),
    }


def _correlations(frames: Float32s) -> Float32s:
    scores = (frames - frames.mean(axis=0)) / (frames.std(axis=0) + 0.001)
    return np.asarray((scores.T @ scores)[_PAIRS] / len(scores))
