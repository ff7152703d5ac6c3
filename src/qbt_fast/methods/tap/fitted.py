"""The weights of the second stage and of the confidences of `tempo-following`."""

from qbt_fast.methods.confidence import Calibration

#: From `python -m research.fitting.fit_rescoring taps`.
RESCORING = {
    "constant": -3.35,
    "later line": -6.13,
    "fast line": -5.15,
    "log position": -0.386,
    "recurs": 0.833,
    "loops": -3.39,
    "spread": 2.22,
    "entropy": 3.07,
    "low": -4.22,
    "even": -10.8,
    "fast": -4.87,
    "slow": 1.03,
    "long last note": 0.389,
    "long note before": 1.16,
}

#: From `python -m research.fitting.fit_confidence taps`.
CALIBRATION = Calibration(0.634, (1.15, 0.358, 1.33, -0.401, -0.0448, -4.27, 0.867))
