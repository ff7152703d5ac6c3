"""Constants that ``python -m research.salience.fit`` writes."""

from qbt_fast.methods.salience.confidence import HitCalibration

HUM_WEIGHTS = (4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0)
HUM_CALIBRATION = HitCalibration(5, (0, 1, -1, 0, 0, -3))
COVER_CALIBRATION = HitCalibration(5, (0, 1, -1, 0, 0, -3))
PLAYED_WEIGHTS = (4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0)
PLAYED_CALIBRATION = HitCalibration(5, (0, 1, -1, 0, 0, -3))
TAP_CALIBRATION = HitCalibration(5, (0, 0.2, -0.2, 0, 0, -3))
