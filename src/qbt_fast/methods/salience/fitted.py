"""Constants that ``python -m research.salience.fit`` writes."""

from qbt_fast.methods.salience.confidence import HitCalibration

HUM_WEIGHTS = (
    2.35,  # scan
    0.318,  # typical
    0.303,  # other
    1.05,  # trace
    0.0273,  # gain
    0.909,  # chance
    -1.72,  # agreement
    0.325,  # rare
    0.135,  # weakest
    -0.321,  # accents
    -1.31,  # unsteadiness
    -0.346,  # drift
    -0.155,  # clarity
    0.856,  # octave
    11.8,  # leaps
    -0.49,  # skipped
    0.213,  # notes
    0.429,  # contour
    0.695,  # intervals
    1.88,  # rhythm
    8.19,  # breaths
    1.93,  # opening
    1.61,  # tempo
    -4.05,  # tempo squared
    0.905,  # own key
)
HUM_CALIBRATION = HitCalibration(
    stranger=2.21, most_songs=375, weights=(0.0179, 0.406, 0.62, -0.28, 0.699, 0.283, -7.6)
)
COVER_CALIBRATION = HitCalibration(
    stranger=2.16, most_songs=308, weights=(0.193, 0.135, 0.549, -0.924, -0.327, -0.0527, -5.43)
)
PLAYED_WEIGHTS = (
    2.61,  # scan
    -0.0274,  # length
    1.3,  # trace
    0.681,  # gain
    -1.1,  # chance
    1.68,  # agreement
    1.21,  # rare
    -0.468,  # weakest
    1.17,  # accents
    -0.55,  # unsteadiness
    -0.496,  # drift
    0.0156,  # notes
    -0.453,  # pace
    -0.00176,  # rests
    0.133,  # written key
)
PLAYED_CALIBRATION = HitCalibration(
    stranger=4.75, most_songs=2380, weights=(-0.112, 0.305, 0.506, -1.21, -2.08, 0.296, -1.19)
)
TAP_WEIGHTS = (
    0.122,  # scan
    -0.753,  # typical
    0.892,  # trace
    -2.33,  # struck
    1.77,  # weakest
    -0.645,  # untapped
    -1.95,  # timing
    5.78,  # rhythm
    0.92,  # tempo
    -0.872,  # tempo squared
    0.0463,  # clarity
    -0.664,  # steps
    0.163,  # opening
)
TAP_CALIBRATION = HitCalibration(
    stranger=3.86, most_songs=297, weights=(0.127, 0.133, 0.581, -0.776, -0.683, -0.202, -0.181)
)
