"""Constants that ``python -m research.salience.fit`` writes."""

from qbt_fast.methods.salience.confidence import HitCalibration

HUM_WEIGHTS = (
    2.17,  # scan
    0.864,  # typical
    0.335,  # other
    1.06,  # trace
    0.0403,  # gain
    0.898,  # chance
    -1.44,  # agreement
    0.341,  # rare
    0.123,  # weakest
    -0.507,  # accents
    -1.23,  # unsteadiness
    -0.338,  # drift
    -0.159,  # clarity
    0.665,  # octave
    9.47,  # leaps
    -0.412,  # skipped
    0.217,  # notes
    0.439,  # contour
    0.789,  # intervals
    1.63,  # rhythm
    8.51,  # breaths
    1.85,  # opening
    1.54,  # tempo
    -3.85,  # tempo squared
    0.8,  # own key
)
HUM_CALIBRATION = HitCalibration(
    stranger=2.24, most_songs=375, weights=(-0.0126, 0.418, 0.691, -0.296, 0.232, 0.203, -6.34)
)
COVER_CALIBRATION = HitCalibration(
    stranger=2.22, most_songs=308, weights=(0.119, 0.177, 0.553, -0.605, -0.378, 0.0894, -5.51)
)
PLAYED_WEIGHTS = (
    2.27,  # scan
    -0.00827,  # length
    1.38,  # trace
    0.665,  # gain
    -0.605,  # chance
    2.09,  # agreement
    1.49,  # rare
    -0.454,  # weakest
    0.749,  # accents
    -0.671,  # unsteadiness
    -0.866,  # drift
    0.0781,  # notes
    -0.233,  # pace
    4.21,  # rests
)
PLAYED_CALIBRATION = HitCalibration(
    stranger=5.01, most_songs=2380, weights=(-0.15, 0.394, 0.464, -2.48, -2.31, 0.409, -1.39)
)
TAP_WEIGHTS = (
    0.413,  # scan
    -0.773,  # typical
    0.856,  # trace
    -2.71,  # struck
    2.05,  # weakest
    -0.525,  # untapped
    1.51,  # timing
    6.6,  # rhythm
    0.972,  # tempo
    -0.596,  # tempo squared
    0.0458,  # clarity
    -0.659,  # steps
    0.14,  # opening
)
TAP_CALIBRATION = HitCalibration(
    stranger=4.99, most_songs=297, weights=(0.0399, 0.22, 0.558, -0.852, -0.375, -0.189, -1.2)
)
