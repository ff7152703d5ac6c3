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
    2.26,  # scan
    -0.00886,  # length
    1.38,  # trace
    0.666,  # gain
    -0.601,  # chance
    2.08,  # agreement
    1.49,  # rare
    -0.455,  # weakest
    0.762,  # accents
    -0.671,  # unsteadiness
    -0.862,  # drift
    0.0768,  # notes
    -0.231,  # pace
    4.2,  # rests
    0.0836,  # written key
)
PLAYED_CALIBRATION = HitCalibration(
    stranger=5.01, most_songs=2380, weights=(-0.151, 0.395, 0.465, -2.49, -2.41, 0.406, -1.14)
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
