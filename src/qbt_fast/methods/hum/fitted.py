"""The weights of the second stage and of the confidences of `key-following`."""

from qbt_fast.methods.confidence import Calibration

#: From `python -m research.fitting.fit_rescoring hums`.
RESCORING = {"constant": 0.0}

#: From `python -m research.fitting.fit_confidence hums`, and `notes`.
SUNG = Calibration(-7.12, (2.09, 0.293, 0.728, 0.0443, 0.113, -3.68, 0.0, 0.0))
WRITTEN = Calibration(-1.65, (2.54, 0.429, 1.53, -1.21, 0.127, -2.19))
