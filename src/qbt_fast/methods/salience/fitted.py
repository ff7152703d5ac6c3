"""Constants that ``python -m research.salience.fit`` writes."""

from qbt_fast.methods.salience.confidence import HitCalibration

HUM_WEIGHTS = (
    2.1,
    0.903,
    0.304,
    1.03,
    0.0371,
    0.866,
    -1.2,
    -0.111,
    0.337,
    0.113,
    -0.688,
    -1.27,
    -0.347,
    0.696,
    6.95,
    -0.316,
    0.201,
    0.457,
    0.732,
    1.73,
    9.08,
    1.83,
    1.48,
    -4.21,
    0.797,
)
HUM_CALIBRATION = HitCalibration(
    stranger=7.58, weights=(-0.00693, 0.966, -0.119, -0.736, 0.852, -10.5)
)
COVER_CALIBRATION = HitCalibration(stranger=9.66, weights=(0.1, 0.629, -0.556, -1.16, 0.578, -9.06))
PLAYED_WEIGHTS = (
    2.24,
    -0.0133,
    1.38,
    0.692,
    -0.619,
    2.22,
    13.5,
    1.48,
    -0.47,
    0.695,
    -0.651,
    -0.625,
    0.0833,
    -0.257,
)
PLAYED_CALIBRATION = HitCalibration(
    stranger=58.8, weights=(-0.0744, 0.514, -6.42, -2.08, 0.689, -0.882)
)
TAP_WEIGHTS = (
    0.269,
    -0.663,
    0.893,
    -2.31,
    1.68,
    -0.484,
    1.01,
    6.05,
    0.892,
    -0.407,
    0.122,
    -0.641,
    0.152,
)
TAP_CALIBRATION = HitCalibration(stranger=26.0, weights=(0.295, 0.366, -0.821, -4.06, 0.463, -1.16))
