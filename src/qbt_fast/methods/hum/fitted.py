"""The weights of the second stage and of the confidences of `key-following`."""

from qbt_fast.methods.confidence import Calibration

#: From `python -m research.fitting.fit_rescoring hums`.
RESCORING = {
    "constant": -2.31,
    "later line": -3.53,
    "fast line": -4.26,
    "log position": -0.0358,
    "recurs": 1.46,
    "loops": -1.96,
    "spread": 3.37,
    "entropy": -0.468,
    "low": -1.49,
    "even": -1.49,
    "fast": -2.75,
    "slow": -1.21,
    "long last note": -0.306,
    "long note before": 0.795,
    "key error": -0.181,
    "stretched key error": -0.0866,
    "stretch": 5.13,
    "held too long": -0.0505,
    "scatter": -2.53,
    "left out": -3.91,
}

#: From `python -m research.fitting.fit_confidence hums`, and `notes`.
SUNG = Calibration(-10.7, (2.23, 0.334, 0.571, -0.442, 0.14, -4.35, -0.411, 1.22))
WRITTEN = Calibration(-1.62, (2.67, 0.372, 1.65, -1.2, 0.152, -2.39))
