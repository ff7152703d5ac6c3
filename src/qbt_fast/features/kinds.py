"""Tell what a recording holds, by a linear model of its traits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from qbt_fast.arrays import Float32s, Float64s
from qbt_fast.features.kind_traits import traits
from qbt_fast.features.kind_weights import WEIGHTS
from qbt_fast.features.onsets.rise import Rises, find_rises
from qbt_fast.features.pitch import PitchTrack, viterbi

KINDS = ("taps", "hum", "clip", "speech")
# Refusing a singer is worse than searching for speech, which only finds unlikely matches.
_SPEECH_OVER_HUM = 2.5


@dataclass(frozen=True, eq=False)
class Hearing:
    """A recording's traits, with the analyses behind them, which a query can use again."""

    traits: dict[str, float]
    rises: Rises
    track: PitchTrack


def hear(samples: Float32s) -> Hearing:
    """Analyse a recording both as taps and as a tune."""
    spectra = viterbi.spectra_of(samples)
    rises, track = find_rises(samples), viterbi.Tracker().follow(spectra)
    return Hearing(traits(spectra, track, rises), rises, track)


def likeliest_kind(
    measured: Mapping[str, float], weights: Mapping[str, Sequence[float]] = WEIGHTS
) -> str:
    """Which of `KINDS` has these traits."""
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
