"""The query classifier: a linear model that tells taps, hums, music and speech apart."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from qbt_fast.arrays import Float32s, Float64s
from qbt_fast.features.classifier.features import measure
from qbt_fast.features.classifier.weights import WEIGHTS
from qbt_fast.features.onsets.rise import OnsetCandidates, find_candidates
from qbt_fast.features.pitch import PitchTrack, viterbi

KINDS = ("taps", "hum", "clip", "speech")
# Refusing a singer is worse than searching for speech, which only finds unlikely matches.
_SPEECH_OVER_HUM = 2.5


@dataclass(frozen=True, eq=False)
class Analysis:
    """A sound's features, with its onset candidates and pitch track, which a query reuses."""

    features: dict[str, float]
    candidates: OnsetCandidates
    track: PitchTrack


def analyse(samples: Float32s) -> Analysis:
    """Compute the features of mono samples at 8 kHz."""
    spectra = viterbi.spectra_of(samples)
    candidates, track = find_candidates(samples), viterbi.Tracker().follow(spectra)
    return Analysis(measure(spectra, track, candidates), candidates, track)


def classify(
    measured: Mapping[str, float], weights: Mapping[str, Sequence[float]] = WEIGHTS
) -> str:
    """The most likely of `KINDS`, given the features."""
    odds = _log_odds(measured, weights)
    kind = KINDS[int(odds.argmax())]
    doubtful = odds.max() - odds[KINDS.index("hum")] < _SPEECH_OVER_HUM
    return "hum" if kind == "speech" and doubtful else kind


def odds_against_music(measured: Mapping[str, float]) -> float:
    """The log odds of the likeliest other kind over those of music."""
    odds, music = _log_odds(measured, WEIGHTS), KINDS.index("clip")
    return float(np.delete(odds, music).max() - odds[music])


def _log_odds(measured: Mapping[str, float], weights: Mapping[str, Sequence[float]]) -> Float64s:
    terms = {**measured, "constant": 1.0}
    return np.asarray(np.array(list(terms.values())) @ np.array([weights[name] for name in terms]))
