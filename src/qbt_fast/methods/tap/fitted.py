"""The weights of the second stage and of the confidences of `tempo-following`."""

from qbt_fast.methods.confidence import Calibration

#: From `python -m research.fitting.fit_rescoring taps`.
RESCORING = {"constant": 0.0}

#: From `python -m research.fitting.fit_confidence taps`.
CALIBRATION = Calibration(0.683, (1.67, 0.307, 1.15, -0.391, 0.0579, -5.83, 0.0))
